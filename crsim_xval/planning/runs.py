"""Simulate studies, test each, and count the successes.

The general route draws subjects and asks the test itself. Counts and life tables are
shortcuts for the estimands that have one, and tests hold them to that route.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from crsim_xval._arguments import stream
from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.contrasts.limits import towards
from crsim_xval.errors import InputError
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.inference.limits_test import LimitsTest
from crsim_xval.inference.question import Question
from crsim_xval.inference.rows import Cause
from crsim_xval.planning.bootstrap_tests import COUNT_TESTS, pooled_exits
from crsim_xval.planning.expected import coarse_intervals
from crsim_xval.planning.life_tables import TABLE_LIMITS, LifeTables
from crsim_xval.planning.workers import Workers
from crsim_xval.resampling.counts import CountSampler
from crsim_xval.resampling.design import Design
from crsim_xval.resampling.subjects import draw_data

BLOCK = 1000  # runs that share a random stream; changing it changes seeded results
_FEWEST_BLOCKS = 20  # so that a slow run shows progress, and can be shared out
_SUBJECTS_A_BLOCK, _CELLS_AT_ONCE = 100_000, 5000
_ACCRUAL_NODES = 8


@dataclass(frozen=True)
class Claim:
    """What must be shown of one cause, or of several together.

    `room` is how far the `truth` lies inside the margin, or else 0. `variance` is that
    of its estimate with one subject a group, if a formula gives it.
    """

    name: str
    causes: list[int]
    margin: float
    side: str = "two-sided"
    truth: float = math.nan
    room: float = math.nan
    variance: float = math.nan


@dataclass(frozen=True, eq=False)
class Study:
    """A design, its group sizes and its test.

    Studies with different `key` are simulated independently under one seed.
    """

    design: Design
    n: tuple[int, int]
    claims: Sequence[Claim]
    question: Question
    key: int = 0


# Says whether each claim (a row) is shown in each run, given the runs, seed and block.
Route = Callable[[Study, int, int, int], Bools]


def route_of(question: Question) -> Route:
    """Return the quickest route that serves."""
    if type(question.estimand) in COUNT_TESTS:
        return by_counts
    return by_tables if type(question.estimand) in TABLE_LIMITS else by_subjects


def has_shortcut(question: Question) -> bool:
    return route_of(question) is not by_subjects


def rejection_rates(
    studies: Sequence[Study], runs: int, seed: int, workers: Workers, label: str
) -> list[list[float]]:
    """Return each study's share of successes: in all claims, and then in each."""
    blocks = [block_sizes(study, runs) for study in studies]
    tasks = [
        partial(_count_block, study, size, seed, block)
        for study, sizes in zip(studies, blocks, strict=True)
        for block, size in enumerate(sizes)
    ]
    counts = iter(workers.run(tasks, label))
    return [
        (np.sum([next(counts) for _ in sizes], axis=0) / runs).tolist()
        for sizes in blocks
    ]


def block_sizes(study: Study, runs: int) -> list[int]:
    """Split the runs in a way that does not depend on the workers."""
    route, most = route_of(study.question), BLOCK
    if route is by_subjects:
        most = math.ceil(_SUBJECTS_A_BLOCK / max(sum(study.n), 1000))
    elif route is by_counts and study.question.estimand.is_of_risks:  # a slow fit
        most = min(most, math.ceil(runs / _FEWEST_BLOCKS))
    return _split(runs, most)


def _split(runs: int, most: int) -> list[int]:
    return [min(most, runs - start) for start in range(0, runs, most)]


def _count_block(study: Study, size: int, seed: int, block: int) -> Ints:
    return tally(route_of(study.question)(study, size, seed, block))


def tally(similar: Bools) -> Ints:
    """Count the runs that succeed in all claims, and then in each."""
    return np.append(similar.all(axis=0).sum(), similar.sum(axis=1))


def by_subjects(study: Study, size: int, seed: int, block: int) -> Bools:
    """Take the general route. A study that the test refuses shows nothing."""
    seeds = stream(seed, study.key, block).integers(2**62, size=size).tolist()
    drawn = (drawn_rows(study, own) for own in seeds)
    shown = [[bool(r and r[c.name].similar) for c in study.claims] for r in drawn]
    return np.array(shown).T


def drawn_rows(study: Study, seed: int) -> dict[str, Cause]:
    """Draw one study, and return the test's rows by name; none if it is refused."""
    try:
        data = draw_data(study.design, study.n, None, None, seed)
        test = LimitsTest(data, study.question)
    except InputError:
        return {}
    return rows_of(test)


def rows_of(test: LimitsTest) -> dict[str, Cause]:
    """Run a test by limits, which needs no seed."""
    together = test.any_event(0) if test.question.any_event else None
    return {row.cause: row for row in (*test.run(0)[0], together) if row}


def by_tables(study: Study, size: int, seed: int, block: int) -> Bools:
    """Draw life tables."""
    question, estimand = study.question, study.question.estimand
    tested = sorted({cause for claim in study.claims for cause in claim.causes})
    intervals = coarse_intervals(study.design, question.at).among(tested)
    limits, rng = TABLE_LIMITS[type(estimand)], stream(seed, study.key, block)

    def decide(runs: int) -> Bools:
        tables = LifeTables(intervals, study.n, runs, rng)
        shown = np.ones((len(study.claims), runs), dtype=bool)
        for row, claim in zip(shown, study.claims, strict=True):
            found = limits(tables, list(map(tested.index, claim.causes)), question)
            reach = towards(claim.side, *found).max(axis=-1)
            row &= reach < estimand.to_distance(claim.margin)
        return shown & tables.is_identified if estimand.is_of_risks else shown

    at_once = math.ceil(_CELLS_AT_ONCE / len(intervals.times))
    return np.hstack([decide(runs) for runs in _split(size, at_once)])


def by_counts(study: Study, size: int, seed: int, block: int) -> Bools:
    """Draw events and person-time."""
    return decide_counts(study, *draw_counts(study, size, seed, block), seed, block)


def draw_counts(study: Study, size: int, seed: int, block: int) -> tuple[Ints, Floats]:
    """Return exits, shape (size, 2, causes + 1), and person-time, shape (size, 2).

    Dropout is the last kind of exit. Each run's test estimates its rate, as it does
    that of any cause that competes.
    """
    law, rng = planned_follow_up(study.design), stream(seed, study.key, block)
    draws = [
        CountSampler(rates, law, n).draw(size, rng)
        for rates, n in zip(study.design.exit_rates, study.n, strict=True)
    ]
    events, exposure = zip(*draws, strict=True)
    return np.stack(events, axis=1), np.stack(exposure, axis=1)


def decide_counts(
    study: Study, exits: Ints, exposure: Floats, seed: int, block: int
) -> Bools:
    """Decide what `draw_counts` returns."""
    design, question, decisions = study.design, study.question, []
    law, horizon = planned_follow_up(design), design.horizon or math.inf
    setting = question.alpha, np.array(study.n), law, horizon
    for claim in study.claims:
        has_rivals = len(claim.causes) < len(design.causes)
        test = COUNT_TESTS[type(question.estimand)](claim.margin, *setting, has_rivals)
        rng = stream(seed, study.key, block, *claim.causes)
        decisions.append(test.decide(pooled_exits(exits, claim.causes), exposure, rng))
    return np.array(decisions)


def planned_follow_up(design: Design) -> CensoringLaw:
    """Return the law of follow-up with no dropout; accrual gives Gauss's nodes."""
    if not design.accrual or design.end <= design.accrual[1]:
        return design.law
    (accrual, least), end = design.accrual, design.end
    nodes, weights = np.polynomial.legendre.leggauss(_ACCRUAL_NODES)
    times, cut = least + (end - least) * (nodes + 1) / 2, (end - least) / accrual
    return CensoringLaw(
        np.append(times, end), np.append(cut * weights / 2, max(1 - cut, 0))
    )
