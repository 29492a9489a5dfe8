"""The second and third layers: the same draws replayed, and independent streams."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.inference.bootstrap import decide
from crsim_xval.xval import tolerances
from crsim_xval.xval.answers import (
    BadAnswer,
    Gap,
    NotChecked,
    compare,
    field,
    items,
    numbers,
    within,
)
from crsim_xval.xval.deterministic import shared_hypotheses
from crsim_xval.xval.tolerances import OPTIMISED, ROUNDING, PValue
from crsim_xval.xval.trial import Trial


def _replayed(trial: Trial, key: str) -> Iterator[tuple[str, Any, Any]]:
    theirs = trial.their_tests("replay", key)
    ours = [test[key] for test in trial.our_replay["tests"]]
    return zip(trial.labels, ours, theirs, strict=True)


def replay_subjects(trial: Trial) -> Iterator[Gap]:
    tolerance = trial.fit_tolerance
    for label, ours, theirs in _replayed(trial, "subjects"):
        groups = zip(trial.data.groups, ours, items(theirs, 2, "groups"), strict=True)
        for name, mine, other in groups:
            for key, floor in (("time", 0), ("status", 1)):
                where = f"{label}, group {name}, {key}"
                yield compare(mine[key], field(other, key), where, tolerance, floor)


def replay_replicates(trial: Trial) -> Iterator[Gap]:
    tolerance, bounds = trial.statistic_tolerance, (h.bound for h in trial.hypotheses)
    for label, ours, theirs in _replayed(trial, "replicates"):
        yield compare(ours, theirs, label, tolerance, next(bounds))


def replay_pvalues(trial: Trial) -> Iterator[Gap]:
    for label, ours, theirs in _replayed(trial, "pvalue"):
        yield compare(ours, theirs, label, ROUNDING, 1)


def replay_global_pvalue(trial: Trial) -> Iterator[Gap]:
    theirs = field(trial.theirs("replay"), "pvalue")
    yield compare(trial.our_replay["pvalue"], theirs, "overall", ROUNDING, 1)


def global_pvalue(trial: Trial) -> Iterator[Gap]:
    """If every test passes so does the largest, so this adds no false alarms."""
    (theirs,) = _as_pvalues(field(trial.theirs("bootstrap"), "pvalue"), 1).tolist()
    yield _share_gap(trial, "overall", max(our_bootstrap(trial, "pvalue")), theirs)
    with suppress(NotChecked):
        largest = their_pvalues(trial).max()
        if abs(largest - theirs) > ROUNDING:
            yield compare(largest, theirs, "the largest of their p-values", ROUNDING, 1)


def their_pvalues(trial: Trial) -> Floats:
    given = trial.their_tests(trial.testing_function, "pvalue")
    return _as_pvalues(given, len(trial.labels))


def their_overall(trial: Trial) -> float:
    """Return their overall p-value, or else the largest of their tests'."""
    answer = trial.theirs(trial.testing_function)
    with suppress(NotChecked):
        return float(_as_pvalues(field(answer, "pvalue"), 1)[0])
    return float(their_pvalues(trial).max())


def _as_pvalues(given: Any, size: int) -> Floats:
    pvalues = numbers(given, "pvalue", size)
    if not np.all((pvalues >= 0) & (pvalues <= 1)):
        raise BadAnswer(f"p-values lie from 0 to 1, unlike {pvalues.tolist()}")
    return pvalues


def _their_replicates(trial: Trial) -> list[Floats]:
    given = trial.their_tests("bootstrap", "replicates")
    return [
        numbers(replicates, f"replicates of {label}", trial.their_resamples)
        for label, replicates in zip(trial.labels, given, strict=True)
    ]


def our_bootstrap(trial: Trial, key: str) -> list[Any]:
    """Return a field of each of our tests, resampled as `similarity_test` would."""
    count, seed = trial.n_resamples, trial.seed
    outcomes = (trial.bootstrap(h, count, seed) for h in shared_hypotheses(trial))
    return [getattr(outcome, key) for outcome in outcomes]


def distribution(trial: Trial) -> Iterator[Gap]:
    others = _their_replicates(trial)
    for label, ours, theirs in zip(
        trial.labels, our_bootstrap(trial, "replicates"), others, strict=True
    ):
        yield distribution_gap(ours, theirs, trial.risk(), label)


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


def pvalues(trial: Trial) -> Iterator[Gap]:
    others = their_pvalues(trial).tolist()
    rows = zip(trial.labels, our_bootstrap(trial, "pvalue"), others, strict=True)
    return (_share_gap(trial, *row) for row in rows)


def _share_gap(trial: Trial, label: str, ours: float, theirs: float) -> Gap:
    return _gap(trial, label, PValue(ours, trial.n_resamples), theirs)


def _gap(trial: Trial, label: str, ours: PValue, theirs: float) -> Gap:
    known = PValue(theirs, trial.their_resamples)
    limits = tolerances.passing(ours, known, trial.risk())
    return within(ours.value, theirs, limits, label)


def analytic_pvalues(trial: Trial) -> Iterator[Gap]:
    others = their_pvalues(trial).tolist()
    outcomes = [decide(h, "analytic", 1, trial.seed) for h in shared_hypotheses(trial)]
    if any(outcome.replicates is not None for outcome in outcomes):
        raise NotChecked("these data are too small for it, so the bootstrap was used")
    for label, ours, theirs in zip(trial.labels, outcomes, others, strict=True):
        yield _gap(trial, label, PValue(ours.pvalue, 0, tolerances.ANALYTIC), theirs)


def recount(replicates: Floats, observed: float, pvalue: float) -> float:
    """Return the share at most `observed`; as near `pvalue` as near-ties allow."""
    least, most = (
        np.mean(~(replicates > observed * (1 + slack)))
        for slack in (-OPTIMISED, OPTIMISED)
    )
    return float(np.clip(pvalue, least, most))


def counting(trial: Trial) -> Iterator[Gap]:
    """Hold their p-values to their own replicates."""
    given = zip(_their_replicates(trial), their_pvalues(trial), strict=True)
    for label, ours, (replicates, pvalue) in zip(
        trial.labels, trial.hypotheses, given, strict=True
    ):
        counted = recount(replicates, ours.observed, pvalue)
        yield compare(counted, pvalue, f"{label}, from their replicates", ROUNDING, 1)
