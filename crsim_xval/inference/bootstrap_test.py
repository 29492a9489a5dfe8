"""The constrained bootstrap test: its fitted model, null hypotheses and figures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from crsim_xval._arrays import Floats
from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.contrasts.distances import Difference, Distance, PapersDistance, Ratio
from crsim_xval.contrasts.incidence import Incidence
from crsim_xval.contrasts.supremum import Supremum
from crsim_xval.data.containers import Data
from crsim_xval.errors import InputError
from crsim_xval.estimators.censoring import last_time, resolve_censoring
from crsim_xval.estimators.families import SMOOTH_FAMILIES, Piecewise
from crsim_xval.inference.analysis import Analysis, refuse_weights
from crsim_xval.inference.bootstrap import Hypothesis, Outcome, decide
from crsim_xval.inference.question import Question
from crsim_xval.inference.rows import Cause, Piece
from crsim_xval.inference.time_warnings import (
    beyond_follow_up,
    censoring_mismatch,
    rounded_times,
)
from crsim_xval.resampling.models import ConstantModel
from crsim_xval.resampling.varying_models import PiecewiseModel, SmoothModel


class Parametric(Analysis):
    """A distance between fitted intensities, tested by resampling from its null."""

    censoring: str

    def __init__(self, data: Data, question: Question) -> None:
        super().__init__(data, question)
        refuse_weights(
            self.data, f"model {listing(map(repr, sorted(question.families)))}"
        )
        self.censoring = resolve_censoring(self.data, question.censoring)
        self.distance = self._fit(self.data, self.censoring)

    def _fit(self, data: Data, censoring: str) -> Distance:
        window, breaks = self.question.window, self.question.breaks
        if window:
            families = [SMOOTH_FAMILIES[family] for family in self.families]
            smooth = SmoothModel(data, censoring, families)
            if window[1] > last_time(data):
                raise InputError(
                    f"window ends at {window[1]:g}, after follow-up does "
                    f"({last_time(data):g}). The data say nothing about that time; end "
                    "the window earlier."
                )
            return Supremum(smooth, (window[0], window[1]), data.causes)
        if breaks:
            steps = PiecewiseModel(data, censoring, Piecewise(tuple(breaks)))
            return Ratio(steps) if self.scale.is_ratio else Difference(steps)
        model = ConstantModel(data, censoring)
        if self.question.scale == "incidence":
            return Incidence(model, last_time(data), data.causes)
        return Ratio(model) if self.scale.is_ratio else PapersDistance(model)

    def hypotheses(
        self, margins: Mapping[int, float] | None = None
    ) -> list[Hypothesis]:
        """Return one hypothesis a cause and piece, or a single one for them all."""
        distance, margins = self.distance, margins or self.margins
        bounds = {
            (cause, piece): self.scale.to_distance(margin)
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

    def cautions(self) -> Iterable[Notice]:
        yield from rounded_times(self, self.distance, self._fit)
        yield from beyond_follow_up(self)
        yield from censoring_mismatch(self.data, self.censoring)

    def aic(self) -> float:
        model = self.distance.model
        return 2 * (model.n_parameters - model.log_likelihood(model.estimates))

    def _compare(self, cause: int, outcomes: Sequence[Outcome]) -> Cause:
        data, distance = self.data, self.distance
        rows = [self._figures(cause, p, outcomes) for p in range(distance.n_pieces)]
        whole = Cause(
            cause=data.causes[cause],
            events=tuple(data.events[:, cause].tolist()),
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
        self, cause: int, piece: int, outcomes: Sequence[Outcome]
    ) -> dict[str, Any]:
        distance, alpha = self.distance, self.question.alpha
        estimates = distance.model.estimates
        outcome = next(o for o in outcomes if (cause, piece) in o.hypothesis.divisors)
        contrast = distance.contrast(cause, piece, self.question.z)
        fitted, null = (
            tuple(distance.intensities(values, cause, piece, contrast.time).tolist())
            for values in (estimates, outcome.hypothesis.null)
        )
        decision = {
            "pvalue": outcome.pvalue,
            "mc_error": outcome.mc_error,
            "similar": outcome.pvalue < alpha,
        }
        measured = float(distance.measure(estimates, cause, piece))
        return {
            "intensity": fitted,
            "null_intensity": null,
            "estimate": contrast.estimate,
            "interval": contrast.interval,
            "statistic": self.scale.to_margin(measured),
            "margin": self.margins[cause],
            "time": contrast.time,
            **(
                decision if self.question.combine == "each" else dict.fromkeys(decision)
            ),
        }
