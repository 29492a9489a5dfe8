"""What `power` and `sample_size` share: the validated question, and its power curve."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arguments import Seed, resolve_seed, significance_level
from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.data.limits import MAX_CAUSES, MAX_SUBJECTS
from crsim_xval.errors import InputError
from crsim_xval.model.design import Design, make_design
from crsim_xval.planning.runs import (
    Study,
    rejection_rates,
    simulation_count,
)
from crsim_xval.planning.workers import Workers
from crsim_xval.similarity.bootstrap import monte_carlo_error
from crsim_xval.similarity.margins import Causes, Margin, resolve_margins

SMALL_GROUP = 20
_FEW_EVENTS = 5
_CURVE_FACTORS = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
_ROUNDING = 1e-12  # 0.001 - 0.0008 falls just short of 0.0002


@dataclass(frozen=True)
class PowerPoint:
    """The simulated power at the group sizes `n`, in all causes and in each."""

    n: tuple[int, int]
    power: float
    mc_error: float
    by_cause: dict[str, float]


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything about a power simulation but the group sizes."""

    design: Design
    margins: dict[int, float]
    alpha: float
    runs: int
    seed: int

    def only(self, cause: int) -> "Plan":
        """Return the plan that tests just `cause`."""
        return replace(self, margins={cause: self.margins[cause]})

    def difference(self, cause: int) -> float:
        """Return the true absolute difference of a cause's intensities."""
        return float(np.ptp(self.design.intensities[:, cause]))

    def null_causes(self) -> list[int]:
        """Return the causes whose true difference is on or past the margin."""
        rounding = _ROUNDING * self.design.intensities.max(axis=0)
        return [
            cause
            for cause, margin in self.margins.items()
            if self.difference(cause) >= margin - min(rounding[cause], margin / 2)
        ]

    def time_at_risk(self) -> list[float]:
        """Return each group's mean person-time a subject."""
        design, times = self.design, []
        for rates, law in zip(design.intensities, design.laws, strict=True):
            hazard, end = float(rates.sum()) + law.rate, float(law.times[-1])
            times.append(-math.expm1(-hazard * end) / hazard if hazard else end)
        return times

    def expected_events(self, cause: int, n: tuple[int, int]) -> tuple[float, float]:
        """Return each group's expected events of `cause`."""
        first, second = self.design.intensities[:, cause] * self.time_at_risk() * n
        return float(first), float(second)

    def simulate(
        self, sizes: Sequence[tuple[int, int]], workers: Workers, label: str = "power"
    ) -> tuple[PowerPoint, ...]:
        """Return the power at each pair of group sizes."""
        studies = [Study(self.design, n, self.margins, self.alpha) for n in sizes]
        rates = rejection_rates(studies, self.runs, self.seed, workers, label)
        names = [cause_name(cause) for cause in self.margins]
        return tuple(
            PowerPoint(
                n,
                overall,
                monte_carlo_error(overall, self.runs),
                dict(zip(names, each, strict=True)),
            )
            for n, (overall, *each) in zip(sizes, rates, strict=True)
        )

    def curve(self, n: tuple[int, int], workers: Workers) -> tuple[PowerPoint, ...]:
        """Return the power from a quarter of `n` to twice it."""
        sizes = {
            (math.ceil(factor * n[0]), math.ceil(factor * n[1]))
            for factor in _CURVE_FACTORS
            if factor * max(n) <= MAX_SUBJECTS
        }
        return self.simulate(sorted(sizes), workers, "power curve")

    def settings(self) -> dict[str, Any]:
        """Return the options as keywords of `power`."""
        return {
            "intensities": self.design.intensities.tolist(),
            "margin": {cause_name(c): margin for c, margin in self.margins.items()},
            "causes": [cause_name(cause) for cause in self.margins],
            "horizon": self.design.horizon,
            "censoring_rate": [law.rate for law in self.design.laws],
            "alpha": self.alpha,
            "n_simulations": self.runs,
        }

    def cautions(self, n: tuple[int, int]) -> Iterator[Notice]:
        """Warn of a design too small for the test to be relied on."""
        if min(n) < SMALL_GROUP:
            has_dropout = any(law.rate for law in self.design.laws)
            yield Notice(
                "small-group",
                f"With fewer than {SMALL_GROUP} subjects in a group, the test may not "
                "hold its level. Simulate it, with a true difference on the margin."
                + " The power is also less exact, as it treats dropout as exponential "
                "where the test would use Kaplan-Meier." * has_dropout,
            )
        rare = [
            cause_name(cause)
            for cause in self.margins
            if min(self.expected_events(cause, n)) < _FEW_EVENTS
        ]
        if rare:
            yield Notice(
                "few-events",
                f"A group expects fewer than {_FEW_EVENTS} events of cause "
                f"{listing(rare)}. Level and power can then jump as the sizes change; "
                "try sizes nearby, and check the time unit.",
            )


def cause_name(cause: int) -> str:
    """Name a cause as `simulate` does."""
    return str(cause + 1)


def make_plan(
    intensities: ArrayLike,
    margin: Margin,
    causes: Causes,
    horizon: float | None,
    censoring_rate: ArrayLike,
    alpha: float,
    n_simulations: int,
    rng: Seed,
) -> Plan:
    """Validate the arguments that `power` and `sample_size` share."""
    design = make_design(intensities, horizon, censoring_rate)
    count = design.intensities.shape[1]
    if count > MAX_CAUSES:
        raise InputError(
            f"intensities has {count:,} causes, and the limit is {MAX_CAUSES}. "
            "Pool the rare ones."
        )
    dropout = [law.rate for law in design.laws]
    scales = np.append(design.intensities, [*dropout, design.horizon or 1])
    if np.any((scales > 1e50) | ((scales > 0) & (scales < 1e-50))):
        raise InputError(
            "An intensity, the censoring rate or the horizon is too extreme. "
            "Change the time unit."
        )
    margins = resolve_margins(margin, [cause_name(c) for c in range(count)], causes)
    alpha, runs = significance_level(alpha), simulation_count(n_simulations)
    return Plan(design, margins, alpha, runs, resolve_seed(rng))
