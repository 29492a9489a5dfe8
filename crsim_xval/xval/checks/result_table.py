"""Every field of a result against the table that R works out from the question.

The document itself is walked, so a new field is compared, or else named as unchecked.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from crsim_xval.estimators.censoring import last_time
from crsim_xval.results.model_check import CONTRADICTED, RESTS_ON_MODEL
from crsim_xval.xval.checks.estimates import tied_nulls
from crsim_xval.xval.differences import Gap, NotChecked, compare, equal
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.stated_result import Document, other_data
from crsim_xval.xval.tolerances import AT_A_MAXIMUM, OPTIMISED, ROUNDING, SMALL_PVALUE

# The fields of each check. A table that is named here goes to its check whole.
FIELDS_OF_CHECK = {
    "groups": ("groups", "censoring"),
    "margins": ("causes", "any_event", "cause", "margin", "alternative"),
    "events": ("events", "pieces", "start", "end", "exposure"),
    "intensities": ("intensity", "null_intensity", "parameters"),
    "risks": ("risk", "time_lost", "at"),
    "estimates": ("estimate", "statistic", "time"),
    "intervals": ("interval", "bound", "std_error"),
    "proportionality": ("proportionality",),
    "risk_table": ("risks",),
    "balance": ("balance",),
    "crude": ("crude",),
    "second_opinion": ("second_opinion",),
}
_CHECK_OF = {key: check for check, keys in FIELDS_OF_CHECK.items() for key in keys}
_ROWS_OF_TESTS = ("causes", "any_event", "pieces", "at")
# Those that pvalues.py examines, and those that hold no figure of the result.
_ELSEWHERE = ("pvalue", "mc_error", "similar", "settings", "seed", "schema")
_WORDS = ("version", "method", "warnings", "remedies", "notes", "message", "test")
_EXACT = ("n", "exposure", "margin", "start", "end", "events", "at_risk", "censored")
_WARNING_OF = {"unconfirmed": RESTS_ON_MODEL, "contradicted": CONTRADICTED}


class Field(NamedTuple):
    """One field of a row on both sides. It has no `check` if R does not know it."""

    check: str | None
    label: str
    key: str
    ours: Document
    theirs: Document


def _rows(value: Any) -> list[Document]:
    rows = value if isinstance(value, list) else [value]
    return [row for row in rows if isinstance(row, Mapping)]


def walk(
    ours: Document, theirs: Document, label: str = "", table: str | None = None
) -> Iterator[Field]:
    for key, value in ours.items():
        if key in _WORDS or (key in _ELSEWHERE and table is None):
            continue
        check = table or _CHECK_OF.get(key, "estimates")
        mine, other = _rows(value), _rows(theirs.get(key))
        if key not in theirs and (table or key not in _CHECK_OF) and _figures(value):
            yield Field(None, label, key, ours, theirs)
        elif len(mine) != len(other):
            sizes = ({f"rows of {key}": len(rows)} for rows in (mine, other))
            yield Field(check, label, f"rows of {key}", *sizes)
        elif not mine and (_figures(value) or _figures(theirs.get(key))):
            yield Field(check, label, key, ours, theirs)
        for place, pair in enumerate(zip(mine, other, strict=False), start=1):
            names = [pair[0][k] for k in ("cause", "name", "covariate") if k in pair[0]]
            where = f"{label}{key}[{names[0] if names else place}]."
            yield from walk(*pair, where, None if key in _ROWS_OF_TESTS else check)


def _figures(value: Any) -> list[Any]:
    """Flatten a field. What JSON writes as null is NaN in a list, or else nothing."""
    if isinstance(value, list):
        return [x for item in value for x in _figures(item) or [math.nan]]
    is_null = value is None or (isinstance(value, float) and not math.isfinite(value))
    return [] if is_null else [value]


def _fields(run: PairedRun) -> list[Field]:
    def find() -> list[Field]:
        document = dict(run.stated.document)
        if run.stated.result is None:  # it does not say whether the check was wanted
            document = {k: v for k, v in document.items() if v is not None}
        if not (document["similar"] or document.get("second_opinion")):
            document.pop("second_opinion", None)
        return list(walk(document, run.theirs("test")))

    return list(run.calls.once("fields", find))


def gap_of(run: PairedRun, label: str, key: str, ours: Document, theirs: Any) -> Gap:
    """Compare one field, to the tolerance and against the natural size of its kind."""
    mine, other = (_figures(row.get(key)) or [math.nan] for row in (ours, theirs))
    is_word = any(isinstance(value, str) for value in (*mine, *other))
    if is_word or len(mine) != len(other) or key.startswith("rows of"):
        gap = equal(ours.get(key), theirs.get(key), f"{label}{key}")
        if gap.difference and run.stated.is_saved and key != "verdict":
            raise other_data(gap.detail)  # its form is wrong, and not a figure
        return gap
    data, is_fitted = run.analysis.data, not run.question.is_by_limits
    lower, upper = theirs.get("interval") or (0, 0)
    precision = min(upper - lower, 1.0) if math.isfinite(upper - lower) else 0.0
    is_timed = data.samples is not None or data.horizon is not None
    end = last_time(data) if is_timed else 1.0
    floor = {
        **dict.fromkeys(("estimate", "interval", "bound", "std_error"), precision),
        **dict.fromkeys(("intensity", "null_intensity"), 1 / data.exposure.max()),
        **dict.fromkeys(("risk", "risk_interval"), 1 / run.n_subjects),
        **dict.fromkeys(("pvalue", "proportionality"), SMALL_PVALUE),
        **dict.fromkeys(("before", "after"), 0.1),
        **{"statistic": precision or 1e-3, "time": end, "slope": 1 / end},
    }.get(key, 0.0)
    tolerance = OPTIMISED
    if key in _EXACT or (key == "risk" and not data.covariates):
        tolerance = ROUNDING
    elif is_fitted and "intensity" in theirs and theirs.get("time") is not None:
        # What is read off at a maximum is no more precise than its place.
        tolerance = OPTIMISED if key in ("estimate", "statistic") else AT_A_MAXIMUM
    return compare(mine, other, f"{label}{key}", tolerance, floor)


def figures(check: str, run: PairedRun) -> Iterator[Gap]:
    """R works this out from the data and the options as they were given."""
    for field in _fields(run):
        is_tied = field.key == "null_intensity" and tied_nulls(run)
        if field.check == check and not is_tied:
            yield gap_of(run, *field[1:])
    document, table = run.stated.document, run.theirs("test")
    if check == "margins" and isinstance(document["settings"]["margin"], Mapping):
        theirs = {row["cause"]: row["margin"] for row in table["causes"]}
        for cause, margin in document["settings"]["margin"].items():
            yield compare(margin, theirs.get(cause, 0), f"settings, {cause}", ROUNDING)
    if check == "second_opinion" and document.get(check) and table.get(check):
        codes = {warning["code"] for warning in document["warnings"]}
        for verdict, code in _WARNING_OF.items():
            is_due = verdict == table[check]["verdict"]
            yield equal(code in codes, is_due, f"warns {code}")


def others(run: PairedRun) -> Iterator[Gap]:
    """Name the fields that R does not work out."""
    if keys := dict.fromkeys(f.key for f in _fields(run) if f.check is None):
        raise NotChecked(f"R has no counterpart for {', '.join(keys)}")
    return iter(())
