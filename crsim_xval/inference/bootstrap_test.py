"""The constrained bootstrap test: its fitted model, null hypotheses and figures."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval._results import Notice
from crsim_xval.contrasts.distances import Distance
from crsim_xval.contrasts.limits import quantile
from crsim_xval.contrasts.risk_pair import LOOKS, SharedRisks
from crsim_xval.data.containers import Data
from crsim_xval.errors import InputError
from crsim_xval.estimands.base import ByBootstrap
from crsim_xval.estimators.censoring import last_time, resolve_censoring
from crsim_xval.estimators.families import SMOOTH_FAMILIES, Piecewise
from crsim_xval.inference.analysis import ANY, Analysis, refuse_weights
from crsim_xval.inference.bootstrap import Hypothesis, Outcome, decide
from crsim_xval.inference.question import Question
from crsim_xval.inference.rows import Cause, Piece
from crsim_xval.inference.time_warnings import (
    beyond_follow_up,
    censoring_mismatch,
    rounded_times,
)
from crsim_xval.messages.doors import spell
from crsim_xval.resampling.models import ConstantModel, CountModel, Model
from crsim_xval.resampling.varying_models import PiecewiseModel, SmoothModel


class Parametric(Analysis):
    """A distance between fitted intensities, tested by resampling from its null."""

    censoring: str
    estimand: ByBootstrap

    def __init__(
        self, data: Data, question: Question, shared: SharedRisks | None = None
    ) -> None:
        refuse_weights(data, "a bootstrap test")
        super().__init__(data, question, shared)
        self.censoring = resolve_censoring(self.data, question.censoring)
        self.distance = self._fit(self.data, self.censoring)

    def _fit(self, data: Data, censoring: str) -> Distance:
        window, breaks = self.question.window, self.question.breaks
        start, end = window or (0.0, data.horizon or math.inf)
        model: Model
        if window:
            families = [SMOOTH_FAMILIES[family] for family in self.families]
            model = SmoothModel(data, censoring, families)
            if end > last_time(data):
                raise InputError(
                    f"{spell('window')} ends at {end:g}, after follow-up does "
                    f"({last_time(data):g}). The data say nothing about that time; end "
                    "the window earlier."
                )
        elif breaks:
            model = PiecewiseModel(data, censoring, Piecewise(tuple(breaks)))
        else:
            model = ConstantModel(data, censoring)
        return self.estimand.distance(model, (start, end), data.causes)

    def hypotheses(
        self, margins: Mapping[int, float] | None = None
    ) -> list[Hypothesis]:
        """Return one hypothesis a cause and piece, or a single one for them all."""
        distance, margins = self.distance, margins or self.margins
        bounds = {
            (cause, piece): self.estimand.to_distance(margin)
            for cause, margin in margins.items()
            for piece in range(distance.n_pieces)
        }
        if self.question.combine == "max":
            return [Hypothesis(distance, bounds, self._null(bounds, margins), 1.0)]
        return [
            Hypothesis(distance, {part: 1.0}, self._null({part: bound}, margins), bound)
            for part, bound in bounds.items()
        ]

    def _null(
        self, bounds: Mapping[tuple[int, int], float], margins: Mapping[int, float]
    ) -> Floats:
        """Return the likeliest parameters with a component at or past its margin."""
        distance, model = self.distance, self.distance.model
        if any(distance.measure(model.estimates, *c) >= bounds[c] for c in bounds):
            return model.estimates
        fits = [distance.constrain(c, piece, margins[c]) for c, piece in bounds]
        return fits[0] if len(fits) == 1 else max(fits, key=model.log_likelihood)

    def run(self, seed: int) -> tuple[tuple[Cause, ...], tuple[Outcome, ...]]:
        method, n_resamples = self.question.method, self.question.n_resamples
        outcomes = tuple(
            decide(h, method, n_resamples, seed) for h in self.hypotheses()
        )
        return tuple(self._compare(cause, outcomes) for cause in self.margins), outcomes

    def any_event(self, seed: int) -> Cause | None:
        if self.merged is None:
            return None
        question, causes = self.question, self.data.causes
        codes = np.array([0 if c in self.merged else 1 for c in range(len(causes))])
        names = (ANY, "others")[: 1 + codes.max()]
        if question.any_event is None:  # nothing is resampled, so the counts will do
            model = self.distance.model
            assert isinstance(model, CountModel)
            span = 0.0, self.data.horizon or math.inf
            return self._compare(
                0, (), self.estimand.distance(model.merged(codes), span, names)
            )
        recoded = np.append(0, codes + 1)
        samples = self.data.samples and tuple(
            replace(sample, status=recoded[sample.status])
            for sample in self.data.samples
        )
        events = self.data.events @ (codes[:, None] == np.arange(len(names)))
        data = replace(
            self.data, causes=names, events=events, samples=samples, uncut=None
        )
        own: dict[str, Any] = {
            "margin": question.any_event,
            "causes": ANY,
            "any_event": None,
        }
        own |= {
            "combine": "each",
            "model": self.families[0],
            "censoring": self.censoring,
        }
        return Parametric(data, replace(question, **own)).run(seed)[0][0]

    def beyond_margin(self, causes: Sequence[Cause]) -> tuple[list[str], int]:
        rows = [
            (label, index, piece, row)
            for index, cause in zip(self.margins, causes, strict=True)
            for piece, (label, row) in enumerate(cause.rows())
        ]
        looks = sum(1 if row.time is None else LOOKS for *_, row in rows)
        z, as_distance = (
            quantile(self.question.alpha / looks),
            self.estimand.to_distance,
        )
        beyond = []
        for label, cause, piece, row in rows:
            if row.statistic > row.margin:
                lower, upper = map(
                    as_distance, self.distance.contrast(cause, piece, z).interval
                )
                beyond += [label] * (max(lower, -upper) > as_distance(row.margin))
        return beyond, looks

    def resolution(self, cause: int) -> float:
        contrasts = (
            self.distance.contrast(cause, piece, self.question.z)
            for piece in range(self.distance.n_pieces)
        )
        return max(self.estimand.half_width(each.interval) for each in contrasts)

    def cautions(self) -> Iterable[Notice]:
        yield from rounded_times(self, self.distance, self._fit)
        yield from beyond_follow_up(self)
        yield from censoring_mismatch(self.data, self.censoring)

    def aic(self) -> float:
        model = self.distance.model
        return 2 * (model.n_parameters - model.log_likelihood(model.estimates))

    def _compare(
        self, cause: int, outcomes: Sequence[Outcome], together: Distance | None = None
    ) -> Cause:
        """Return a cause's row; or that of the causes `together`, with no decision."""
        data, distance = self.data, together or self.distance
        events = (
            data.events[:, self.merged].sum(axis=1)
            if together
            else data.events[:, cause]
        )
        rows = [
            self._figures(distance, cause, p, outcomes)
            for p in range(distance.n_pieces)
        ]
        whole = Cause(
            cause=ANY if together else data.causes[cause],
            events=tuple(events.tolist()),
            parameters=distance.parameters(cause),
            **max(rows, key=lambda row: row["statistic"]),
        )
        if not self.question.breaks:
            return whole
        edges = (0.0, *self.question.breaks, last_time(data))
        pieces = tuple(
            Piece(start=edges[p], end=edges[p + 1], **distance.counts(cause, p), **row)
            for p, row in enumerate(rows)
        )
        weakest = max(rows, key=lambda row: row["pvalue"] or 0)
        decision = {name: weakest[name] for name in ("pvalue", "mc_error", "similar")}
        return replace(whole, pieces=pieces, **decision)

    def _figures(
        self, distance: Distance, cause: int, piece: int, outcomes: Sequence[Outcome]
    ) -> dict[str, Any]:
        estimates, alpha = distance.model.estimates, self.question.alpha
        contrast = distance.contrast(cause, piece, self.question.z)

        def intensities(values: Floats) -> tuple[float, ...]:
            return tuple(
                distance.intensities(values, cause, piece, contrast.time).tolist()
            )

        measured = float(distance.measure(estimates, cause, piece))
        figures = dict.fromkeys(("null_intensity", "pvalue", "mc_error", "similar")) | {
            "intensity": intensities(estimates),
            "estimate": contrast.estimate,
            "interval": contrast.interval,
            "statistic": self.estimand.to_margin(measured),
            "margin": self.margins[cause] if outcomes else math.nan,
            "time": contrast.time,
        }
        for outcome in (o for o in outcomes if (cause, piece) in o.hypothesis.divisors):
            figures["null_intensity"] = intensities(outcome.hypothesis.null)
            if self.question.combine == "each":
                figures |= {
                    "pvalue": outcome.pvalue,
                    "mc_error": outcome.mc_error,
                    "similar": outcome.pvalue < alpha,
                }
        return figures
