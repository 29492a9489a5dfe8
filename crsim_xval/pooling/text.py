"""The table of a pooling decision, and how to read it."""

from crsim_xval._text import Block, Table, listing, number, pvalue_text
from crsim_xval.estimands.base import percentage
from crsim_xval.pooling.fields import Findings, PairComparison, name_of
from crsim_xval.results import captions
from crsim_xval.results.conclusion import interval_name
from crsim_xval.results.labels import sentences, time_label
from crsim_xval.results.text import assumptions, is_at_worst_time

ADD_UP = "causes-add-up"
_MOST_SETS_SHOWN = 20


def shown_pvalue(result: Findings, pvalue: float, is_adjusted: bool = False) -> str:
    """Format a p-value. A count of 0 bounds an adjusted one less tightly."""
    resamples = None
    if any(test.method == "bootstrap" for test in result.tests):
        shares = len(result.comparisons) if is_adjusted else 1
        resamples = max(result.settings["n_resamples"] // shares, 1)
    return pvalue_text(pvalue, result.settings["alpha"], resamples)


def verdict(row: PairComparison) -> str:
    """Give a comparison's decision in a word or two."""
    if not row.similar:
        return "not tested" if row.reason else "not shown"
    is_two_sided = all(cause.alternative == "two-sided" for cause in row.tested)
    return "similar" if is_two_sided else "no worse"


def own_warnings(result: Findings, row: PairComparison) -> str:
    """Name a row's warnings, bar those of the data, which every row has."""
    if row.test is None or row.reason:
        return "not-tested"
    own = (w.code for w in row.test.warnings if w not in result.warnings)
    return ", ".join(dict.fromkeys(own))


def legend(result: Findings) -> str:
    """Say how to read the table."""
    test = result.tests[0]
    analysis, unit = test.analysis, captions.contrast_unit(test.analysis)
    contrast = captions.direction(analysis, ["the first group", "the second"])
    name = captions.contrast_name(analysis)
    text = f"The {name} is {contrast}{unit and ', in '}{unit}."
    if is_at_worst_time(test) and test.causes[0].bound is not None:
        text += (
            " Its bound is the worst confidence limit at any time compared, and must "
            "be within the margin."
        )
    return text


def table(result: Findings) -> Table:
    """Return one row a comparison."""
    rows = [_cells(result, row) for row in result.comparisons]
    header = [name for name in max(rows, key=len) if any(r.get(name) for r in rows)]
    cells = [[row.get(name, "") for name in header] for row in rows]
    return Table(header, cells, labels=header.index("n"))


def _cells(result: Findings, row: PairComparison) -> dict[str, str]:
    cells = {"groups": " / ".join(row.groups), "subgroup": row.stratum or ""}
    sizes = {"n": " / ".join(f"{n:,}" for n in row.n)}
    if (test := row.test) is None:
        return cells | sizes | {"decision": verdict(row)}
    cause, analysis = row.weakest, test.analysis
    cells["weakest cause"] = name_of(cause, row)
    cells["n"] = " / ".join(f"{group.n:,}" for group in test.groups)
    effective = (number(g.effective_n) for g in test.groups if g.effective_n)
    cells["effective n"] = " / ".join(effective)

    names = test.settings["causes"] if cause is test.any_event else [cause.cause]
    risks = [found for found in test.risks or () if found.cause in names]
    pair = [sum(found.risk[group] for found in risks) for group in range(2)]
    shares = " / ".join(f"{percentage(risk, max(pair) or 1)}%" for risk in pair)
    by = f" by {time_label(analysis.data, risks[0].time)}" if risks else ""
    if result.has_one_time:
        cells[f"risks{by}"] = shares
    else:
        cells["risks"] = (shares + by) * bool(risks)

    estimand = analysis.estimand
    estimate, lower, upper = (
        estimand.shown(x, cause.margin) for x in (cause.estimate, *cause.interval)
    )
    if not is_at_worst_time(test):
        name = f"{estimand.estimate} ({interval_name(analysis)})"
        cells[name] = f"{estimate} ({lower} to {upper})"
    elif cause.bound is None:
        cells[f"largest {estimand.estimate}"] = estimate
    else:
        sign = -1 if cause.alternative == "greater" else 1
        bound = estimand.to_margin(sign * estimand.to_distance(cause.bound))
        cells["bound"] = estimand.shown(bound, cause.margin)
    is_decided = not row.reason
    return cells | {
        "p-value": shown_pvalue(result, row.pvalue) * is_decided,
        "Holm": shown_pvalue(result, row.adjusted_pvalue, True) * is_decided,
        "decision": verdict(row),
        "warnings": own_warnings(result, row) * is_decided,
    }


def sets(result: Findings) -> list[Block]:
    """List the sets that may be pooled, where the conclusion does not."""
    if result.similar or result.settings["reference"] is not None or not result.sets:
        return []
    doubted = [{*row.groups} for row in result.comparisons if row.warns(ADD_UP)]
    rows = []
    for names in result.sets[:_MOST_SETS_SHOWN]:
        adds_up = any(pair <= {*names} for pair in doubted)
        rows.append([listing(names) + " (but the causes add up)" * adds_up])
    if more := len(result.sets) - len(rows):
        rows.append([f"(the result's sets has {more:,} more)"])
    return [Table(["The largest sets that may be pooled, each on its own:"], rows)]


def method(result: Findings) -> str:
    """Say how the pairs were decided, and what was taken for granted."""
    analysis, count = result.tests[0].analysis, len(result.comparisons)
    parts = [
        "To claim that all comparisons pass needs no adjustment. To pick those that "
        f"pass, the p-values are adjusted for all {count:,} by Holm's (1979) rule; "
        "confidence limits are not." * (count > 1)
    ]
    if analysis.question.is_by_limits:
        parts.append(assumptions(analysis))
    elif result.seed is not None:
        parts.append(f"Seed: {result.seed}.")
    return sentences(parts)
