"""A question put to data: what every test starts from, and what it must offer."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.contrasts.limits import quantile
from crsim_xval.contrasts.risk_pair import Event, RiskPair, SharedRisks, statuses_of
from crsim_xval.data.containers import Data, cut_at, subjects_of
from crsim_xval.errors import InputError
from crsim_xval.estimators.aalen_johansen import is_among
from crsim_xval.estimators.propensity import TARGETS
from crsim_xval.inference.bootstrap import Outcome
from crsim_xval.inference.margins import by_cause, resolve_margins, select_causes
from crsim_xval.inference.question import Question, refuse_for_bootstrap
from crsim_xval.inference.rows import Balance, Cause, CauseRisks, Estimate, Group
from crsim_xval.messages.doors import Blank, spell

ANY = "any"  # the name of the tested causes together


class Analysis(ABC):
    """Data from the landmark to the horizon, and the tested causes' margins and sides.

    Attributes
    ----------
    start, at
        The landmark or 0, and the times that were asked for, as the data have them.
    merged : tuple of int or None
        The tested causes, if they can also be compared together.
    examined : dict
        The model's "check" and "fits", once made, so that a report need not repeat
        them.
    target : str or None
        Whose case mix the groups are weighted to, if they are adjusted.
    """

    censoring: str | None = None

    def __init__(
        self, data: Data, question: Question, shared: SharedRisks | None = None
    ) -> None:
        self.question, self.estimand, self._shared = question, question.estimand, shared
        self.examined: dict[str, Any] = {}
        if question.breaks:
            settled = tuple(map(data.settled, question.breaks))
            self.question = question = replace(question, breaks=settled)
        self.at = question.at and tuple(map(data.settled, question.at))
        horizon = question.horizon or data.horizon or (self.at[-1] if self.at else None)
        self.data, self.start = (
            cut_at(data, horizon),
            data.settled(question.landmark or 0.0),
        )
        self._check_times()
        if question.landmark is not None:
            self.data = from_landmark(
                self.data, self.start, {} if shared is None else shared
            )

        names = self.data.causes
        self.margins = resolve_margins(
            question.margin, names, question.causes, self.estimand
        )
        tested = select_causes(names, question.causes)
        self.sides: dict[int, str] = by_cause(
            question.alternative, names, tested, "alternative"
        )
        chosen = by_cause(question.model, names, range(len(names)), "model")
        self.families: tuple[str, ...] = tuple(chosen[c] for c in sorted(chosen))
        self.merged, self.target = self._merged(), self._target()
        if question.is_one_sided and not data.is_ordered:
            first, second = data.groups
            raise InputError(
                "A one-sided test must know which group is held against which, and the "
                "order of their names does not say. Give "
                f"{spell(compare=[first, second])} to hold {first} against {second}, "
                f"or {spell(compare=[second, first])} for the reverse."
            )

    @abstractmethod
    def run(self, seed: int) -> tuple[tuple[Cause, ...], tuple[Outcome, ...]]:
        """Return the tested causes' figures, and the bootstraps behind them if any."""

    @abstractmethod
    def any_event(self, seed: int) -> Cause | None:
        """Return the figures of the tested causes together, if there are any."""

    @abstractmethod
    def beyond_margin(self, causes: Sequence[Cause]) -> tuple[list[str], int]:
        """Name what is shown to be beyond its margin, and count the looks that took.

        The looks share alpha, so that chance seldom makes such a claim.
        """

    @abstractmethod
    def resolution(self, cause: int) -> float:
        """Return the largest half-width of a cause's intervals, as a margin."""

    def groups(self) -> tuple[Group, ...]:
        data = self.data
        censored = data.n - data.events.sum(axis=1)
        counts = zip(
            data.n.tolist(), data.exposure.tolist(), censored.tolist(), strict=True
        )
        return tuple(
            Group(name, n, exposure, censored=rest)
            for name, (n, exposure, rest) in zip(data.groups, counts, strict=True)
        )

    @cached_property
    def risks(self) -> RiskPair:
        """The Aalen-Johansen risks, which need subject-level data."""
        return RiskPair(self.data, self.start, self.target, self._shared)

    def forget(self) -> None:
        """Free the arrays that can be worked out again."""
        vars(self).pop("risks", None)
        self.examined.clear()

    def risk_table(self) -> tuple[CauseRisks, ...] | None:
        """Return every cause's risks at one time, if they are identified at any.

        The bare test of a model, with no check, leaves them out.
        """
        has_model = self.families[0] != "nonparametric"
        if self.data.samples is None or (has_model and not self.question.check):
            return None
        if not (time := self.at[-1] if self.at else self.risks.usable_horizon()):
            return None
        return tuple(
            self.risk_row(cause, time) for cause in range(len(self.data.causes))
        )

    def risk_row(self, event: Event, time: float) -> CauseRisks:
        """Return the risks of a cause, or of several together, by `time`."""
        pair = self.risks
        z, found = (
            quantile(self.question.alpha, pair.sandwich.df),
            pair.at(event, [time]),
        )
        (below, above), (lower, upper) = found.half_widths(z), found.limits(z)
        first, second = np.hstack([found.risk - below, found.risk + above]).tolist()
        had = (
            is_among(s.status, statuses_of(event)) & (s.exit <= time)
            for s in pair.samples
        )
        return CauseRisks(
            cause=ANY if isinstance(event, tuple) else self.data.causes[event],
            time=time,
            events=tuple(int(np.count_nonzero(each)) for each in had),
            at_risk=tuple(int(group.sets.number_at(time)) for group in pair.groups),
            risk=found.figures()["risk"],
            risk_interval=(tuple(first), tuple(second)),
            estimate=found.estimate.item(),
            interval=(lower.item(), upper.item()),
        )

    @property
    def balance(self) -> tuple[Balance, ...] | None:
        """The covariates' standardised differences, if the groups are adjusted."""
        return None

    def crude(self) -> tuple[Estimate, ...] | None:
        """Return the contrasts at the last time without the adjustment, if any."""
        return None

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
        names, question = self.data.causes, self.question

        def one_or_each(words: dict[int, str]) -> str | dict[str, str]:
            each = {names[cause]: str(words[cause]) for cause in sorted(words)}
            return each if len(set(each.values())) > 1 else next(iter(each.values()))

        return {
            "margin": {names[cause]: margin for cause, margin in self.margins.items()},
            "causes": [names[cause] for cause in self.margins],
            "horizon": self.data.horizon,
            "censoring": self.censoring or "auto",
            "scale": self.estimand.scale,
            "combine": question.combine,
            "model": one_or_each(dict(enumerate(self.families))),
            "breaks": question.breaks and list(question.breaks),
            "window": question.window and list(question.window),
            "at": self.at and list(self.at),
            "alpha": question.alpha,
            "method": question.method,
            "n_resamples": question.n_resamples,
            "alternative": one_or_each(self.sides),
            "any_event": question.any_event,
            "landmark": None if question.landmark is None else self.start,
            "target": self.target,
        }

    def _check_times(self) -> None:
        horizon, estimand = self.data.horizon, self.estimand
        if horizon is None and estimand.is_of_risks:
            raise InputError(
                f"{spell(**estimand.keywords)} compares {estimand.compared} up to a "
                f"time: give {spell(horizon=Blank('T'))}."
            )
        if self.at and horizon and self.at[-1] > horizon:
            raise InputError(
                f"{spell('at')} holds {self.at[-1]:g}, which is after the horizon "
                f"{horizon:g}. Drop that time, or give a later {spell('horizon')}."
            )
        first = self.at[0] if self.at else horizon or math.inf
        if self.question.landmark is not None and first <= self.start:
            raise InputError(
                f"The landmark {self.start:g} is not before time {first:g}. "
                f"{spell('horizon')} and {spell('at')} are on the data's clock, and "
                "are not counted from the landmark: give later ones."
            )

    def _merged(self) -> tuple[int, ...] | None:
        obstacles = {
            "only one cause is tested": len(self.margins) < 2,
            "the causes are tested on different sides": len(set(self.sides.values()))
            > 1,
            "smooth intensities do not add up to one family": self.question.window,
        }
        obstacle = next((reason for reason, holds in obstacles.items() if holds), None)
        if obstacle and self.question.any_event is not None:
            raise InputError(
                f"{spell('any_event')} is a margin for the tested causes together, but "
                f"{obstacle}. Leave it out."
            )
        return None if obstacle else tuple(self.margins)

    def _target(self) -> str | None:
        target, groups = self.question.target, self.data.groups
        if not self.data.covariates:
            if target is not None:
                raise InputError(
                    f"{spell('target')} says whose case mix to adjust to, so it needs "
                    f"{spell('adjust')}. Give both."
                )
            return None
        if target in TARGETS and target in groups:
            raise InputError(
                f"{spell(target=target)} could also mean the group of that name. "
                f"Rename the group with {spell('group_names')}."
            )
        if target not in (None, *TARGETS, *groups):
            choices = listing(map(repr, (*TARGETS, *groups)), "or")
            raise InputError(f"{spell('target')} must be {choices}; not {target!r}.")
        return target or "all"


def from_landmark(data: Data, landmark: float, shared: SharedRisks) -> Data:
    """Keep those who are followed beyond `landmark`, from then on."""
    samples = []
    for name, sample in zip(data.groups, subjects_of(data, "A landmark"), strict=True):
        if (sample, landmark) not in shared:
            kept = sample.take(sample.exit > landmark)
            shared[sample, landmark] = replace(
                kept, entry=kept.entry.clip(min=landmark)
            )
        samples.append(shared[sample, landmark])
        if not len(samples[-1]):
            raise InputError(
                f"No one of group {name} is followed beyond {landmark:g}. Give an "
                f"earlier {spell('landmark')}."
            )
    gone = (
        f"{n - len(s):,} of group {g}"
        for n, s, g in zip(data.n, samples, data.groups, strict=True)
    )
    note = f"By the landmark, {listing(gone)} had had an event or were censored."
    return data.with_samples(
        samples, notes=(*data.notes, note), uncut=data.uncut or data
    )


def refuse_weights(data: Data, method: str) -> None:
    """Refuse data for a `method` that counts every subject once, as independent."""
    for what, option, is_used in (
        ("Adjustment", "adjust", data.covariates),
        ("Clustering", "cluster", data.is_clustered),
        ("Weighting", "weights", data.is_weighted),
    ):
        if is_used:
            refuse_for_bootstrap(what, option, method)
