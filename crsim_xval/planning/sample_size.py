"""The group sizes at which the paper's test reaches a power."""

import math
import numbers
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from crsim_xval._arguments import Seed, positive_number
from crsim_xval._results import Notice
from crsim_xval._text import number
from crsim_xval.data.limits import MAX_SUBJECTS
from crsim_xval.errors import InputError
from crsim_xval.planning.plan import (
    SMALL_GROUP,
    Plan,
    PowerPoint,
    cause_name,
    make_plan,
)
from crsim_xval.planning.results import CauseSize, SampleSizeResult, power_fields
from crsim_xval.planning.workers import Workers, start_workers
from crsim_xval.similarity.bootstrap import monte_carlo_error
from crsim_xval.similarity.margins import Causes, Margin

_GROWTH = 1.5
_PRECISION = 0.3  # of a search, as a share of the size, times the root of the runs
_LEAST_OUTCOMES = 10  # expected successes, and failures, at the target


@dataclass(frozen=True)
class _Found:
    point: PowerPoint
    mc_error: tuple[float, float]


def sample_size(
    intensities: ArrayLike,
    margin: Margin,
    *,
    power: float = 0.8,
    allocation: float = 1.0,
    causes: Causes = None,
    horizon: float | None = None,
    censoring_rate: ArrayLike = 0.0,
    alpha: float = 0.05,
    n_simulations: int = 10_000,
    curve: bool = False,
    rng: Seed = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> SampleSizeResult:
    """Find the group sizes at which the simulated power reaches a target.

    The function `power`, with these sizes and the same seed, gives the same power.
    The search starts at 20 subjects in the smaller group.

    Parameters
    ----------
    intensities, margin
        As in `power`. Each true difference must be less than its margin.
    power : float, default 0.8
        The wanted chance of showing similarity in every tested cause.
    allocation : float, default 1
        Subjects in the second group for each one in the first.
    causes, horizon, censoring_rate, alpha, n_simulations, curve, rng, jobs, scheduler
        As in `power`. `n_simulations` is for each size that is tried.

    Returns
    -------
    SampleSizeResult
        With `n`, `n_mc_error`, `each_cause`, and all that the result of `power` has.

    Examples
    --------
    >>> rates = [[0.001, 0.0011], [0.0008, 0.0017]]
    >>> result = sample_size(rates, 0.0015, horizon=90, n_simulations=1000, rng=1)
    >>> round(result.n[0], -2)
    300
    """
    plan = make_plan(
        intensities, margin, causes, horizon, censoring_rate, alpha, n_simulations, rng
    )
    _refuse_true_null(plan)
    target = _target(power, plan)
    allocation = positive_number(allocation, "allocation")
    if not 1e-6 <= allocation <= 1e6:
        raise InputError(f"allocation must be from 1e-6 to 1e6, not {allocation:g}.")

    with start_workers(jobs, scheduler) as workers:
        found = _search(plan, target, allocation, workers, "all causes")
        alone = {
            cause_name(c): found
            if len(plan.margins) == 1
            else _search(
                plan.only(c), target, allocation, workers, f"cause {cause_name(c)}"
            )
            for c in plan.margins
        }
        n = found.point.n
        points = plan.curve(n, workers) if curve else ()

    warnings = list(plan.cautions(n))
    if min(n) == SMALL_GROUP:
        message = (
            f"The power is already reached with {SMALL_GROUP} subjects in the smaller "
            "group, the fewest tried. Check that the margin suits the time unit."
        )
        warnings.insert(0, Notice("smallest-size", message))
    return SampleSizeResult(
        settings=plan.settings()
        | {"power": target, "allocation": allocation, "curve": bool(curve)},
        warnings=tuple(warnings),
        n_mc_error=found.mc_error,
        each_cause=tuple(
            CauseSize(name, size.point.n, size.mc_error, size.point.power)
            for name, size in alone.items()
        ),
        curve=points,
        **power_fields(plan, found.point),
    )


def _refuse_true_null(plan: Plan) -> None:
    for cause in plan.null_causes():
        raise InputError(
            f"The true difference in cause {cause_name(cause)}, "
            f"{number(plan.difference(cause))}, is not below its margin, "
            f"{number(plan.margins[cause])}, so no sample size gives it power. "
            "Check both; `power` gives the level of such a design."
        )


def _target(power: object, plan: Plan) -> float:
    if not isinstance(power, numbers.Real) or not plan.alpha < float(power) < 1:
        raise InputError(
            f"power must lie between alpha ({plan.alpha:g}) and 1, not {power!r}; "
            "0.8 and 0.9 are usual."
        )
    target = float(power)
    needed = math.ceil(_LEAST_OUTCOMES / min(target, 1 - target) - 1e-6)
    if plan.runs < needed:
        raise InputError(
            f"n_simulations (--simulations) = {plan.runs:,} is too few to find a power "
            f"of {target:g}. Use at least {needed:,}, and many more for a stable size."
        )
    return target


def _search(
    plan: Plan, target: float, allocation: float, workers: Workers, label: str
) -> _Found:
    """Bracket the size of the smaller group, and then bisect."""
    shares = np.array([1, allocation]) / min(1, allocation)

    @cache
    def at(size: int) -> PowerPoint:
        first, second = (math.ceil(size * share * (1 - 1e-14)) for share in shares)
        if max(first, second) > MAX_SUBJECTS:
            raise InputError(
                f"This design needs more than about {MAX_SUBJECTS:,} subjects a group. "
                "Check that the margin, intensities and horizon share a time unit."
            )
        tried = f"{label}, n = {first:,}"
        return plan.simulate([(first, second)], workers, tried)[0]

    low = high = max(SMALL_GROUP, _first_guess(plan, target, shares.tolist()))
    while at(high).power < target:
        low, high = high, math.ceil(high * _GROWTH)
    while at(low).power >= target:
        if low == SMALL_GROUP:
            return _Found(at(low), (0.0, 0.0))
        low, high = max(SMALL_GROUP, int(low / _GROWTH)), low

    # The probit of the power is nearly linear in the root of the size.
    edge = 0.5 / plan.runs
    probits = ndtri(np.clip([at(low).power, at(high).power], edge, 1 - edge))
    slope = float(probits[1] - probits[0]) / (math.sqrt(high) - math.sqrt(low))
    while high - low > max(1, high * _PRECISION / math.sqrt(plan.runs)):
        middle = (low + high) // 2
        low, high = (middle, high) if at(middle).power < target else (low, middle)

    density = math.exp(-(float(ndtri(target)) ** 2) / 2) / math.sqrt(2 * math.pi)
    probit_error = monte_carlo_error(target, plan.runs) / density
    first, second = (2 * math.sqrt(high) * probit_error / slope * shares).tolist()
    return _Found(at(high), (first, second))


def _first_guess(plan: Plan, target: float, shares: list[float]) -> int:
    """Return the size that a one-sided normal test would need for the hardest cause."""
    z = float(ndtri(target) - ndtri(plan.alpha))
    exposure = np.multiply(plan.time_at_risk(), shares)
    sizes = []
    for cause, margin in plan.margins.items():
        # The null spreads the intensities apart, which matters if they are near 0.
        spread = plan.design.intensities[:, cause] + margin / 4
        room = margin - plan.difference(cause)
        sizes.append(float((spread / exposure).sum()) * (z / room) * (z / room))
    return math.ceil(min(max(sizes), 2 * MAX_SUBJECTS))
