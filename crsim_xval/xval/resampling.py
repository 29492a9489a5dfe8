"""The second and third layers: the same draws replayed, and independent streams."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.similarity.bootstrap import decide
from crsim_xval.xval import python, tolerances
from crsim_xval.xval.answers import (
    BadAnswer,
    Gap,
    NotChecked,
    compare,
    field,
    items,
    numbers,
)
from crsim_xval.xval.deterministic import shared_hypotheses
from crsim_xval.xval.tolerances import OPTIMISED, ROUNDING
from crsim_xval.xval.trial import Trial


def _replayed(trial: Trial, key: str) -> Iterator[tuple[str, Any, Any]]:
    theirs = trial.their_tests("replay", key)
    ours = [test[key] for test in trial.our_replay["tests"]]
    return zip(trial.labels, ours, theirs, strict=True)


def replay_subjects(trial: Trial) -> Iterator[Gap]:
    for label, ours, theirs in _replayed(trial, "subjects"):
        groups = zip(trial.data.groups, ours, items(theirs, 2, "groups"), strict=True)
        for name, mine, other in groups:
            for key, floor in (("time", 0), ("status", 1)):
                where = f"{label}, group {name}, {key}"
                yield compare(mine[key], field(other, key), where, ROUNDING, floor)


def replay_replicates(trial: Trial) -> Iterator[Gap]:
    tolerance, bounds = trial.statistic_tolerance, (h.bound for h in trial.hypotheses)
    for label, ours, theirs in _replayed(trial, "replicates"):
        yield compare(ours, theirs, label, tolerance, next(bounds))


def replay_pvalues(trial: Trial) -> Iterator[Gap]:
    for label, ours, theirs in _replayed(trial, "pvalue"):
        yield compare(ours, theirs, label, ROUNDING, 1)


def global_pvalue(function: str, trial: Trial) -> Iterator[Gap]:
    """Hold their global p-value to their own p-values."""
    theirs = field(trial.theirs(function), "pvalue")
    largest = their_pvalues(trial, function).max()
    yield compare(largest, theirs, "the largest of their p-values", ROUNDING, 1)


def their_pvalues(trial: Trial, function: str = "bootstrap") -> Floats:
    given = trial.their_tests(function, "pvalue")
    pvalues = numbers(given, "pvalue", len(trial.labels))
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

    def resample() -> python.Answer:
        hypotheses = shared_hypotheses(trial)
        return python.bootstrap_answer(hypotheses, trial.n_resamples, trial.seed)

    return [test[key] for test in trial.once("our bootstrap", resample)["tests"]]


def _risk(trial: Trial) -> float:
    """Share the run's false-alarm rate among its random comparisons (Bonferroni)."""
    checks = 3 if trial.method == "analytic" else 2
    return trial.false_alarm / (checks * len(trial.labels))


def distribution(trial: Trial) -> Iterator[Gap]:
    others = _their_replicates(trial)
    for label, ours, theirs in zip(
        trial.labels, our_bootstrap(trial, "replicates"), others, strict=True
    ):
        # A failed replicate counts against similarity, as the smallest value would.
        both = [np.sort(np.where(np.isnan(x), -np.inf, x)) for x in (ours, theirs)]
        at = np.concatenate(both)
        mine, other = (np.searchsorted(x, at, side="right") / len(x) for x in both)
        worst = np.abs(mine - other).argmax()
        yield Gap(
            float(abs(mine[worst] - other[worst])),
            tolerances.distribution_tolerance(len(ours), len(theirs), _risk(trial)),
            f"{label}, share of replicates up to {at[worst]:.4g}: "
            f"ours {mine[worst]:.4f}, theirs {other[worst]:.4f}",
        )


def pvalues(trial: Trial) -> Iterator[Gap]:
    others = their_pvalues(trial).tolist()
    n, m = trial.n_resamples, trial.their_resamples
    for label, ours, theirs in zip(
        trial.labels, our_bootstrap(trial, "pvalue"), others, strict=True
    ):
        tolerance = tolerances.pvalue_tolerance(ours, n, theirs, m, _risk(trial))
        yield _pvalue_gap(label, ours, theirs, tolerance)


def analytic_pvalues(trial: Trial) -> Iterator[Gap]:
    others, m = their_pvalues(trial).tolist(), trial.their_resamples
    analytic = our_analytic(trial)
    if all(ours is None for ours in analytic):
        raise NotChecked("these data are too small for it, so the bootstrap was used")
    for label, ours, theirs in zip(trial.labels, analytic, others, strict=True):
        if ours is not None:
            tolerance = tolerances.analytic_tolerance(ours, theirs, m, _risk(trial))
            yield _pvalue_gap(label, ours, theirs, tolerance)


def our_analytic(trial: Trial) -> list[float | None]:
    """Return each analytic p-value, or None where the bootstrap stands in for it."""
    outcomes = [decide(h, "analytic", 1, trial.seed) for h in shared_hypotheses(trial)]
    return [o.pvalue if o.replicates is None else None for o in outcomes]


def _pvalue_gap(label: str, ours: float, theirs: float, tolerance: float) -> Gap:
    detail = f"{label}: ours {ours:.4f}, theirs {theirs:.4f}"
    return Gap(abs(ours - theirs), tolerance, detail)


def counting(trial: Trial) -> Iterator[Gap]:
    """Hold their p-values to their own replicates."""
    given = zip(_their_replicates(trial), their_pvalues(trial), strict=True)
    for label, ours, (replicates, pvalue) in zip(
        trial.labels, trial.hypotheses, given, strict=True
    ):
        # Their observed value may differ from ours in the last digits.
        least, most = (
            np.mean(~(replicates > ours.observed * (1 + slack)))
            for slack in (-OPTIMISED, OPTIMISED)
        )
        where = f"{label}, from their replicates"
        yield compare(np.clip(pvalue, least, most), pvalue, where, ROUNDING, 1)
