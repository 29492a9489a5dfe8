"""The group sizes at which a test reaches a power."""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from crsim_xval._arguments import Seed, positive_number
from crsim_xval._arrays import Floats
from crsim_xval._choices import ScaleName
from crsim_xval._results import Notice
from crsim_xval._text import number
from crsim_xval.data.limits import MAX_SUBJECTS
from crsim_xval.errors import InputError
from crsim_xval.inference.bootstrap import monte_carlo_error
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.planning.design_warnings import cautions, slip_of_units
from crsim_xval.planning.plan import (
    SMALL_GROUP,
    Plan,
    PowerPoint,
    cause_name,
    make_plan,
)
from crsim_xval.planning.results import CauseSize, SampleSizeResult, power_fields
from crsim_xval.planning.workers import Workers, start_workers

_GROWTH = 1.5
_PRECISION = 0.3  # of a search, as a share of the size, times the root of the runs
_MOST_GUESSES = 6  # along the slope; a power that moves in steps needs bisection
_LEAST_OUTCOMES = 10  # expected successes, and failures, at the target


@dataclass(frozen=True)
class _Found:
    point: PowerPoint
    mc_error: tuple[float, float]


def sample_size(
    intensities: ArrayLike | None = None,
    margin: Margin | None = None,
    *,
    risks: ArrayLike | None = None,
    scale: ScaleName | None = None,
    model: str = "constant",
    at: Sequence[float] | None = None,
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
    intensities, margin, risks, scale, model, at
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
    plan = make_plan(locals())
    _refuse_true_null(plan)
    target = _target(power, plan)
    allocation = positive_number(allocation, "allocation")
    if not 1e-6 <= allocation <= 1e6:
        raise InputError(f"allocation must be from 1e-6 to 1e6, not {allocation:g}.")

    shares = np.array([1, allocation]) / min(1, allocation)

    with start_workers(jobs, scheduler) as workers:
        found, *alone = _searches(plan, target, shares, workers)
        n = found.point.n
        points = plan.curve(n, workers) if curve else ()

    warnings = list(cautions(plan, n))
    if min(n) == SMALL_GROUP:
        message = (
            f"The power is already reached with {SMALL_GROUP} subjects in the smaller "
            f"group, the fewest tried. Check the margin, which is {plan.scale.unit}."
        )
        warnings.insert(0, Notice("smallest-size", message))
    options = {"power": target, "allocation": allocation, "curve": bool(curve)}
    slip, remedies = slip_of_units(plan, "sample-size", options)
    return SampleSizeResult(
        settings=plan.settings() | options,
        warnings=(*slip, *warnings),
        remedies=remedies,
        n_mc_error=found.mc_error,
        each_cause=tuple(
            CauseSize(name, size.point.n, size.mc_error, size.point.power)
            for name, size in zip(found.point.by_cause, alone, strict=True)
        ),
        curve=points,
        **power_fields(plan, found.point),
    )


def _refuse_true_null(plan: Plan) -> None:
    for cause in plan.null_causes():
        raise InputError(
            f"The true {plan.scale.estimate} in cause {cause_name(cause)}, "
            f"{number(plan.difference(cause))}, is not below its margin, "
            f"{number(plan.margins[cause])} ({plan.scale.unit}), so no sample size "
            "gives it power. Check both; `power` gives the level of such a design."
        )


def _target(power: object, plan: Plan) -> float:
    alpha = plan.question.alpha
    if not isinstance(power, numbers.Real) or not alpha < float(power) < 1:
        raise InputError(
            f"power must lie between alpha ({alpha:g}) and 1, not {power!r}; "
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


def _searches(
    plan: Plan, target: float, shares: Floats, workers: Workers
) -> list[_Found]:
    """Search for all causes together, and then for each alone."""
    tried: dict[tuple[int, int], PowerPoint] = {}

    def together(n: tuple[int, int]) -> PowerPoint:
        (tried[n],) = plan.simulate([n], workers, f"all causes, n = {n[0]:,}")
        return tried[n]

    def alone(cause: int, n: tuple[int, int]) -> PowerPoint:
        name = cause_name(cause)
        if n in tried:  # a cause's power is the same whatever else is tested
            rate = tried[n].by_cause[name]
            return PowerPoint(n, rate, monte_carlo_error(rate, plan.runs), {name: rate})
        return plan.only(cause).simulate([n], workers, f"cause {name}, n = {n[0]:,}")[0]

    return [
        _search(plan, target, shares, together),
        *(
            _search(plan.only(c), target, shares, partial(alone, c))
            for c in plan.margins
        ),
    ]


def _search(
    plan: Plan,
    target: float,
    shares: Floats,
    simulate: Callable[[tuple[int, int]], PowerPoint],
) -> _Found:
    """Bracket the size of the smaller group, and then close in on it."""

    @cache
    def at(size: int) -> PowerPoint:
        first, second = (math.ceil(size * share * (1 - 1e-14)) for share in shares)
        if max(first, second) > MAX_SUBJECTS:
            raise InputError(
                f"This design needs more than about {MAX_SUBJECTS:,} subjects a group. "
                f"Check the margin, which is {plan.scale.unit}, and the time unit."
            )
        return simulate((first, second))

    low = high = max(SMALL_GROUP, _first_guess(plan, target, shares))
    while at(high).power < target:
        low, high = high, math.ceil(high * _GROWTH)
    while at(low).power >= target:
        if low == SMALL_GROUP:
            return _Found(at(low), (0.0, 0.0))
        low, high = max(SMALL_GROUP, int(low / _GROWTH)), low

    def probit(size: int) -> float:
        edge = 0.5 / plan.runs
        return float(ndtri(np.clip(at(size).power, edge, 1 - edge)))

    # The probit of the power is nearly linear in the root of the size.
    slope = (probit(high) - probit(low)) / (math.sqrt(high) - math.sqrt(low))
    wanted, size, guesses = float(ndtri(target)), low, _MOST_GUESSES
    while high - low > (step := max(1, int(high * _PRECISION / math.sqrt(plan.runs)))):
        guess = (math.sqrt(size) + (wanted - probit(size)) / slope) ** 2
        size = min(max(round(guess), low + step), high - step)
        if guesses <= 0 or not low - step < guess < high + step:
            size = (low + high) // 2
        low, high = (size, high) if at(size).power < target else (low, size)
        guesses -= 1

    density = math.exp(-wanted * wanted / 2) / math.sqrt(2 * math.pi)
    probit_error = monte_carlo_error(target, plan.runs) / density
    first, second = (2 * math.sqrt(high) * probit_error / slope * shares).tolist()
    return _Found(at(high), (first, second))


def _first_guess(plan: Plan, target: float, shares: Floats) -> int:
    """Return the size that a one-sided normal test would need for the hardest cause."""
    z, as_distance = float(ndtri(target)) + plan.question.z, plan.scale.to_distance
    exposure, sizes = plan.time_at_risk() * shares, []
    for cause, margin in plan.margins.items():
        # The null spreads the groups apart, which matters if they are near 0.
        truth = plan.compared(cause)
        if plan.scale.is_ratio:
            variances = 1 / (truth * exposure)
        elif plan.question.scale == "incidence":
            variances = (truth * (1 - truth) + margin / 4) / shares
        else:
            variances = (truth + margin / 4) / exposure
        room = as_distance(margin) - as_distance(plan.difference(cause))
        sizes.append(float(variances.sum()) * (z / room) * (z / room))
    return math.ceil(min(max(sizes), 2 * MAX_SUBJECTS))
