"""Recompute the paper's tables, and set them beside the published figures."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from crsim_xval._arguments import Seed, resolve_seed, simulation_count
from crsim_xval._results import Notice
from crsim_xval.data.examples import example
from crsim_xval.errors import MissingDependencyError
from crsim_xval.inference.bootstrap import monte_carlo_error
from crsim_xval.inference.question import Question
from crsim_xval.messages.doors import spell
from crsim_xval.planning.runs import (
    Claim,
    Study,
    block_sizes,
    draw_counts,
    rejection_rates,
    tally,
)
from crsim_xval.planning.scenarios import (
    ALPHA,
    FIGURE_CELLS,
    HORIZON,
    PUBLISHED_RUNS,
    SCENARIOS,
    Cell,
    application_pvalues,
    table_cells,
)
from crsim_xval.planning.study_result import (
    MOST_ERRORS,
    ApplicationRow,
    Rate,
    ReproductionResult,
)
from crsim_xval.planning.workers import start_workers
from crsim_xval.resampling.design import make_design
from crsim_xval.results.similarity import similarity_test


def reproduce(
    *,
    n_simulations: int = 4000,
    statsmodels: bool = False,
    rng: Seed = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> ReproductionResult:
    """Recompute the level, power and application tables of Binder et al. (2022).

    Parameters
    ----------
    n_simulations : int, default 4000
        Simulated studies in each of the 90 cells.
    statsmodels : bool, default False
        Also apply statsmodels' score test, ``tost_poisson_2indep``, to the same data.
    rng, jobs, scheduler
        As in `power`.

    Returns
    -------
    ReproductionResult
        With `agree`, `rates`, `application`, `warnings`, `summary()` and `plot()`.

    Examples
    --------
    >>> len(reproduce(n_simulations=10, rng=1).rates)
    312
    """
    runs, seed = simulation_count(n_simulations), resolve_seed(rng)
    tost = _load_tost() if statsmodels else None
    cells = [*table_cells(), *FIGURE_CELLS]
    studies = [_study(cell, key) for key, cell in enumerate(cells)]
    with start_workers(jobs, scheduler) as workers:
        ours = rejection_rates(studies, runs, seed, workers, "the paper's study")

    every: list[Rate] = []
    for cell, study, rates in zip(cells, studies, ours, strict=True):
        peer = _peer_rates(tost, study, runs, seed) if tost else None
        every += _compare(cell, rates, peer, runs)
    tabled = tuple(rate for rate in every if rate.table != "figure")
    far = sum(abs(rate.z or 0) > MOST_ERRORS for rate in tabled)

    warnings = list(example("prostate").warnings)
    if far:
        message = (
            f"{far} of {len(tabled)} rates are more than {MOST_ERRORS} pooled standard "
            "errors from the published ones. With few runs that can be chance; the "
            "comparison is meant for 4,000."
        )
        warnings.insert(0, Notice("differs-from-published", message))
    return ReproductionResult(
        settings={"n_simulations": runs, "statsmodels": bool(statsmodels)},
        seed=seed,
        warnings=tuple(warnings),
        agree=not far,
        rates=tabled,
        figure_rates=tuple(rate for rate in every if rate.table == "figure"),
        application=tuple(_application()),
    )


def pooled_z(ours: float, runs: int, published: float) -> float:
    """Return ours minus the published rate, in pooled standard errors."""
    if ours == published:
        return 0.0
    pooled = (ours * runs + published * PUBLISHED_RUNS) / (runs + PUBLISHED_RUNS)
    variance = pooled * (1 - pooled) * (1 / runs + 1 / PUBLISHED_RUNS)
    return (ours - published) / math.sqrt(variance)


def _study(cell: Cell, key: int) -> Study:
    truth = SCENARIOS[cell.scenario].intensities
    design = make_design({"intensities": truth, "horizon": HORIZON})
    question = Question(cell.margins, horizon=HORIZON, alpha=ALPHA)
    claims = [Claim(str(c + 1), [c], margin) for c, margin in enumerate(cell.margins)]
    return Study(design, cell.n, claims, question, key)


def _compare(
    cell: Cell, rates: list[float], peer: list[float] | None, runs: int
) -> Iterator[Rate]:
    for index, test in enumerate(("global", *SCENARIOS[cell.scenario].causes)):
        ours, published = rates[index], cell.published.get(test)
        yield Rate(
            table=cell.table,
            scenario=cell.scenario,
            n=cell.n,
            margins=cell.margins,
            test=test,
            ours=ours,
            mc_error=monte_carlo_error(ours, runs),
            published=published,
            z=None if published is None else pooled_z(ours, runs, published),
            statsmodels=peer[index] if peer else None,
        )


def _load_tost() -> Any:
    try:
        from statsmodels.stats.rates import tost_poisson_2indep
    except ImportError:
        raise MissingDependencyError(
            "The comparison needs statsmodels: pip install statsmodels. "
            f"Or leave out {spell('statsmodels')}."
        ) from None
    return tost_poisson_2indep


def _peer_rates(tost: Any, study: Study, runs: int, seed: int) -> list[float]:
    """Return the rejection rates of statsmodels, on the very runs that ours had."""
    margins, counts = np.array([claim.margin for claim in study.claims]), []
    for block, size in enumerate(block_sizes(study, runs)):
        exits, exposure = draw_counts(study, size, seed, block)
        first, second = ((exits[:, g, :-1], exposure[:, g, None]) for g in range(2))
        with np.errstate(divide="ignore", invalid="ignore"):  # its unused rate ratio
            found = tost(*first, *second, -margins, margins, "score", compare="diff")
        counts.append(tally(found.pvalue.T < ALPHA))
    return [count / runs for count in np.sum(counts, axis=0).tolist()]


def _application() -> Iterator[ApplicationRow]:
    data = example("prostate")
    for margin, printed in application_pvalues().items():
        result = similarity_test(
            data, margin, alpha=ALPHA, method="analytic", check=False
        )
        for cause in result.causes:
            assert cause.pvalue is not None  # only combine="max" has none
            text = printed[cause.cause]
            published = float(text.removeprefix("<"))
            yield ApplicationRow(
                cause=cause.cause,
                margin=margin,
                ours=cause.pvalue,
                published=published,
                published_is_bound=text.startswith("<"),
                same_decision=cause.similar == (published < ALPHA),
            )
