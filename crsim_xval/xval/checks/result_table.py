"""The result's figures against the table that R works out from the question."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crsim_xval.estimators.censoring import last_time
from crsim_xval.results.model_check import CONTRADICTED, RESTS_ON_MODEL
from crsim_xval.xval.checks.estimates import tied_nulls
from crsim_xval.xval.differences import Gap, NotChecked, compare, equal, field, items
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.stated_result import Document
from crsim_xval.xval.tolerances import AT_A_MAXIMUM, OPTIMISED, ROUNDING, SMALL_PVALUE

_WARNING_OF = {"unconfirmed": RESTS_ON_MODEL, "contradicted": CONTRADICTED}


def _pairs(ours: Document, theirs: Any, key: str) -> Iterator[tuple[Any, Any]]:
    """Pair the items of a list. An empty one may be left out."""
    mine, other = ours.get(key) or [], theirs.get(key) or []
    return zip(items(mine, len(other), f"{key} in ours"), other, strict=True)


def _rows(run: PairedRun) -> Iterator[tuple[str, Document, Any]]:
    """Yield each cause, and each of its intervals or times, on both sides."""
    for ours, theirs in _pairs(run.stated.document, run.theirs("test"), "causes"):
        label = f"cause {theirs['cause']}"
        yield label, ours, theirs
        for key, word in (("pieces", "interval"), ("at", "time")):
            for place, pair in enumerate(_pairs(ours, theirs, key), start=1):
                yield f"{label}, {word} {place}", *pair


def _as_in_json(value: Any) -> Any:
    """Let NaN stand for all that JSON writes as null."""
    if isinstance(value, Mapping):
        return [_as_in_json(value[name]) for name in sorted(value)]
    if isinstance(value, list):
        return list(map(_as_in_json, value))
    is_null = value is None or (isinstance(value, float) and not math.isfinite(value))
    return math.nan if is_null else value


def _gaps(
    row: tuple[str, Any, Any], keys: Sequence[str], tolerance: float, floor: Any = 0.0
) -> Iterator[Gap]:
    label, *sides = row
    for key in keys:
        ours, theirs = (_as_in_json(_optional(side, key)) for side in sides)
        yield compare(ours, theirs, f"{label}, {key}", tolerance, floor)


def _optional(row: Any, key: str) -> Any:
    try:
        return field(row, key)
    except NotChecked:
        return None


def _tolerance(run: PairedRun, theirs: Any) -> float:
    """What is read off at a maximum is no more precise than its place."""
    is_searched = theirs.get("time") is not None and not run.question.is_model_free
    return AT_A_MAXIMUM if is_searched else OPTIMISED


def _precision(theirs: Any) -> float:
    """Return the natural size of an estimate: the width of its interval."""
    lower, upper = theirs["interval"]
    return min(upper - lower, 1.0) if math.isfinite(upper - lower) else 0.0


def groups(run: PairedRun) -> Iterator[Gap]:
    document, table = run.stated.document, run.theirs("test")
    for ours, theirs in _pairs(document, table, "groups"):
        yield equal(ours["name"], theirs["name"], "name")
        row = f"group {theirs['name']}", ours, theirs
        yield from _gaps(row, ("n", "exposure", "effective_n"), ROUNDING)
    yield equal(document["censoring"], table.get("censoring"), "censoring")


def margins(run: PairedRun) -> Iterator[Gap]:
    document, table = run.stated.document, run.theirs("test")
    names = [cause["cause"] for cause in table["causes"]]
    yield equal([cause["cause"] for cause in document["causes"]], names, "causes")
    stated = document["settings"]["margin"]
    if isinstance(stated, Mapping):
        theirs = {cause["cause"]: cause["margin"] for cause in table["causes"]}
        yield from _gaps(("the settings' margin", stated, theirs), names, ROUNDING)
    for row in _rows(run):
        yield from _gaps(row, ("margin",), ROUNDING)


def events(run: PairedRun) -> Iterator[Gap]:
    for row in _rows(run):
        yield from _gaps(row, ("events", "start", "end", "exposure"), ROUNDING)


def intensities(run: PairedRun) -> Iterator[Gap]:
    one_event = 1 / run.analysis.data.exposure
    keys = ("intensity",) if tied_nulls(run) else ("intensity", "null_intensity")
    for label, ours, theirs in _rows(run):
        row = label, ours, theirs
        yield from _gaps(row, keys, _tolerance(run, theirs), one_event)
        for mine, other in _pairs(ours, theirs, "parameters"):
            for name in other:
                floor = (name == "slope") / last_time(run.analysis.data)
                yield from _gaps((label, mine, other), [name], OPTIMISED, floor)


def risks(run: PairedRun) -> Iterator[Gap]:
    for row in _rows(run):
        yield from _gaps(row, ("risk",), ROUNDING, 1 / run.n_subjects)


def estimates(run: PairedRun) -> Iterator[Gap]:
    whole = "all causes", run.stated.document, run.theirs("test")
    yield from _gaps(whole, ("statistic",), OPTIMISED, 1e-3)
    for row in _rows(run):
        tolerance, floor = _tolerance(run, row[2]), _precision(row[2])
        yield from _gaps(row, ("estimate", "statistic"), OPTIMISED, floor)
        yield from _gaps(row, ("time",), tolerance, last_time(run.analysis.data))


def intervals(run: PairedRun) -> Iterator[Gap]:
    for row in _rows(run):
        tolerance, floor = _tolerance(run, row[2]), _precision(row[2])
        yield from _gaps(row, ("interval", "bound"), tolerance, floor)


def second_opinion(run: PairedRun) -> Iterator[Gap]:
    stated, theirs = run.stated, run.theirs("test").get("second_opinion")
    ours = stated.document.get("second_opinion")
    if ours is None and stated.result is None:
        raise NotChecked("the document has none")
    if ours is None or theirs is None:
        yield equal(ours is not None, theirs is not None, "has a second opinion")
        return
    yield equal(_optional(ours, "verdict"), theirs["verdict"], "verdict")
    row = "second opinion", ours, theirs | {"breaks": theirs.get("breaks") or []}
    yield from _gaps(row, ("pvalue",), OPTIMISED, SMALL_PVALUE)
    yield from _gaps(row, ("breaks",), OPTIMISED)
    codes = {warning["code"] for warning in stated.document["warnings"]}
    for verdict, code in _WARNING_OF.items():
        yield equal(code in codes, verdict == theirs["verdict"], f"warns {code}")
