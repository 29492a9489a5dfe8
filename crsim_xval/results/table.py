"""The table for a paper: counts, risks, the contrast, the margin and the decision."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from crsim_xval._text import listing
from crsim_xval.estimands import risk
from crsim_xval.estimands.base import Estimand, percentage
from crsim_xval.inference.rows import Cause, CauseRisks, Comparison, RiskRow
from crsim_xval.results import captions
from crsim_xval.results.conclusion import (
    adjustment,
    conditions,
    decision,
    pvalue_text,
    scope,
)
from crsim_xval.results.fields import Findings
from crsim_xval.results.labels import group_labels, sentences, time_label
from crsim_xval.results.text import is_at_worst_time

if TYPE_CHECKING:
    import pandas as pd

_Row = tuple[str, Sequence[int], CauseRisks | None, Comparison | None]


def paper_table(result: Findings, groups: Sequence[str] = ()) -> "pd.DataFrame":
    """Return cells of text, with ``attrs["caption"]``. `groups` renames the two."""
    import pandas as pd

    names = list(groups) or group_labels(result.analysis.data)
    rows = [_cells(result, names, row) for row in _rows(result)]
    columns = dict.fromkeys(name for row in sorted(rows, key=len)[::-1] for name in row)
    frame = pd.DataFrame(rows, columns=list(columns)).fillna("")
    frame.attrs["caption"] = caption(result, names)
    return frame


def confidence(result: Findings) -> str:
    return f"{100 * (1 - 2 * result.settings['alpha']):.10g}%"


def quotable(row: Comparison) -> Comparison | RiskRow:
    """Return the contrast at the last time compared, which the data did not pick."""
    return row.at[-1] if isinstance(row, Cause) and row.at else row


def figure(estimand: Estimand, value: float, margin: float, extra: int = 0) -> str:
    """Format a contrast as finely as its margin calls for, with no exponent."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else estimand.shown(value, margin)
    if estimand.percent or estimand.is_ratio:
        text = estimand.shown(value, margin, extra)
        return np.format_float_positional(float(text)) if "e" in text else text
    decimals = max(1, 2 - math.floor(math.log10(margin))) + extra
    return f"{round(value, decimals) + 0:.{decimals}f}"


def margin_limits(estimand: Estimand, side: str, margin: float) -> tuple[float, ...]:
    """Return the values that a contrast must not reach, the lower first."""
    lower = 1 / margin if estimand.is_ratio else -margin
    return {"less": (margin,), "greater": (lower,)}.get(side, (lower, margin))


def with_interval(
    estimand: Estimand, estimate: float, interval: Sequence[float], margin: float
) -> str:
    """Add a digit if rounding would put a limit on the margin."""
    ends = margin_limits(estimand, "two-sided", margin)
    edges = {figure(estimand, end, margin) for end in ends}
    extra = any(figure(estimand, limit, margin) in edges for limit in interval)
    figures = (figure(estimand, v, margin, extra) for v in (estimate, *interval))
    return "{} ({} to {})".format(*figures)


def typical_margin(result: Findings, row: Comparison) -> float:
    """Return a row's margin, or the largest if it has none."""
    largest = max(result.analysis.margins.values())
    return largest if math.isnan(row.margin) else row.margin


def risk_text(result: Findings, row: CauseRisks, group: int) -> str:
    """Write a group's risk and its interval in percent."""
    typical = max(max(other.risk) for other in result.risks or [row]) or 1
    shares = row.risk[group], *row.risk_interval[group]
    return "{} ({} to {})".format(*(percentage(share, typical) for share in shares))


def bound_text(result: Findings, row: Cause) -> str:
    """Write the bound on the side that is tested, and never as the margin itself."""
    estimand, margin = result.analysis.estimand, typical_margin(result, row)
    bound = row.bound or 0.0
    is_close = figure(estimand, bound, margin) == figure(estimand, margin, margin)
    if row.alternative == "greater":
        bound = estimand.to_margin(-estimand.to_distance(bound))
    return figure(estimand, bound, margin, 3 * is_close)


def _rows(result: Findings) -> Iterator[_Row]:
    """Yield each row's title, events, risks and test. The tested causes come first."""
    data, risks = result.analysis.data, {row.cause: row for row in result.risks or ()}

    def tested(title: str, cause: Cause, own: CauseRisks | None) -> Iterator[_Row]:
        yield title, cause.events, own, cause
        for piece in cause.pieces:
            span = f"{piece.start:g} to {piece.end:g} {data.time_unit or ''}"
            yield f"{title}, {span.strip()}", piece.events, None, piece

    for cause in result.causes:
        title = captions.cause_title(cause.cause)
        yield from tested(title, cause, risks.get(cause.cause))
    if result.any_event:
        is_all = len(result.causes) == len(data.causes)
        title = "Any cause" if is_all else captions.ANY_TESTED
        merged, own = result.analysis.merged, None
        if result.risks and merged:
            own = result.analysis.risk_row(merged, result.risks[0].time)
        yield from tested(title, result.any_event, own)
    for name, events in zip(data.causes, data.events.T.tolist(), strict=True):
        if name not in result.settings["causes"]:
            yield captions.cause_title(name), events, risks.get(name), None


def _cells(result: Findings, names: Sequence[str], line: _Row) -> dict[str, str]:
    title, events, risks, row = line
    analysis, cells = result.analysis, {"Cause": title}
    limits = f"({confidence(result)} CI)"
    if risks and analysis.at:  # a later horizon may hold more
        events = risks.events
    for g, (name, group) in enumerate(zip(names, result.groups, strict=True)):
        cells[f"{name}: events"] = f"{events[g]:,} of {group.n:,}"
        if result.risks:
            by = time_label(analysis.data, result.risks[0].time)
            what = captions.qualified(analysis, "risk").lower()
            text = risk_text(result, risks, g) if risks else ""
            cells[f"{name}: {what} by {by}, % {limits}"] = text
    estimand, margin = analysis.estimand, max(analysis.margins.values())
    heading = f"{captions.contrast_title(analysis)} {limits}"
    if risks and estimand.estimate == risk.ESTIMAND.estimate:
        cells[heading] = with_interval(estimand, risks.estimate, risks.interval, margin)
    if row is None:
        return cells | {"Decision": "not tested"}
    return cells | _test_cells(result, row, heading)


def _test_cells(result: Findings, row: Comparison, heading: str) -> dict[str, str]:
    analysis, estimand, cells = result.analysis, result.analysis.estimand, {}
    margin = typical_margin(result, row)
    amounts = row.intensity or getattr(row, "time_lost", None)
    if amounts and not (is_at_worst_time(result) or estimand.is_ratio):
        cells[captions.qualified(analysis, estimand.compared)] = " and ".join(
            figure(estimand, amount, margin) for amount in amounts
        )
    if is_at_worst_time(result) and not analysis.question.is_by_limits:
        # An interval at a time that the data picked would mislead.
        title = captions.contrast_title(analysis)
        largest = f"Largest fitted {title[0].lower()}{title[1:]}"
        cells[largest] = figure(estimand, row.statistic, margin)
    else:
        shown = quotable(row)
        cells[heading] = with_interval(estimand, shown.estimate, shown.interval, margin)
        if is_at_worst_time(result) and isinstance(row, Cause):
            cells["Bound"] = bound_text(result, row)
    if getattr(row, "pieces", ()):  # its other figures are those of the worst interval
        cells = dict.fromkeys(cells, "")
    if math.isnan(row.margin):
        return cells | {"Decision": "not tested"}
    side = getattr(row, "alternative", "two-sided")
    cells["Margin"] = _margin(estimand, margin, side)
    pvalue, word = verdict(result, row)
    return cells | {"p-value": pvalue, "Decision": word}


def verdict(result: Findings, row: Comparison) -> tuple[str, str]:
    """Return a row's p-value and decision, or those of a test of all rows at once."""
    if row.pvalue is None:
        jointly = "similar" if result.similar else "not shown"
        return pvalue_text(result, result.pvalue), f"{jointly} (joint test)"
    return pvalue_text(result, row.pvalue), decision(row)


def _margin(estimand: Estimand, margin: float, side: str) -> str:
    size = np.format_float_positional(
        margin * (100 if estimand.percent else 1), 12, fractional=False, trim="-"
    )
    lower = f"1/{size}" if estimand.is_ratio else f"-{size}"
    both = f"{lower} to {size}" if estimand.is_ratio else f"±{size}"
    return {"less": f"below {size}", "greater": f"above {lower}"}.get(side, both)


def caption(result: Findings, names: Sequence[str]) -> str:
    """Say all that a reader of the table alone must know."""
    analysis, data = result.analysis, result.analysis.data
    end = analysis.at[-1] if analysis.at else data.horizon
    span = f"up to {time_label(data, end)}" if end else "over all of follow-up"
    by = result.risks and f"by {time_label(data, result.risks[0].time)}"
    when = f" {by}" if by and result.causes[0].at else ""
    unit = captions.contrast_unit(analysis)
    is_bounded = is_at_worst_time(result) and analysis.question.is_by_limits
    clusters = [f"{group.clusters:,}" for group in result.groups if group.clusters]
    return sentences(
        [
            f"The test compares {analysis.estimand.compared} {scope(analysis)}.",
            f"Events are counted {span}{', unweighted' * bool(adjustment(analysis))}.",
            f"Risks are Aalen-Johansen estimates {by}." if by else "",
            f"The {captions.contrast_name(analysis)}{when} is "
            f"{captions.direction(analysis, list(names))}{unit and ', in '}{unit}.",
            "The bound is the least favourable confidence limit at any time compared "
            "(if two-sided, without its sign); it must be within the margin."
            * is_bounded,
            f"The limits allow for clusters ({listing(clusters)})." if clusters else "",
            *conditions(analysis),
            captions.caveats(result.warnings),
            "CI, confidence interval.",
        ]
    )
