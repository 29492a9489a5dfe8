"""A question put to data: what every test starts from, and what it must offer."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from crsim_xval._results import Notice
from crsim_xval.contrasts.risk_pair import RiskPair
from crsim_xval.data.containers import Data, cut_at, require_data
from crsim_xval.errors import InputError
from crsim_xval.inference.bootstrap import Outcome
from crsim_xval.inference.margins import by_cause, resolve_margins
from crsim_xval.inference.question import MODEL_FREE, Question
from crsim_xval.inference.rows import Cause, Group
from crsim_xval.inference.scales import SCALES


class Analysis(ABC):
    """Data cut at the horizon, with the margins and the families of its causes."""

    censoring: str | None = None

    def __init__(self, data: Data, question: Question) -> None:
        self.question, self.scale = question, SCALES[question.scale]
        self.data = cut_at(require_data(data), question.horizon)
        names = self.data.causes
        self.margins = resolve_margins(
            question.margin, names, question.causes, question.scale
        )
        chosen = by_cause(question.model, names, range(len(names)), "model")
        self.families: tuple[str, ...] = tuple(chosen[c] for c in sorted(chosen))
        if question.scale == "incidence" and self.data.horizon is None:
            raise InputError(
                "scale 'incidence' compares risks up to a time: give --horizon."
            )

    @abstractmethod
    def run(self, seed: int) -> tuple[tuple[Cause, ...], tuple[Outcome, ...]]:
        """Return the tested causes' figures, and the bootstraps behind them if any."""

    def groups(self) -> tuple[Group, ...]:
        data = self.data
        return tuple(map(Group, data.groups, data.n.tolist(), data.exposure.tolist()))

    @cached_property
    def risks(self) -> RiskPair:
        """The Aalen-Johansen risks, which need subject-level data."""
        return RiskPair(self.data)

    def cautions(self) -> Iterable[Notice]:
        """Return what makes this test doubtful on these data, whatever it finds."""
        return ()

    def aic(self) -> float:
        """Return the AIC of the model, if one is fitted."""
        return math.nan

    @property
    def is_constant(self) -> bool:
        return set(self.families) == {"constant"}

    def settings(self) -> dict[str, Any]:
        """Return the options, resolved, as keywords of `similarity_test`."""
        names, families, question = self.data.causes, self.families, self.question
        is_mixed = len(set(families)) > 1
        return {
            "margin": {names[cause]: margin for cause, margin in self.margins.items()},
            "causes": [names[cause] for cause in self.margins],
            "horizon": self.data.horizon,
            "censoring": self.censoring or "auto",
            "scale": question.scale,
            "combine": question.combine,
            "model": dict(zip(names, families, strict=True))
            if is_mixed
            else families[0],
            "breaks": question.breaks and list(question.breaks),
            "window": question.window and list(question.window),
            "at": question.at and list(question.at),
            "alpha": question.alpha,
            "method": question.method,
            "n_resamples": question.n_resamples,
        }


def refuse_weights(data: Data, method: str) -> None:
    """Refuse weighted data for a `method` that counts every subject once."""
    if data.is_weighted:
        raise InputError(
            f"Weights (--weights) cannot be used with {method}. Only the model-free "
            f"test takes them, with a margin in absolute risk: {MODEL_FREE}."
        )
