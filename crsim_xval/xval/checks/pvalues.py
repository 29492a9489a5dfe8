"""The result's p-values and decisions, against the other side's and by themselves."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from crsim_xval._results import Notice, plain
from crsim_xval._version import __version__
from crsim_xval.inference.bootstrap import KEPT_REPLICATES, Hypothesis, decide
from crsim_xval.xval import tolerances
from crsim_xval.xval.checks import resampling
from crsim_xval.xval.checks.estimates import shared_hypotheses, tied_nulls
from crsim_xval.xval.differences import (
    BadAnswer,
    Gap,
    NotChecked,
    compare,
    equal,
    items,
    numbers,
)
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.stated_result import Document, tests_of
from crsim_xval.xval.tolerances import ROUNDING, PValue

OVERALL = "overall"
_AS_GIVEN = ("horizon", "window", "at", "landmark", "any_event", "alpha", "n_resamples")


@dataclass(frozen=True)
class PValues:
    """One p-value on each side.

    Attributes
    ----------
    ours : float
        The result's own.
    theirs, their_resamples
        From their own random stream; with no resamples, their exact one.
    exact : float or None
        Theirs with no Monte Carlo error. If there is one, ours is held to it.
    passing : pair
        The range in which ours would have passed: how large an error could go unseen.
    """

    test: str
    ours: float
    theirs: float
    their_resamples: int
    exact: float | None
    passing: tuple[float, float]

    def cells(self) -> list[str]:
        """Return the row that is printed."""
        is_drawn = self.exact is None
        theirs = self.theirs if self.exact is None else self.exact
        return [
            *(self.test, f"{self.ours:.4f}", f"{theirs:.4f}"),
            f"{self.their_resamples:,}" if is_drawn else "exact",
            "{:.4f} to {:.4f}".format(*self.passing),
        ]


def _our_rows(run: PairedRun) -> list[Document]:
    return items(run.stated.tests, len(run.labels), "p-values in ours")


def ours(run: PairedRun, row: Document | None = None) -> PValue:
    """Return one of the result's p-values, by default the overall one."""
    document = run.stated.document
    (value,) = numbers((row or document)["pvalue"], "our p-value", 1).tolist()
    return run.our_pvalue(value, document["method"] != "analytic")


def our_tests(run: PairedRun) -> list[PValue]:
    return [ours(run, row) for row in _our_rows(run)]


def _from_table(run: PairedRun, row: Any) -> PValue:
    if row.get("pvalue") is None:
        raise NotChecked(run.why_no_resamples())
    return PValue.known(row["pvalue"], row["how"])


def their_tests(run: PairedRun) -> list[PValue]:
    """Return each test's p-value from R's table, or else from a plugin's function."""
    if run.has_table:
        rows = tests_of(run.theirs("test"), run.stated.asked)
        return [_from_table(run, r) for r in items(rows, len(run.labels), "tests")]
    return [_from_plugin(run, p) for p in resampling.their_pvalues(run).tolist()]


def theirs(run: PairedRun) -> PValue:
    """Return their overall p-value."""
    if run.has_table:
        return _from_table(run, run.theirs("test"))
    if run.question.any_event is not None:
        raise NotChecked("the protocol of plugins has no test of the causes together")
    return _from_plugin(run, resampling.their_overall(run))


def _from_plugin(run: PairedRun, value: float) -> PValue:
    return PValue(value, 0 if run.question.is_by_limits else run.their_resamples)


def pvalues(run: PairedRun) -> Iterator[Gap]:
    """Each is that of its own test."""
    tied = tied_nulls(run)
    rows = zip(run.labels, their_tests(run), our_tests(run), strict=True)
    if len(tied) == len(run.labels):
        raise NotChecked("the two sides chose different nulls")
    for label, other, mine in rows:
        if label not in tied:
            yield run.compare_pvalues(mine, other, label)


def any_event_pvalues(run: PairedRun) -> Iterator[Gap]:
    """It is that of the same test on the tested causes merged."""
    other = run.theirs("test")["any_event"]
    for mine in _together(run):
        pieces = (row.get("pieces") or () for row in (mine, other))
        for row, theirs in ((mine, other), *zip(*pieces, strict=False)):
            yield run.compare_pvalues(ours(run, row), _from_table(run, theirs), "any")


def _together(run: PairedRun) -> list[Document]:
    """Return the row of the causes together, if it was tested."""
    if run.question.any_event is None:
        return []
    return items([*filter(None, [run.stated.document.get("any_event")])], 1, "row")


def global_pvalue(run: PairedRun) -> Iterator[Gap]:
    """The global p-value is the largest of the tests' p-values."""
    # If every test passes so does the largest, so this adds no false alarms.
    other = theirs(run)
    if tied_nulls(run):
        raise NotChecked("the two sides chose different nulls")
    yield run.compare_pvalues(ours(run), other, OVERALL)


def _their_decision(run: PairedRun, other: PValue) -> bool | None:
    """Return None if their p-value is too near alpha, or too rough, to decide."""
    lowest, highest = tolerances.passing(PValue(0.0), other, run.risk())
    alpha = run.question.alpha
    return None if lowest < alpha <= highest or tied_nulls(run) else highest < alpha


def is_confirmed(run: PairedRun) -> bool:
    """Say whether the other side reaches the result's decision beyond doubt."""
    try:
        return _their_decision(run, theirs(run)) is run.stated.document["similar"]
    except (NotChecked, BadAnswer):
        return False


def decisions(run: PairedRun) -> Iterator[Gap]:
    """Similarity is shown if p is below alpha."""
    document, alpha = run.stated.document, run.question.alpha
    rows = [(OVERALL, document)]
    if run.question.combine == "each":
        rows += zip(run.labels, _our_rows(run), strict=True)
        rows += [(f"cause {cause['cause']}", cause) for cause in document["causes"]]
    for whole in _together(run):
        rows += [("any", row) for row in (whole, *whole["pieces"])]
    for label, row in rows:
        pvalue = ours(run, row).value
        where = f"{label}, similar with p = {pvalue:.4g} and alpha = {alpha:g}"
        yield equal(row["similar"], pvalue < alpha, where, "decision")


def exact_pvalues(run: PairedRun) -> Iterator[Gap]:
    """Resamples are drawn from the null, and censored by the censoring model."""
    # Draw more on our side, so that a bias within the result's noise shows.
    others = their_tests(run)
    if all(other.n_resamples for other in others):
        raise NotChecked("R has no exact route for these data")
    count = tolerances.more_resamples(run.n_resamples, run.effort)
    rows = zip(run.labels, shared_hypotheses(run), others, strict=True)
    for label, hypothesis, other in rows:
        if not other.n_resamples:
            share = run.bootstrap(hypothesis, count, run.seed).pvalue
            label += f", {count:,} resamples"
            yield run.compare_pvalues(PValue(share, count), other, label)


def settings(run: PairedRun) -> Iterator[Gap]:
    """The options are those that were given."""
    asked, document = run.stated.asked, run.stated.document
    stated = document["settings"]
    for name in _AS_GIVEN:
        if (given := asked.get(name, getattr(run.question, name))) is not None:
            yield compare(stated.get(name) or 0, plain(np.ravel(given)), name, ROUNDING)
    for name in ("scale", "combine", "method"):
        yield equal(stated[name], getattr(run.question, name), name)
    if isinstance(asked.get("rng"), int):
        yield equal(document["seed"], asked["rng"], "seed")


def arithmetic(run: PairedRun) -> Iterator[Gap]:
    """An overall p-value is the largest, and its error is that of a share."""
    document, rows = run.stated.document, _our_rows(run)
    is_each, together = run.question.combine == "each", _together(run)
    wholes = [(OVERALL, document, rows + together)]
    wholes += [
        (f"cause {cause['cause']}", cause, cause["pieces"] or [cause])
        for cause in document["causes"] * is_each + together
    ]
    for label, whole, parts in wholes:
        largest = max(ours(run, part).value for part in parts)
        yield compare(whole["pvalue"], largest, f"{label}, largest p-value", ROUNDING)
        for row in (whole, *parts):
            error = ours(run, row).standard_error
            yield compare(row["mc_error"], error, f"{label}, mc_error", ROUNDING)


def _repeated(run: PairedRun, hypothesis: Hypothesis) -> float:
    count, seed = run.n_resamples, run.stated.document["seed"] or 0
    if run.stated.document["method"] == "analytic":
        return decide(hypothesis, "analytic", count, seed).pvalue
    outcome = run.bootstrap(hypothesis, count, seed)
    if count > KEPT_REPLICATES or outcome.replicates is None:
        return outcome.pvalue
    return resampling.recount(outcome.replicates, hypothesis.observed, outcome.pvalue)


def repeat(run: PairedRun) -> Iterator[Gap]:
    """The same seed gives the same p-values."""
    # Tie the result to the sampler that the other checks examine.
    stated = run.stated
    if stated.document["version"] != __version__:
        raise NotChecked("another version wrote it, which may draw differently")
    if run.question.combine == "max" and _together(run):
        raise NotChecked("the document holds only the larger of two p-values")
    for label, given, null in zip(
        run.labels, our_tests(run), run.hypotheses, strict=True
    ):
        again, tolerance = _repeated(run, null), ROUNDING
        if stated.result is None:  # it may have been drawn by another NumPy
            errors = [p.standard_error for p in (given, given._replace(value=again))]
            tolerance = tolerances.OPTIMISED + tolerances.REDRAWN * max(errors)
        detail = f"{label}: stated {given.value:.6g}, repeated {again:.6g}"
        yield Gap(abs(given.value - again), tolerance, detail)


def notices(run: PairedRun) -> Iterator[Notice]:
    """Warn of tied nulls, and of a saved p-value that its own seed does not give."""
    for label in tied_nulls(run):
        yield Notice(
            "null-not-unique",
            f"For {label}, several nulls are equally likely and the two sides chose "
            "differently. The bootstraps here use their choice, so the result's "
            "p-value may rightly differ from theirs.",
        )
    if not (run.stated.result or run.question.is_by_limits):
        with suppress(NotChecked, BadAnswer):
            for gap in [gap for gap in repeat(run) if gap.difference > 1e-6][:1]:
                yield Notice(
                    "result-not-repeated",
                    f"The seed now gives another p-value ({gap.detail}). The document "
                    "was edited, or drawn by another version of NumPy.",
                )


def side_by_side(run: PairedRun) -> tuple[PValues, ...]:
    try:
        pairs = our_tests(run), their_tests(run)
    except (NotChecked, BadAnswer):
        return ()
    drawn: list[float | None] = [None] * len(run.labels)
    if not run.question.is_by_limits:
        with suppress(NotChecked, BadAnswer):
            drawn = resampling.their_pvalues(run).tolist()
    rows = zip(run.labels, *pairs, drawn, strict=True)
    return tuple(_pair(run, *row) for row in rows)


def overall(run: PairedRun) -> PValues | None:
    try:
        pair = ours(run), theirs(run)
    except (NotChecked, BadAnswer):
        return None
    return _pair(run, OVERALL, *pair)


def _pair(
    run: PairedRun, test: str, mine: PValue, other: PValue, drawn: float | None = None
) -> PValues:
    """Beside an exact p-value stands their resampled one, `drawn`, if any."""
    lowest, highest = tolerances.passing(mine, other, run.risk())
    exact = None if other.n_resamples else other.value
    if exact is not None and drawn is not None:
        other = PValue(drawn, run.their_resamples)
    passing = max(lowest, 0.0), min(highest, 1.0)
    return PValues(test, mine.value, other.value, other.n_resamples, exact, passing)
