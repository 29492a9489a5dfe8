"""Simulate studies, test each, and count the successes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from crsim_xval._arguments import stream, whole_number
from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.inference.question import Question
from crsim_xval.planning.bootstrap_tests import (
    CountTest,
    DifferenceTest,
    IncidenceTest,
    RatioTest,
    pooled_exits,
)
from crsim_xval.planning.life_tables import decide_tables, draw_tables, table_times
from crsim_xval.planning.workers import Workers
from crsim_xval.resampling.counts import CountSampler
from crsim_xval.resampling.design import Design

MAX_SIMULATIONS = 10_000_000
BLOCK = 1000  # runs that share a random stream; changing it changes seeded results
_TABLES_AT_ONCE = 50
_TESTS: dict[str, type[CountTest]] = {
    "difference": DifferenceTest,
    "ratio": RatioTest,
    "incidence": IncidenceTest,
}


@dataclass(frozen=True, eq=False)
class Study:
    """A design, its group sizes and its test. `margins` is keyed by cause index.

    Studies with different `key` are simulated independently under one seed.
    """

    design: Design
    n: tuple[int, int]
    margins: Mapping[int, float]
    question: Question
    key: int = 0


def simulation_count(n_simulations: object) -> int:
    """Validate `n_simulations`."""
    return whole_number(
        n_simulations, "n_simulations (--simulations)", 1, MAX_SIMULATIONS
    )


def rejection_rates(
    studies: Sequence[Study], runs: int, seed: int, workers: Workers, label: str
) -> list[list[float]]:
    """Return each study's share of successes: in all causes, and then in each."""
    blocks = block_sizes(runs)
    tasks = [
        partial(_count_block, study, size, seed, block)
        for study in studies
        for block, size in enumerate(blocks)
    ]
    counts = workers.run(tasks, label)
    return [
        (np.sum(counts[start : start + len(blocks)], axis=0) / runs).tolist()
        for start in range(0, len(counts), len(blocks))
    ]


def block_sizes(runs: int, most: int = BLOCK) -> list[int]:
    """Split the runs in a way that does not depend on the workers."""
    return [min(most, runs - start) for start in range(0, runs, most)]


def draw_block(study: Study, size: int, seed: int, block: int) -> tuple[Ints, Floats]:
    """Return exits, shape (size, 2, causes + 1), and person-time, shape (size, 2).

    Dropout is the last kind of exit. Each run's test estimates its rate, as it does
    that of any cause that competes.
    """
    design, rng = study.design, stream(seed, study.key, block)
    follow_up = CensoringLaw.fixed(design.horizon)
    draws = [
        CountSampler(rates, follow_up, n).draw(size, rng)
        for rates, n in zip(design.exit_rates, study.n, strict=True)
    ]
    events, exposure = zip(*draws, strict=True)
    return np.stack(events, axis=1), np.stack(exposure, axis=1)


def decide_block(
    study: Study, events: Ints, exposure: Floats, seed: int, block: int
) -> Bools:
    """Say whether each tested cause (a row) is shown similar in each run."""
    question, horizon = study.question, study.design.horizon
    setting = question.alpha, np.array(study.n), CensoringLaw.fixed(horizon)

    def decide(cause: int, margin: float) -> Bools:
        test = _TESTS[question.scale](
            margin, *setting, horizon or np.inf, events.shape[-1] > 2
        )
        rng = stream(seed, study.key, block, cause)
        return test.decide(pooled_exits(events, [cause]), exposure, rng)

    return np.array([decide(cause, margin) for cause, margin in study.margins.items()])


def tally(similar: Bools) -> Ints:
    """Count the runs that succeed in all causes, and then in each."""
    return np.append(similar.all(axis=0).sum(), similar.sum(axis=1))


def _count_block(study: Study, size: int, seed: int, block: int) -> Ints:
    if not study.question.is_model_free:
        events, exposure = draw_block(study, size, seed, block)
        return tally(decide_block(study, events, exposure, seed, block))
    times = table_times(study.design, study.question)
    rng, decisions = stream(seed, study.key, block), []
    for runs in block_sizes(size, _TABLES_AT_ONCE):
        exits = draw_tables(study.design, study.n, times, runs, rng)
        decisions.append(
            decide_tables(exits, study.n, times, study.margins, study.question)
        )
    return tally(np.hstack(decisions))
