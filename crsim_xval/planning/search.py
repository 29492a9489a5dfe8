"""Search for the group sizes at which a simulated power reaches its target.

The probit of a power is nearly linear in the root of the size. A rough search from the
normal approximation finds that line, and a few full simulations then follow it.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
from scipy.special import ndtri

from crsim_xval._arrays import Floats
from crsim_xval.errors import InputError
from crsim_xval.inference.bootstrap import monte_carlo_error
from crsim_xval.planning.plan import SMALL_GROUP, Plan, PowerPoint
from crsim_xval.planning.runs import Claim, Study, drawn_rows
from crsim_xval.planning.workers import Workers

_GROWTH = 1.5
_ROUGH_SHARE, _LEAST_ROUGH_RUNS = 10, 1000
_PRECISION = 0.3  # of a search, as a share of the size, times the root of the runs
_MOST_GUESSES = 6  # along the slope; a power that moves in steps needs bisection
_TRIAL_SIZE = 5000  # of the one study whose intervals give the normal approximation

# The power at the sizes that were found, and their Monte Carlo errors.
Found = tuple[PowerPoint, tuple[float, float]]


def find_sizes(
    plan: Plan, target: float, shares: Floats, workers: Workers
) -> list[Found]:
    """Search for all claims together, and then for each alone."""
    guesses = _normal_sizes(plan, target, shares)

    def search(claims: list[Claim], label: str) -> Found:
        @cache
        def simulate(size: int, runs: int) -> PowerPoint:
            first, second = (math.ceil(size * share * (1 - 1e-14)) for share in shares)
            if max(first, second) > plan.largest_size:
                raise InputError(
                    f"This design needs more than about {plan.largest_size:,} subjects "
                    "a group. Check the time unit, and the margin, which is "
                    f"{plan.question.estimand.unit}."
                )
            part, n = replace(plan, claims=claims, runs=runs), (first, second)
            return part.simulate([n], workers, f"{label}, n = {first:,}")[0]

        start = max(guesses[claim.name] for claim in claims)
        point, error = _search(simulate, start, target, plan.runs)
        return point, tuple((error * shares).tolist())

    together = search(plan.claims, "all causes")
    if len(plan.claims) == 1:
        return [together, together]
    return [together, *(search([c], f"cause {c.name}") for c in plan.claims)]


def _search(
    simulate: Callable[[int, int], PowerPoint], start: int, target: float, runs: int
) -> tuple[PowerPoint, float]:
    """Find a size whose power is at the target, or within a Monte Carlo error above."""
    rough = min(runs, max(runs // _ROUGH_SHARE, _LEAST_ROUGH_RUNS))

    def probit(size: int, runs: int) -> float:
        power = simulate(size, runs).power
        return float(ndtri(np.clip(power, 0.5 / runs, 1 - 0.5 / runs)))

    low = max(SMALL_GROUP, start)
    while low > SMALL_GROUP and simulate(low, rough).power >= target:
        low = max(SMALL_GROUP, int(low / _GROWTH))
    while simulate(high := math.ceil(low * _GROWTH), rough).power < target:
        low = high
    rise = max(probit(high, rough) - probit(low, rough), 0.1)
    slope = rise / (math.sqrt(high) - math.sqrt(low))
    error = monte_carlo_error(target, runs)
    aim = float(ndtri(target + error / 2))

    def guess(size: int, runs: int) -> int:
        root = math.sqrt(size) + (aim - probit(size, runs)) / slope
        return round(min(max(root, 0) ** 2, 2 * size))

    size = (guess(low, rough) + guess(high, rough)) // 2
    fails, passes = SMALL_GROUP - 1, math.inf
    for tries in count():
        if tries > _MOST_GUESSES:
            size = int(min((fails + passes) / 2, _GROWTH * fails))
        size = int(min(max(size, fails + 1), passes - 1))
        excess = simulate(size, runs).power - target
        fails, passes = (size, passes) if excess < 0 else (fails, size)
        step = max(1, size * _PRECISION / math.sqrt(runs))
        if 0 <= excess <= error or passes - fails <= step:
            break
        size = guess(size, runs)

    density = math.exp(-(float(ndtri(target)) ** 2) / 2) / math.sqrt(2 * math.pi)
    spread = 2 * math.sqrt(passes) * error / density / slope * (passes > SMALL_GROUP)
    return simulate(int(passes), runs), spread


def _normal_sizes(plan: Plan, target: float, shares: Floats) -> dict[str, int]:
    """Return the size that a one-sided normal test of each claim would need."""
    question, sizes = plan.question, {}
    z, estimand = float(ndtri(target)) + question.z, question.estimand
    trial = Study(plan.design, (_TRIAL_SIZE, _TRIAL_SIZE), plan.claims, question)
    rows = drawn_rows(trial, plan.seed) if question.is_by_limits else {}
    for claim in plan.claims:
        variance = claim.variance
        if row := rows.get(claim.name):
            half_width = estimand.to_distance(estimand.half_width(row.interval))
            variance = _TRIAL_SIZE * (half_width / question.z) ** 2
        size = variance * float(np.mean(1 / shares)) * z / claim.room * z / claim.room
        size = size if math.isfinite(variance) else _TRIAL_SIZE
        sizes[claim.name] = math.ceil(min(size, 2 * plan.largest_size))
    return sizes
