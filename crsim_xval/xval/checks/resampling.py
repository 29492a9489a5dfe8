"""The second and third layers: the same draws replayed, and independent streams."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.inference.bootstrap import decide
from crsim_xval.xval import tolerances
from crsim_xval.xval.checks.estimates import shared_hypotheses
from crsim_xval.xval.differences import (
    BadAnswer,
    Gap,
    NotChecked,
    compare,
    field,
    items,
    numbers,
)
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.tolerances import OPTIMISED, ROUNDING, PValue


def _replayed(run: PairedRun, key: str) -> Iterator[tuple[str, Any, Any]]:
    theirs = run.their_tests("replay", key)
    ours = [test[key] for test in run.our_replay["tests"]]
    return zip(run.labels, ours, theirs, strict=True)


def replay_subjects(run: PairedRun) -> Iterator[Gap]:
    """A subject gets a time, then a cause, and is then censored."""
    tolerance = run.fit_tolerance
    for label, ours, theirs in _replayed(run, "subjects"):
        groups = zip(run.data.groups, ours, items(theirs, 2, "groups"), strict=True)
        for name, mine, other in groups:
            for key, floor in (("time", 0), ("status", 1)):
                where = f"{label}, group {name}, {key}"
                yield compare(mine[key], field(other, key), where, tolerance, floor)


def replay_replicates(run: PairedRun) -> Iterator[Gap]:
    """A replicate is the statistic of the simulated subjects."""
    tolerance, bounds = run.statistic_tolerance, (h.bound for h in run.hypotheses)
    for label, ours, theirs in _replayed(run, "replicates"):
        yield compare(ours, theirs, label, tolerance, next(bounds))


def replay_pvalues(run: PairedRun) -> Iterator[Gap]:
    """A p-value is the share of replicates <= the observed value; ties count."""
    for label, ours, theirs in _replayed(run, "pvalue"):
        yield compare(ours, theirs, label, ROUNDING, 1)


def replay_global_pvalue(run: PairedRun) -> Iterator[Gap]:
    """The global p-value is the largest of the tests' p-values."""
    theirs = field(run.theirs("replay"), "pvalue")
    yield compare(run.our_replay["pvalue"], theirs, "overall", ROUNDING, 1)


def global_pvalue(run: PairedRun) -> Iterator[Gap]:
    """The global p-value is the largest of the tests' p-values."""
    # If every test passes so does the largest, so this adds no false alarms.
    (theirs,) = _as_pvalues(field(run.theirs("bootstrap"), "pvalue"), 1).tolist()
    yield _share_gap(run, "overall", max(our_bootstrap(run, "pvalue")), theirs)
    with suppress(NotChecked):
        largest = their_pvalues(run).max()
        if abs(largest - theirs) > ROUNDING:
            yield compare(largest, theirs, "the largest of their p-values", ROUNDING, 1)


def their_pvalues(run: PairedRun) -> Floats:
    given = run.their_tests(run.testing_function, "pvalue")
    return _as_pvalues(given, len(run.labels))


def their_overall(run: PairedRun) -> float:
    """Return their overall p-value, or else the largest of their tests'."""
    answer = run.theirs(run.testing_function)
    with suppress(NotChecked):
        return float(_as_pvalues(field(answer, "pvalue"), 1)[0])
    return float(their_pvalues(run).max())


def _as_pvalues(given: Any, size: int) -> Floats:
    pvalues = numbers(given, "pvalue", size)
    if not np.all((pvalues >= 0) & (pvalues <= 1)):
        raise BadAnswer(f"p-values lie from 0 to 1, unlike {pvalues.tolist()}")
    return pvalues


def _their_replicates(run: PairedRun) -> list[Floats]:
    given = run.their_tests("bootstrap", "replicates")
    return [
        numbers(replicates, f"replicates of {label}", run.their_resamples)
        for label, replicates in zip(run.labels, given, strict=True)
    ]


def our_bootstrap(run: PairedRun, key: str) -> list[Any]:
    """Return a field of each of our tests, resampled as `similarity_test` would."""
    count, seed = run.n_resamples, run.seed
    outcomes = (run.bootstrap(h, count, seed) for h in shared_hypotheses(run))
    return [getattr(outcome, key) for outcome in outcomes]


def distribution(run: PairedRun) -> Iterator[Gap]:
    """Resamples are drawn from the null, and censored by the censoring model."""
    others = _their_replicates(run)
    for label, ours, theirs in zip(
        run.labels, our_bootstrap(run, "replicates"), others, strict=True
    ):
        yield distribution_gap(ours, theirs, run.risk(), label)


def distribution_gap(ours: Floats, theirs: Floats, risk: float, label: str) -> Gap:
    """Return the Kolmogorov-Smirnov distance of two sets of replicates."""
    # A failed replicate counts against similarity, as the smallest value would.
    both = [np.sort(np.where(np.isnan(x), -np.inf, x)) for x in (ours, theirs)]
    at = np.concatenate(both)
    mine, other = (np.searchsorted(x, at, side="right") / len(x) for x in both)
    worst = np.abs(mine - other).argmax()
    return Gap(
        float(abs(mine[worst] - other[worst])),
        tolerances.distribution_tolerance(len(ours), len(theirs), risk),
        f"{label}, share of replicates up to {at[worst]:.4g}: "
        f"ours {mine[worst]:.4f}, theirs {other[worst]:.4f}",
    )


def pvalues(run: PairedRun) -> Iterator[Gap]:
    """Resamples are drawn from the null, and censored by the censoring model."""
    others = their_pvalues(run).tolist()
    rows = zip(run.labels, our_bootstrap(run, "pvalue"), others, strict=True)
    return (_share_gap(run, *row) for row in rows)


def _share_gap(run: PairedRun, label: str, ours: float, theirs: float) -> Gap:
    pair = PValue(ours, run.n_resamples), PValue(theirs, run.their_resamples)
    return run.compare_pvalues(*pair, label)


def analytic_pvalues(run: PairedRun) -> Iterator[Gap]:
    """The analytic p-value is the limit of the bootstrap's."""
    others = their_pvalues(run).tolist()
    outcomes = [decide(h, "analytic", 1, run.seed) for h in shared_hypotheses(run)]
    if any(outcome.replicates is not None for outcome in outcomes):
        raise NotChecked("these data are too small for it, so the bootstrap was used")
    for label, ours, theirs in zip(run.labels, outcomes, others, strict=True):
        mine = PValue(ours.pvalue, 0, tolerances.ANALYTIC)
        yield run.compare_pvalues(mine, PValue(theirs, run.their_resamples), label)


def recount(replicates: Floats, observed: float, pvalue: float) -> float:
    """Return the share at most `observed`; as near `pvalue` as near-ties allow."""
    least, most = (
        np.mean(~(replicates > observed * (1 + slack)))
        for slack in (-OPTIMISED, OPTIMISED)
    )
    return float(np.clip(pvalue, least, most))


def counting(run: PairedRun) -> Iterator[Gap]:
    """Each of their p-values is the share of their replicates <= the observed value."""
    given = zip(_their_replicates(run), their_pvalues(run), strict=True)
    for label, ours, (replicates, pvalue) in zip(
        run.labels, run.hypotheses, given, strict=True
    ):
        counted = recount(replicates, ours.observed, pvalue)
        yield compare(counted, pvalue, f"{label}, from their replicates", ROUNDING, 1)
