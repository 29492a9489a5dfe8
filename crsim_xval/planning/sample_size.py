"""The group sizes at which a test reaches a power."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arguments import Seed, positive_number
from crsim_xval._choices import DEFAULT_MODEL
from crsim_xval._results import Notice
from crsim_xval._text import name_causes, number
from crsim_xval.errors import InputError
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.question import Alternative
from crsim_xval.messages.doors import spell, spell_command
from crsim_xval.planning.design_warnings import design_warnings, slip_of_units
from crsim_xval.planning.plan import (
    SMALL_GROUP,
    Plan,
    make_plan,
)
from crsim_xval.planning.results import CauseSize, SampleSizeResult, power_fields
from crsim_xval.planning.search import find_sizes
from crsim_xval.planning.workers import start_workers

_LEAST_OUTCOMES = 10  # expected successes, and failures, at the target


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
        found, *alone = find_sizes(plan, target, shares, workers)
        n = found.point.n
        points = plan.curve(n, workers) if curve else ()

    warnings = list(design_warnings(plan, n))
    if min(n) == SMALL_GROUP:
        message = (
            f"The power is already reached with {SMALL_GROUP} subjects in the smaller "
            "group, the fewest tried. Check the margin, which is "
            f"{plan.question.estimand.unit}."
        )
        warnings.insert(0, Notice("smallest-size", message))
    options = {"power": target, "allocation": allocation, "curve": bool(curve)}
    slip, remedies = slip_of_units(plan, sample_size, options)
    return SampleSizeResult(
        settings=plan.settings | options,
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
