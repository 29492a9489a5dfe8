"""The result's p-values and decisions, against the other side's and by themselves."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from crsim_xval._results import Notice
from crsim_xval._version import __version__
from crsim_xval.inference.bootstrap import KEPT_REPLICATES, Hypothesis, decide
from crsim_xval.xval import resampling, tolerances
from crsim_xval.xval.answers import (
    BadAnswer,
    Gap,
    NotChecked,
    compare,
    equal,
    items,
    numbers,
    within,
)
from crsim_xval.xval.claim import Document, tests_of
from crsim_xval.xval.deterministic import shared_hypotheses, tied_nulls
from crsim_xval.xval.tolerances import ROUNDING, PValue
from crsim_xval.xval.trial import Trial

OVERALL = "overall"
_AS_GIVEN = (
    *("horizon", "scale", "combine", "window", "at"),
    *("alpha", "method", "n_resamples"),
)


def _our_rows(trial: Trial) -> list[Document]:
    return items(trial.claim.tests, len(trial.labels), "p-values in ours")


def ours(trial: Trial, row: Document | None = None) -> PValue:
    """Return one of the result's p-values, by default the overall one."""
    document = trial.claim.document
    (value,) = numbers((row or document)["pvalue"], "our p-value", 1).tolist()
    if trial.question.is_model_free:
        return PValue(value)
    if document["method"] == "analytic":
        return PValue(value, error=tolerances.ANALYTIC)
    return PValue(value, trial.n_resamples)


def our_tests(trial: Trial) -> list[PValue]:
    return [ours(trial, row) for row in _our_rows(trial)]


def _from_table(trial: Trial, row: Any) -> PValue:
    if row.get("pvalue") is None:
        raise NotChecked(trial.why_no_resamples())
    how = row["how"]
    return PValue(row["pvalue"], int(how.get("n_resamples", 0)), how.get("error", 0.0))


def their_tests(trial: Trial) -> list[PValue]:
    """Return each test's p-value from R's table, or else from a plugin's function."""
    if trial.has_table:
        rows = tests_of(trial.theirs("test"), trial.claim.asked)
        return [_from_table(trial, r) for r in items(rows, len(trial.labels), "tests")]
    return [_from_plugin(trial, p) for p in resampling.their_pvalues(trial).tolist()]


def theirs(trial: Trial) -> PValue:
    """Return their overall p-value."""
    if trial.has_table:
        return _from_table(trial, trial.theirs("test"))
    return _from_plugin(trial, resampling.their_overall(trial))


def _from_plugin(trial: Trial, value: float) -> PValue:
    return PValue(value, 0 if trial.question.is_model_free else trial.their_resamples)


def passing(trial: Trial, mine: PValue, other: PValue) -> tuple[float, float]:
    """Return the range in which a p-value like `mine` agrees with `other`."""
    return tolerances.passing(mine, other, trial.risk())


def _gap(trial: Trial, label: str, mine: PValue, other: PValue) -> Gap:
    return within(mine.value, other.value, passing(trial, mine, other), label)


def pvalues(trial: Trial) -> Iterator[Gap]:
    tied = tied_nulls(trial)
    rows = zip(trial.labels, their_tests(trial), our_tests(trial), strict=True)
    if len(tied) == len(trial.labels):
        raise NotChecked("the two sides chose different nulls")
    for label, other, mine in rows:
        if label not in tied:
            yield _gap(trial, label, mine, other)


def global_pvalue(trial: Trial) -> Iterator[Gap]:
    """If every test passes so does the largest, so this adds no false alarms."""
    other = theirs(trial)
    if tied_nulls(trial):
        raise NotChecked("the two sides chose different nulls")
    yield _gap(trial, OVERALL, ours(trial), other)


def _their_decision(trial: Trial, other: PValue) -> bool | None:
    """Return None if their p-value is too near alpha, or too rough, to decide."""
    lowest, highest = tolerances.passing(PValue(0.0), other, trial.risk())
    alpha = trial.claim.alpha
    return None if lowest < alpha <= highest or tied_nulls(trial) else highest < alpha


def is_confirmed(trial: Trial) -> bool:
    """Say whether the other side reaches the result's decision beyond doubt."""
    try:
        return _their_decision(trial, theirs(trial)) is trial.claim.document["similar"]
    except (NotChecked, BadAnswer):
        return False


def decisions(trial: Trial) -> Iterator[Gap]:
    document, alpha = trial.claim.document, trial.claim.alpha
    rows = [(OVERALL, document)]
    if trial.question.combine == "each":
        rows += zip(trial.labels, _our_rows(trial), strict=True)
        rows += [(f"cause {cause['cause']}", cause) for cause in document["causes"]]
    for label, row in rows:
        pvalue = ours(trial, row).value
        where = f"{label}, similar with p = {pvalue:.4g} and alpha = {alpha:g}"
        yield equal(row["similar"], pvalue < alpha, where)


def exact_pvalues(trial: Trial) -> Iterator[Gap]:
    """Draw more on our side, so that a bias within the result's noise shows."""
    others = their_tests(trial)
    if all(other.n_resamples for other in others):
        raise NotChecked("R has no exact route for these data")
    count = tolerances.more_resamples(trial.n_resamples, trial.effort)
    rows = zip(trial.labels, shared_hypotheses(trial), others, strict=True)
    for label, hypothesis, other in rows:
        if not other.n_resamples:
            share = trial.bootstrap(hypothesis, count, trial.seed).pvalue
            label += f", {count:,} resamples"
            yield _gap(trial, label, PValue(share, count), other)


def settings(trial: Trial) -> Iterator[Gap]:
    asked, document = trial.claim.asked, trial.claim.document
    for name in _AS_GIVEN:
        given = asked.get(name, getattr(trial.question, name))
        if given is not None:
            stated = document["settings"].get(name)
            yield equal(np.ravel(stated).tolist(), np.ravel(given).tolist(), name)
    if isinstance(asked.get("rng"), int):
        yield equal(document["seed"], asked["rng"], "seed")


def arithmetic(trial: Trial) -> Iterator[Gap]:
    """Hold overall p-values to their parts, and Monte Carlo errors to p-values."""
    document, rows = trial.claim.document, _our_rows(trial)
    wholes = [(OVERALL, document, rows)]
    if trial.question.combine == "each":
        wholes += [
            (f"cause {cause['cause']}", cause, cause["pieces"] or [cause])
            for cause in document["causes"]
        ]
    for label, whole, parts in wholes:
        largest = max(ours(trial, part).value for part in parts)
        yield compare(whole["pvalue"], largest, f"{label}, largest p-value", ROUNDING)
        for row in (whole, *parts):
            error = ours(trial, row).standard_error
            yield compare(row["mc_error"], error, f"{label}, mc_error", ROUNDING)


def _repeated(trial: Trial, hypothesis: Hypothesis) -> float:
    count, seed = trial.n_resamples, trial.claim.document["seed"] or 0
    if trial.claim.document["method"] == "analytic":
        return decide(hypothesis, "analytic", count, seed).pvalue
    outcome = trial.bootstrap(hypothesis, count, seed)
    if count > KEPT_REPLICATES or outcome.replicates is None:
        return outcome.pvalue
    return resampling.recount(outcome.replicates, hypothesis.observed, outcome.pvalue)


def _repeats(trial: Trial) -> Iterator[tuple[str, PValue, float]]:
    again = (_repeated(trial, hypothesis) for hypothesis in trial.hypotheses)
    return zip(trial.labels, our_tests(trial), again, strict=True)


def repeat(trial: Trial) -> Iterator[Gap]:
    """Tie the result to the sampler that the other checks examine."""
    claim = trial.claim
    if claim.document["version"] != __version__:
        raise NotChecked("another version wrote it, which may draw differently")
    for label, stated, again in _repeats(trial):
        tolerance = ROUNDING
        if claim.result is None:  # it may have been drawn by another NumPy
            errors = [p.standard_error for p in (stated, stated._replace(value=again))]
            tolerance = tolerances.OPTIMISED + tolerances.REDRAWN * max(errors)
        detail = f"{label}: stated {stated.value:.6g}, repeated {again:.6g}"
        yield Gap(abs(stated.value - again), tolerance, detail)


def not_repeated(trial: Trial) -> Iterator[Notice]:
    """Warn of a saved p-value that its own seed and version do not give."""
    claim = trial.claim
    is_ours = claim.document["version"] == __version__
    if claim.result or not is_ours or trial.question.is_model_free:
        return
    try:
        changed = [r for r in _repeats(trial) if abs(r[1].value - r[2]) > 1e-6]
    except BadAnswer:
        return
    for label, stated, again in changed[:1]:
        yield Notice(
            "result-not-repeated",
            f"For {label} the document has p = {stated.value:.6g}, and its seed now "
            f"gives {again:.6g}. It was edited, or drawn by another version of NumPy.",
        )
