"""The smallest margins, and the p-values on the way to them, against R's."""

import math
from collections.abc import Iterator
from typing import Any

from crsim_xval.estimands import risk
from crsim_xval.xval.checks.result_table import gap_of, walk
from crsim_xval.xval.differences import Gap, NotChecked, compare, equal, numbers
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.stated_result import Document
from crsim_xval.xval.tolerances import ROUNDING, PValue

POINTS = 10  # of a bootstrap's curve: those that are printed
_JUST_BELOW = 0.98  # a margin that is rounded up to three digits lies above this share


def _curve(run: PairedRun, row: Document) -> list[tuple[float, float]]:
    step = 1 if run.question.is_by_limits else max(len(row["margins"]) // POINTS, 1)
    return [*zip(row["margins"], row["pvalues"], strict=False)][step - 1 :: step]


def _around(run: PairedRun, row: Document) -> list[float]:
    """Return a margin that should just fail, and the one that should just pass."""
    estimand = run.analysis.estimand
    distance = estimand.to_distance(row["margin"] or 0)
    if run.question.is_by_limits or distance <= 0:
        return []
    return [estimand.to_margin(_JUST_BELOW * distance), row["margin"]]


def _rows(run: PairedRun) -> Iterator[tuple[str, Document, Any, list[PValue]]]:
    rows = run.stated.document["causes"]

    def ask() -> Any:
        run.afford_table()
        grid = {
            r["cause"]: [m for m, _ in _curve(run, r)] + _around(run, r) for r in rows
        }
        count = 0 if run.why_no_resamples() else run.their_resamples // 4
        question = run.stated.question(run.analysis.data) | {"grid": grid}
        call = run.implementation.functions["margins"]
        return run.calls.make("margins", call, question, count, run.their_seed("test"))

    answer = run.calls.once("margins", ask)
    for ours, theirs in zip(rows, answer["causes"], strict=True):
        pairs = zip(numbers(theirs["pvalues"], "p-values"), theirs["how"], strict=True)
        known = [PValue.known(p, how or {}) for p, how in pairs]
        yield (
            f"causes[{ours['cause']}].",
            ours,
            theirs | {"censoring": answer["censoring"]},
            known,
        )


def _compared(run: PairedRun, ours: float, theirs: PValue, where: str) -> Gap:
    if math.isnan(theirs.value):
        raise NotChecked(run.why_no_resamples())
    document = run.stated.document
    is_resampled = document["settings"]["method"] == "bootstrap" or any(
        warning["code"] == "analytic-fallback" for warning in document["warnings"]
    )
    return run.compare_pvalues(run.our_pvalue(ours, is_resampled), theirs, where)


def estimates(run: PairedRun) -> Iterator[Gap]:
    """R works these out from the data and the options as they were given."""
    for label, ours, theirs, _ in _rows(run):
        for key in ("statistic", "interval", "resolution"):
            yield gap_of(run, label, key, ours, theirs)
        yield gap_of(run, "", "censoring", run.stated.document, theirs)


def risk_table(run: PairedRun) -> Iterator[Gap]:
    """It is that of the test."""
    if not (rows := run.stated.document.get("risks")):
        return
    question = run.stated.question(run.analysis.data) | {"margin": run.question.margin}
    if not run.question.is_by_limits:  # spare R a bootstrap at a margin of no interest
        question |= risk.ESTIMAND.options | {"margin": 0.5, "at": rows[0]["time"]}
        question |= dict.fromkeys(("breaks", "window", "censoring"))
    table = run.calls.make("test", run.implementation.functions["test"], question, 0, 0)
    yield from (gap_of(run, *field[1:]) for field in walk({"risks": rows}, table))


def pvalues(run: PairedRun) -> Iterator[Gap]:
    """Each is that of the test at its margin."""
    for label, ours, _, known in _rows(run):
        for (margin, pvalue), theirs in zip(_curve(run, ours), known, strict=False):
            yield _compared(run, pvalue, theirs, f"{label}pvalues at {margin:.4g}")


def smallest(run: PairedRun) -> Iterator[Gap]:
    """Similarity is shown at every margin above the smallest, and not just below it."""
    document, alpha = run.stated.document, run.question.alpha
    margins = [
        math.inf if r["margin"] is None else r["margin"] for r in document["causes"]
    ]
    whole = math.inf if document["margin"] is None else document["margin"]
    yield compare(whole, max(margins), "margin", ROUNDING)
    for margin, (label, ours, theirs, known) in zip(margins, _rows(run), strict=True):
        if run.question.is_by_limits:
            is_possible = theirs["margin"] < run.analysis.estimand.largest_margin
            bound = theirs["margin"] if is_possible else None
            yield gap_of(
                run, label, "bound", {"bound": margin}, theirs | {"bound": bound}
            )
            continue
        curve = zip(ours["margins"], ours["pvalues"], strict=False)
        failing = [m for m, pvalue in curve if m > margin and pvalue >= alpha]
        yield equal(failing, [], f"{label}margins that fail above the smallest")
        if margin == math.inf:
            yield equal(
                ours["pvalues"][-1] < alpha, False, f"{label}some margin passes"
            )
        if _around(run, ours):
            below, at = known[-2:]
            yield _compared(run, max(below.value, alpha), below, f"{label}just below")
            yield _compared(run, min(at.value, alpha), at, f"{label}at the margin")
