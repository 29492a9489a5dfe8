"""The similarity test, put into words and tables."""

import math
from collections.abc import Mapping, Sequence

from crsim_xval._text import Block, Table, listing, name_causes, number
from crsim_xval.estimands.base import ByLimits, percentage
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.rows import (
    Cause,
    CauseRisks,
    Comparison,
    Estimate,
    Group,
    RiskRow,
)
from crsim_xval.results.conclusion import (
    adjustment,
    aim,
    conclusion,
    decision,
    family_names,
    interval_name,
    pvalue_text,
)
from crsim_xval.results.fields import Findings
from crsim_xval.results.labels import group_label, group_labels, sentences, time_label

__all__ = ["conclusion", "pvalue_text"]

TOGETHER = "(any of these)"


def describe(result: Findings) -> list[Block]:
    """Return the risks, the test, the conclusion and how it was reached."""
    opinion = result.second_opinion
    is_misread = any(w.code == "margin-is-not-a-risk" for w in result.warnings)
    is_confirmed = opinion and opinion.verdict == "confirmed" and not is_misread
    return [
        heading(result),
        *risks(result.analysis, result.risks),
        *contrasts_at_times(result),
        legend(result),
        table(result),
        *fits(result),
        conclusion(result),
        *([opinion.message] if opinion and is_confirmed else []),
        *case_mix(result),
        procedure(result),
        *([" ".join(result.notes)] if result.notes else []),
    ]


def heading(result: Findings) -> str:
    """Name the groups, and say how to read the pairs."""
    data = result.analysis.data

    def described(group: Group) -> str:
        facts = [f"n = {group.n:,}"]
        facts += [f"{group.clusters:,} clusters"] if group.clusters else []
        facts += (
            [f"effective size {number(group.effective_n)}"] if group.effective_n else []
        )
        if not result.analysis.question.is_by_limits:
            facts.append(f"person-time {number(group.exposure, 4)}")
        return f"{group_label(data, group.name)} ({', '.join(facts)})"

    first, second = map(described, result.groups)
    joint = "to" if aim(result.analysis) == "non-inferiority" else "and"
    return (
        f"{aim(result.analysis).capitalize()} of {first} {joint} {second}. "
        f"Pairs read {' / '.join(group_labels(data))}."
    )


def risks(analysis: Analysis, rows: Sequence[CauseRisks] | None) -> list[Block]:
    """Return every cause's risks at one time, and their difference."""
    if not rows:
        return []
    typical = max(max(row.risk) for row in rows) or 1
    data, (first, second) = analysis.data, group_labels(analysis.data)
    how = [adjustment(analysis)]
    if analysis.question.landmark is not None:
        how.append(f"if free of any event at {time_label(data, analysis.start)}")
    caption = (
        f"Risks by {time_label(data, rows[0].time)} "
        f"({', '.join(filter(None, ['Aalen-Johansen', *how]))}), and their difference "
        f"in percentage points, {first} minus {second}:"
    )
    cells = [
        [
            row.cause,
            _counts(row.events),
            " / ".join(f"{percentage(risk, typical)}%" for risk in row.risk),
            percentage(row.estimate, typical),
            " to ".join(percentage(limit, typical) for limit in row.interval),
        ]
        for row in rows
    ]
    header = ["cause", "events", "risk", "difference", interval_name(analysis)]
    return [caption, Table(header, cells)]


def is_at_worst_time(result: Findings) -> bool:
    """Say whether the estimates are those of a time that the data picked."""
    estimand, cause = result.analysis.estimand, result.causes[0]
    if isinstance(estimand, ByLimits):
        return estimand.takes_times and len(cause.at) > 1
    return cause.time is not None


def legend(result: Findings) -> str:
    """Say how to read the test's table."""
    analysis, estimand = result.analysis, result.analysis.estimand
    first, second = group_labels(analysis.data)
    unit = "" if estimand.is_ratio else f", {estimand.unit}"
    if estimand.percent:
        unit = ", in percentage points"
    parts = [
        f"The test. The {estimand.estimate} is {first} "
        f"{'over' if estimand.is_ratio else 'minus'} {second}{unit}."
    ]
    if is_at_worst_time(result):
        parts.append(
            "The worst time is where it is least favourable. The data picked that "
            "time, so the figures there overstate a difference, and are not for "
            "quoting."
        )
        if analysis.question.is_by_limits:
            parts.append(
                "The bound is the worst confidence limit at any time compared, and "
                "must keep to the margin."
            )
    if result.any_event and result.any_event.pvalue is None:
        parts.append("The row for any of the causes is not part of the decision.")
    return " ".join(parts)


def table(result: Findings) -> Table:
    """Return one row a cause, or a cause and interval; and then the causes together."""
    rows = [
        _cells(result, label, row)
        for cause in result.causes
        for label, row in cause.rows()
    ]
    if together := result.any_event:
        rows += [
            _cells(result, TOGETHER + label.removeprefix(together.cause), row)
            for label, row in together.rows()
        ]
    header = list(dict.fromkeys(name for row in rows for name in row))
    return Table(header, [[row.get(name, "") for name in header] for row in rows])


def _cells(result: Findings, label: str, row: Comparison) -> dict[str, str]:
    analysis, estimand = result.analysis, result.analysis.estimand
    has_margin = not math.isnan(row.margin)
    margin = row.margin if has_margin else max(analysis.margins.values())
    side = getattr(row, "alternative", "two-sided")
    cells = {"cause": label, "events": _counts(row.events)}
    if pair := row.intensity or getattr(row, "time_lost", None):
        cells["intensity" if row.intensity else estimand.quantity] = " / ".join(
            map(number, pair)
        )
    interval = " to ".join(estimand.shown(limit, margin) for limit in row.interval)
    if not is_at_worst_time(result):
        cells[estimand.estimate] = estimand.shown(row.estimate, margin)
        cells[interval_name(analysis)] = interval
    else:
        cells["worst time"] = number(row.time or 0)
        cells[f"{estimand.estimate} then"] = estimand.shown(row.estimate, margin)
        if (bound := getattr(row, "bound", None)) is None:
            cells["limits then"] = interval
        else:
            is_close = estimand.shown(bound, margin) == estimand.shown(margin, margin)
            sign = -1 if side == "greater" else 1
            limit = estimand.to_margin(sign * estimand.to_distance(bound))
            cells["bound"] = estimand.shown(limit, margin, extra_digits=3 * is_close)
    if not has_margin:
        return cells
    cells["margin"] = _margin(analysis, row.margin, side)
    if row.pvalue is not None:
        cells["p-value"] = pvalue_text(result, row.pvalue)
        if result.method == "bootstrap":
            cells["MC error"] = f"{row.mc_error:.4f}"
        cells["decision"] = decision(row)
    return cells


def _margin(analysis: Analysis, margin: float, side: str) -> str:
    """Write a margin as the limit that an interval must keep to."""
    estimand = analysis.estimand
    size = f"{margin * (100 if estimand.percent else 1):.12g}"
    if side == "greater":
        return f"above {'1/' if estimand.is_ratio else '-'}{size}"
    return f"below {size}" if side == "less" else size


def _counts(counts: Sequence[int]) -> str:
    return " / ".join(f"{count:,}" for count in counts)


def risk_table(result: Findings, rows: Mapping[str, Sequence[RiskRow]]) -> Table:
    """Return each named cause's risks, and their contrast, at a few times."""
    analysis, estimand = result.analysis, result.analysis.estimand
    margin = max(analysis.margins.values())
    typical = max(max(row.risk) for table in rows.values() for row in table) or 1
    header = ["cause", "by time", "risk", estimand.estimate, interval_name(analysis)]
    cells = [
        [
            *(cause, number(row.time, 4)),
            " / ".join(f"{percentage(risk, typical)}%" for risk in row.risk),
            estimand.shown(row.estimate, margin),
            " to ".join(estimand.shown(limit, margin) for limit in row.interval),
        ]
        for cause, table in rows.items()
        for row in table
    ]
    return Table(header, cells)


def contrasts_at_times(result: Findings) -> list[Block]:
    """Return the contrasts at the times that were asked for, if there are several."""
    if len(result.settings["at"] or ()) < 2:
        return []
    rows = {cause.cause: cause.at for cause in result.causes}
    return ["At each time asked for:", risk_table(result, rows)]


def fits(result: Findings) -> list[Block]:
    """Return the table of a smooth model's parameters, if there is one."""
    families = dict(
        zip(result.analysis.data.causes, result.analysis.families, strict=True)
    )
    rows = [
        [cause.cause, families[cause.cause]]
        + [
            ", ".join(f"{name} {number(value)}" for name, value in fit.items())
            for fit in cause.parameters
        ]
        for cause in result.causes
        if cause.parameters
    ]
    header = ["cause", "family", *group_labels(result.analysis.data)]
    return [Table(header, rows, labels=4)] if rows else []


def case_mix(result: Findings) -> list[Block]:
    """Return the crude estimates beside the adjusted, and the covariates' balance."""
    if not (result.crude and result.balance):
        return []
    analysis, estimand = result.analysis, result.analysis.estimand

    def shown(row: Cause | RiskRow | Estimate, margin: float) -> str:
        lower, upper = (estimand.shown(limit, margin) for limit in row.interval)
        return f"{estimand.shown(row.estimate, margin)} ({lower} to {upper})"

    estimates = [
        [
            cause.cause,
            shown(crude, cause.margin),
            shown(cause.at[-1] if cause.at else cause, cause.margin),
        ]
        for crude, cause in zip(result.crude, result.causes, strict=True)
    ]
    differences = [
        [row.covariate, *(f"{round(d, 2) + 0:.2f}" for d in (row.before, row.after))]
        for row in result.balance
    ]
    time = result.crude[0].time
    by = "" if time is None else f" by {time_label(analysis.data, time)}"
    return [
        f"What the adjustment changed: the {estimand.estimate}{by} with its "
        f"{interval_name(analysis)}, and each covariate's standardised difference.",
        Table(["cause", "crude", "adjusted"], estimates),
        Table(["covariate", "before", "after"], differences),
    ]


def procedure(result: Findings) -> str:
    """Say which model, censoring, method and seed gave the result."""
    settings, analysis = result.settings, result.analysis
    untested = [name for name in analysis.data.causes if name not in settings["causes"]]
    rivals = f"Competing but not tested: {name_causes(untested)}." if untested else ""
    if analysis.question.is_by_limits:
        checks = [
            f"{pvalue_text(result, cause.proportionality)} for "
            f"{name_causes([cause.cause])}"
            for cause in result.causes
            if cause.proportionality is not None
            and not math.isnan(cause.proportionality)
        ]
        proportionality = (
            checks and f"P-values of the check of proportionality: {listing(checks)}."
        )
        return sentences([rivals, proportionality or "", assumptions(analysis)])
    model = f"Model: {family_names(analysis)} intensities"
    if settings["window"]:
        model += ", compared from {:g} to {:g}".format(*settings["window"])
    if settings["combine"] == "max":
        model += (
            f"; one statistic for all causes, at {number(result.statistic)} margins"
        )
    censoring = f"Censoring: {result.censoring}"
    if settings["horizon"] is not None:
        censoring += f", horizon {settings['horizon']:g}"
    method = "Method: analytic"
    if result.method == "bootstrap":
        method = f"Bootstrap: {settings['n_resamples']:,} resamples, seed {result.seed}"
    return sentences([f"{model}.", rivals, f"{censoring}. {method}."])


def assumptions(analysis: Analysis) -> str:
    """Say what the limits take for granted, and what they allow for."""
    data, propensity = analysis.data, analysis.risks.sandwich.propensity
    parts = ["Within each group, censoring is taken as independent of the events."]
    if data.is_weighted:
        parts.append("The data's weights are taken as known.")
    if propensity:
        parts.append("The limits allow for the fit of the logistic propensity.")
        if redundant := propensity.redundant:
            parts.append(
                "Left out of it, as constant or determined by the other terms: "
                f"{listing(redundant)}."
            )
    if data.is_clustered:
        parts.append(
            f"Subjects who share a value of {data.cluster_column or 'the cluster'} may "
            "depend on each other."
        )
    return " ".join(parts)
