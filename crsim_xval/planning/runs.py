"""Simulate studies, test each, and count the successes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from crsim_xval._arguments import stream, whole_number
from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.model.censoring import CensoringLaw
from crsim_xval.model.counts import CountSampler
from crsim_xval.model.design import Design
from crsim_xval.planning.decisions import fit_nulls, shows_similarity
from crsim_xval.planning.workers import Workers

MAX_SIMULATIONS = 10_000_000
BLOCK = 1000  # runs that share a random stream; changing it changes seeded results


@dataclass(frozen=True, eq=False)
class Study:
    """A design, its group sizes and its test. `margins` is keyed by cause index.

    Studies with different `key` are simulated independently under one seed.
    """

    design: Design
    n: tuple[int, int]
    margins: Mapping[int, float]
    alpha: float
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


def block_sizes(runs: int) -> list[int]:
    """Split the runs in a way that does not depend on the workers."""
    return [min(BLOCK, runs - start) for start in range(0, runs, BLOCK)]


def draw_block(study: Study, size: int, seed: int, block: int) -> tuple[Ints, Floats]:
    """Return exits, shape (size, 2, causes + 1), and person-time, shape (size, 2).

    Dropout is the last kind of exit. Each run's test estimates its rate, as it does
    that of any cause that competes.
    """
    design, rng = study.design, stream(seed, study.key, block)
    follow_up = CensoringLaw.fixed(design.horizon)
    draws = [
        CountSampler(np.append(rates, law.rate), follow_up, n).draw(size, rng)
        for rates, law, n in zip(design.intensities, design.laws, study.n, strict=True)
    ]
    events, exposure = zip(*draws, strict=True)
    return np.stack(events, axis=1), np.stack(exposure, axis=1)


def decide_block(
    study: Study, events: Ints, exposure: Floats, seed: int, block: int
) -> Bools:
    """Say whether each tested cause (a row) is shown similar in each run."""
    return np.array(
        [
            shows_similarity(
                *fit_nulls(events, exposure, cause, margin),
                horizon=study.design.horizon,
                n=np.array(study.n),
                alpha=study.alpha,
                rng=stream(seed, study.key, block, cause),
            )
            for cause, margin in study.margins.items()
        ]
    )


def tally(similar: Bools) -> Ints:
    """Count the runs that succeed in all causes, and then in each."""
    return np.append(similar.all(axis=0).sum(), similar.sum(axis=1))


def _count_block(study: Study, size: int, seed: int, block: int) -> Ints:
    events, exposure = draw_block(study, size, seed, block)
    return tally(decide_block(study, events, exposure, seed, block))
