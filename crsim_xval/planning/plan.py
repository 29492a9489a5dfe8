"""What `power` and `sample_size` share: the validated question, and its power curve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from crsim_xval._arguments import MAX_RESAMPLES, resolve_seed, simulation_count
from crsim_xval._choices import DEFAULT_MODEL, DEFAULT_SCALE
from crsim_xval.data.limits import MAX_CAUSES, MAX_SUBJECTS
from crsim_xval.data.ties import settle_time
from crsim_xval.errors import InputError
from crsim_xval.estimands import ESTIMANDS
from crsim_xval.estimands.base import ByBootstrap
from crsim_xval.inference.analysis import ANY, Analysis
from crsim_xval.inference.bootstrap import monte_carlo_error
from crsim_xval.inference.question import Question, scales_by_limits
from crsim_xval.messages.doors import spell
from crsim_xval.planning.runs import Claim, Study, has_shortcut, rejection_rates
from crsim_xval.planning.truth import claims_of, expected_analysis, unclaimed_sum
from crsim_xval.planning.workers import Workers
from crsim_xval.resampling.design import Design, make_design

SMALL_GROUP = 20
MAX_TIMES = 1000
_MOST_DRAWN = 1_000_000  # subjects a group, on the general route
_CURVE_FACTORS = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
_TEST_OPTIONS = (
    "margin", "causes", "scale", "model", "at", "alpha", "alternative", "any_event",
)  # fmt: skip
_UNPLANNED = {
    ("adjust", "target", "weights"): "A design has no covariates. Plan without them, "
    "and allow for the effective size that the weights will leave.",
    ("cluster",): "A design's subjects are independent. Plan without clusters, and "
    "multiply the sizes by the design effect.",
    ("landmark",): "State the risks and sizes of those who reach it, with time counted "
    "from there.",
    ("breaks", "window"): "Nor can the models that take it.",
}


@dataclass(frozen=True)
class PowerPoint:
    """The simulated power at the group sizes `n`, in all causes and in each."""

    n: tuple[int, int]
    power: float
    mc_error: float
    by_cause: dict[str, float]


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything about a power simulation but the group sizes.

    `analysis` is the test of the design itself, and gives the words for it. `settings`
    holds the options, as keywords of `power`.
    """

    design: Design
    question: Question
    analysis: Analysis
    claims: list[Claim]
    unclaimed_sum: Claim | None
    runs: int
    seed: int
    settings: dict[str, Any]

    @property
    def last_time(self) -> float | None:
        """The last time that is compared, if one is stated."""
        return self.question.at[-1] if self.question.at else self.design.horizon

    @property
    def largest_size(self) -> int:
        return MAX_SUBJECTS if has_shortcut(self.question) else _MOST_DRAWN

    def null_claims(self) -> list[Claim]:
        """Return the claims whose true difference is on or past the margin."""
        return [claim for claim in self.claims if not claim.room]

    def simulate(
        self, sizes: Sequence[tuple[int, int]], workers: Workers, label: str
    ) -> tuple[PowerPoint, ...]:
        """Return the power at each pair of group sizes."""
        studies = [Study(self.design, n, self.claims, self.question) for n in sizes]
        rates = rejection_rates(studies, self.runs, self.seed, workers, label)
        points = []
        for n, (overall, *each) in zip(sizes, rates, strict=True):
            error = monte_carlo_error(overall, self.runs)
            by_cause = {c.name: rate for c, rate in zip(self.claims, each, strict=True)}
            points.append(PowerPoint(n, overall, error, by_cause))
        return tuple(points)

    def curve(self, n: tuple[int, int], workers: Workers) -> tuple[PowerPoint, ...]:
        """Return the power from a quarter of `n` to twice it."""
        sizes = {
            (math.ceil(factor * n[0]), math.ceil(factor * n[1]))
            for factor in _CURVE_FACTORS
            if factor * max(n) <= self.largest_size
        }
        return self.simulate(sorted(sizes), workers, "the power curve")


def make_plan(arguments: Mapping[str, Any]) -> Plan:
    """Validate the arguments that `power` and `sample_size` share."""
    question = _question(arguments)
    design = make_design({**arguments, "horizon": question.horizon})
    _check_design(design, question)
    analysis = expected_analysis(design, question)
    claims, test = claims_of(design, analysis), analysis.settings()
    together = unclaimed_sum(design, analysis)
    analysis.data = replace(analysis.data, samples=None)  # weights are not the study's
    runs = simulation_count(arguments["n_simulations"])
    settings = {**design.settings, **{name: test[name] for name in _TEST_OPTIONS}}
    settings["n_simulations"], seed = runs, resolve_seed(question.rng)
    return Plan(design, question, analysis, claims, together, runs, seed, settings)


def _question(arguments: Mapping[str, Any]) -> Question:
    model, scale = arguments["model"], arguments["scale"]
    resampled = (e.models for e in ESTIMANDS.values() if isinstance(e, ByBootstrap))
    if not isinstance(model, str) or model in set(chain(*resampled)) - {DEFAULT_MODEL}:
        raise InputError(
            f"{spell(model=model)} cannot be planned for. A bootstrap of intensities "
            "that vary in time is too slow to simulate. These assume no course: "
            f"{scales_by_limits()}."
        )
    for options, reason in _UNPLANNED.items():
        for option in options:
            if arguments.get("reading", {}).get(option) is not None:
                raise InputError(f"{spell(option)} cannot be planned for. {reason}")
    # Planning sets its own resamples, so their number must not limit alpha.
    given = {**arguments, "scale": DEFAULT_SCALE if scale is None else scale}
    question = Question.among(given | {"n_resamples": MAX_RESAMPLES})
    if not (question.is_by_limits or has_shortcut(question)):
        asked = spell(**question.estimand.keywords)
        raise InputError(f"{asked} cannot be planned for. Give {scales_by_limits()}.")
    at = question.at and [settle_time(time, []) for time in question.at]
    if len(at or ()) > MAX_TIMES:
        raise InputError(
            f"Planning takes up to {MAX_TIMES:,} times in {spell('at')}. Leave it out "
            "to compare the risks at all times."
        )
    horizon = question.horizon or (at[-1] if at else None)
    return replace(question, at=at, horizon=horizon and settle_time(horizon, []))


def _check_design(design: Design, question: Question) -> None:
    if (count := len(design.causes)) > MAX_CAUSES:
        raise InputError(
            f"The design has {count:,} causes, and the limit is {MAX_CAUSES}. "
            "Pool the rare ones."
        )
    if design.course and not question.is_by_limits:
        raise InputError(
            "This test assumes constant intensities, and those of "
            f"{spell('pilot' if design.pilot else 'shape')} change over time. State "
            f"{spell('intensities')}, or plan a test that assumes no course: "
            f"{scales_by_limits()}."
        )
    if question.any_event and ANY in design.causes:
        raise InputError(f"Rename the cause {ANY!r} with {spell('cause_names')}.")
    rates = design.dropout if design.course else design.exit_rates
    scales = np.append(rates, [design.horizon or 1, *(design.accrual or ())])
    if np.any((scales > 1e50) | ((scales > 0) & (scales < 1e-50))):
        raise InputError(
            "An intensity, a rate or a time is too extreme. Change the time unit."
        )
