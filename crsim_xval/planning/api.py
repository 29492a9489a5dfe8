"""The power of a similarity test by simulation, and the sizes that reach a power."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arguments import Seed, positive_number
from crsim_xval._choices import DEFAULT_MODEL
from crsim_xval._text import name_causes, number
from crsim_xval.errors import InputError
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.question import Alternative
from crsim_xval.messages.doors import spell, spell_command
from crsim_xval.planning.plan import Plan, make_plan
from crsim_xval.planning.results import (
    CauseSize,
    PowerResult,
    SampleSizeResult,
    power_fields,
)
from crsim_xval.planning.search import find_sizes
from crsim_xval.planning.workers import start_workers
from crsim_xval.resampling.design import group_sizes

_LEAST_OUTCOMES = 10  # expected successes, and failures, at the target


def power(
    intensities: ArrayLike | None = None,
    n: int | Sequence[int] | None = None,
    margin: Margin | None = None,
    *,
    risks: ArrayLike | None = None,
    shape: ArrayLike | None = None,
    pilot: Any = None,
    scale: str | None = None,
    model: str = DEFAULT_MODEL,
    at: Sequence[float] | None = None,
    alternative: Alternative = "two-sided",
    any_event: float | None = None,
    causes: Causes = None,
    horizon: float | None = None,
    accrual: float | None = None,
    follow_up: float | None = None,
    censoring_rate: ArrayLike = 0.0,
    alpha: float = 0.05,
    n_simulations: int = 10_000,
    curve: bool = False,
    rng: Seed = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **reading: Any,
) -> PowerResult:
    """Simulate the chance that `similarity_test` shows similarity.

    If a true difference is on or past its margin, that chance is the test's level.

    Parameters
    ----------
    intensities, n
        As in `simulate`: the truth, and the group sizes.
    margin : float, sequence or mapping
        As in `similarity_test`. The causes are "1", "2" and so on, or the pilot's.
    risks, shape, pilot, horizon, accrual, follow_up, censoring_rate, **reading
        The rest of the design, as in `simulate`.
    scale, model, at, alternative, any_event, causes, alpha
        The test, as in `similarity_test`. One side is that of the design's first group
        against its second.
    n_simulations : int, default 10000
        Simulated studies.
    curve : bool, default False
        Also simulate sizes from a quarter of `n` to twice it.
    rng : int or numpy.random.Generator, optional
        The seed. Without it one is drawn. Either way, the result's `seed` repeats it.
    jobs : int, default 1
        Processes to use; -1 is one a core. Results never depend on it.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.

    Returns
    -------
    PowerResult
        With `power`, `mc_error`, `by_cause`, `causes`, `protocol`, `curve`,
        `warnings`, `remedies`, `summary()` and `plot()`.

    Examples
    --------
    >>> rates = [[0.001, 0.0011], [0.0008, 0.0017]]
    >>> result = power(rates, [300, 300], 0.0015, horizon=90, n_simulations=2000, rng=1)
    >>> round(result.power, 1)
    0.8
    """
    plan = make_plan(locals())
    sizes = group_sizes(n, plan.largest_size)
    with start_workers(jobs, scheduler) as workers:
        if curve:
            points = plan.curve(sizes, workers)
        else:
            points = plan.simulate([sizes], workers, "the power")
    (point,) = (point for point in points if point.n == sizes)

    options = {"n": list(sizes), "curve": bool(curve)}
    fields = power_fields(plan, point, power, options)
    return PowerResult(curve=points if curve else (), **fields)


def sample_size(
    intensities: ArrayLike | None = None,
    margin: Margin | None = None,
    *,
    risks: ArrayLike | None = None,
    shape: ArrayLike | None = None,
    pilot: Any = None,
    scale: str | None = None,
    model: str = DEFAULT_MODEL,
    at: Sequence[float] | None = None,
    alternative: Alternative = "two-sided",
    any_event: float | None = None,
    power: float = 0.8,
    allocation: float = 1.0,
    causes: Causes = None,
    horizon: float | None = None,
    accrual: float | None = None,
    follow_up: float | None = None,
    censoring_rate: ArrayLike = 0.0,
    alpha: float = 0.05,
    n_simulations: int = 10_000,
    curve: bool = False,
    rng: Seed = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **reading: Any,
) -> SampleSizeResult:
    """Find the group sizes at which the simulated power reaches a target.

    The function `power`, with these sizes and the same seed, gives the same power.
    The search starts at 20 subjects in the smaller group.

    Parameters
    ----------
    intensities, margin, risks, shape, pilot, scale, model, at, alternative, any_event
        As in `power`. Each true difference must be less than its margin.
    power : float, default 0.8
        The wanted chance of showing similarity in every tested cause.
    allocation : float, default 1
        Subjects in the second group for each one in the first.
    causes, horizon, accrual, follow_up, censoring_rate, alpha
        As in `power`.
    n_simulations, curve, rng, jobs, scheduler, **reading
        As in `power`. The search starts with fewer simulations, and ends with these.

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
    allocation = positive_number(allocation, spell("allocation"))
    if not 1e-6 <= allocation <= 1e6:
        raise InputError(
            f"{spell('allocation')} must be from 1e-6 to 1e6, not {allocation:g}."
        )

    shares = np.array([1, allocation]) / min(1, allocation)
    with start_workers(jobs, scheduler) as workers:
        (point, error), *alone = find_sizes(plan, target, shares, workers)
        points = plan.curve(point.n, workers) if curve else ()

    each = tuple(
        CauseSize(name, own.n, own_error, own.power)
        for name, (own, own_error) in zip(point.by_cause, alone, strict=True)
    )
    options = {"power": target, "allocation": allocation, "curve": bool(curve)}
    fields = power_fields(plan, point, sample_size, options)
    return SampleSizeResult(n_mc_error=error, each_cause=each, curve=points, **fields)


def _refuse_true_null(plan: Plan) -> None:
    estimand = plan.question.estimand
    for claim in plan.null_claims():
        raise InputError(
            f"The true {estimand.estimate} in {name_causes([claim.name])}, "
            f"{number(claim.truth)}, is not inside its margin, "
            f"{number(claim.margin)} ({estimand.unit}), so no sample size gives it "
            f"power. Check both; {spell_command('power')} gives its level."
        )


def _target(power: object, plan: Plan) -> float:
    alpha = plan.question.alpha
    if not isinstance(power, numbers.Real) or not alpha < float(power) < 1:
        raise InputError(
            f"{spell('power')} must lie between alpha ({alpha:g}) and 1, not "
            f"{power!r}; 0.8 and 0.9 are usual."
        )
    target = float(power)
    needed = math.ceil(_LEAST_OUTCOMES / min(target, 1 - target) - 1e-6)
    if plan.runs < needed:
        raise InputError(
            f"{spell(n_simulations=plan.runs)} is too few to find a power "
            f"of {target:g}. Use at least {needed:,}, and many more for a stable size."
        )
    return target
