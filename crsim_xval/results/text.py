"""The similarity test, put into words and a table."""

from collections.abc import Mapping, Sequence

from crsim_xval import _text
from crsim_xval._results import Result
from crsim_xval._text import Block, Table, listing, name_causes, number, p_phrase
from crsim_xval.inference.rows import Comparison, RiskRow
from crsim_xval.results.fields import Findings


def describe(result: Findings) -> list[Block]:
    """Return the heading, the table, the conclusion and how it was reached."""
    opinion = result.second_opinion
    notes = [" ".join(result.notes)] if result.notes else []
    return [
        heading(result),
        table(result),
        *fits(result),
        *risks_at_times(result),
        conclusion(result),
        *([opinion.message] if opinion and opinion.verdict == "confirmed" else []),
        procedure(result),
        *notes,
    ]


def heading(result: Findings) -> str:
    """Name the groups, and say how to read the pairs."""
    first, second = (
        f"{group.name} (n = {group.n:,}, "
        + (
            f"effective size {number(group.effective_n)})"
            if group.effective_n
            else f"person-time {number(group.exposure, 4)})"
        )
        for group in result.groups
    )
    a, b = (group.name for group in result.groups)
    scale, first_cause = result.analysis.scale, result.causes[0]
    meaning = "intensities are events per unit of person-time"
    if first_cause.at:
        meaning = f"risks are by time {first_cause.at[-1].time:g}"
    return (
        f"Similarity of groups {first} and {second}. Pairs read {a} / {b}, {meaning}, "
        f"and the {scale.estimate} is {a} {'over' if scale.is_ratio else 'minus'} {b}"
        + (
            ", where it is largest. The bound is the limit furthest from 0 at any time "
            "compared; similarity needs it below the margin."
            if first_cause.at
            else "."
        )
    )


def table(result: Findings) -> Table:
    """Return one row a cause, or a cause and interval."""
    rows = [
        _cells(result, label, row)
        for cause in result.causes
        for label, row in cause.rows()
    ]
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def _cells(result: Findings, label: str, row: Comparison) -> dict[str, str]:
    cells = {"cause": label, "events": " / ".join(f"{n:,}" for n in row.events)}
    if risk := getattr(row, "risk", None):
        cells["risk"] = _pair(risk)
    if row.time is not None:
        cells["largest at"] = number(row.time)
    if row.intensity:
        cells["intensity"] = _pair(row.intensity)
    cells[result.analysis.scale.estimate] = number(row.estimate)
    cells[_interval_name(result)] = " to ".join(map(number, row.interval))
    if bound := getattr(row, "bound", None):
        crosses = (float(f"{bound:.3g}") < row.margin) != (bound < row.margin)
        cells["bound"] = number(bound, 6 if crosses else 3)
    cells["margin"] = f"{row.margin:g}"
    if row.pvalue is not None:
        cells["p-value"] = pvalue_text(result, row.pvalue)
        if result.method == "bootstrap":
            cells["MC error"] = f"{row.mc_error:.4f}"
        cells["decision"] = "similar" if row.similar else "not shown"
    return cells


def _pair(values: tuple[float, float]) -> str:
    return " / ".join(map(number, values))


def _interval_name(result: Findings) -> str:
    return f"{100 * (1 - 2 * result.settings['alpha']):g}% interval"


def risk_table(result: Findings, rows: Mapping[str, Sequence[RiskRow]]) -> Table:
    """Return the risks of each cause, by its name, at a few times."""
    groups = " / ".join(group.name for group in result.groups)
    header = [
        "cause",
        "by time",
        f"risk, {groups}",
        "difference",
        _interval_name(result),
    ]
    cells = [
        [
            *(cause, number(row.time, 4), _pair(row.risk), number(row.estimate)),
            " to ".join(map(number, row.interval)),
        ]
        for cause, table in rows.items()
        for row in table
    ]
    return Table(header, cells)


def risks_at_times(result: Findings) -> list[Block]:
    """Return the risks at the times that were asked for, if there are several."""
    rows = {cause.cause: cause.at for cause in result.causes}
    return [risk_table(result, rows)] if len(result.settings["at"] or ()) > 1 else []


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
    header = ["cause", "family", *(f"group {group.name}" for group in result.groups)]
    return [Table(header, rows, labels=4)] if rows else []


def pvalue_text(result: Findings, pvalue: float) -> str:
    """Format one of the result's p-values."""
    resamples = result.settings["n_resamples"] if result.method == "bootstrap" else None
    return _text.pvalue_text(pvalue, result.settings["alpha"], resamples)


def conclusion(result: Findings) -> str:
    """State the decision in a sentence."""
    settings, evidence = result.settings, p_phrase(pvalue_text(result, result.pvalue))
    if settings["combine"] == "max" and result.mc_error:
        evidence += f", Monte Carlo error {result.mc_error:.4f}"
    level = f"at the {100 * settings['alpha']:g}% level ({evidence})"
    compared, margin = result.analysis.scale.compared, margin_phrase(result)
    scope = scope_phrase(result)
    if result.similar:
        tested = name_causes([cause.cause for cause in result.causes])
        return (
            f"Conclusion: similarity is shown {level}. For {tested}, the groups' "
            f"{compared} differ by less than {margin}, {scope}."
        )
    open_causes = [cause.cause for cause in result.causes if not cause.similar]
    which = name_causes(open_causes) if settings["combine"] == "each" else "some cause"
    meaning = "That does not mean that the groups differ by that much."
    if beyond := _beyond_the_margin(result):
        meaning = (
            f"For {name_causes(beyond)} the {_interval_name(result)} lies wholly "
            "beyond the margin: these data point to a difference that matters."
        )
    return (
        f"Conclusion: similarity is not shown {level}. For {which}, a difference in "
        f"{compared} as large as {margin} cannot be ruled out {scope}. {meaning}"
    )


def _beyond_the_margin(result: Findings) -> list[str]:
    is_ratio = result.analysis.scale.is_ratio
    return [
        label
        for cause in result.causes
        for label, row in cause.rows()
        if row.interval[0] > row.margin
        or row.interval[1] < (1 / row.margin if is_ratio else -row.margin)
    ]


def margin_phrase(result: Findings) -> str:
    """State the margins, with their unit."""
    margins, unit = result.settings["margin"], result.analysis.scale.unit
    if len(set(margins.values())) == 1:
        return f"the margin ({result.causes[0].margin:g}, {unit})"
    each = ", ".join(f"{margin:g} for cause {name}" for name, margin in margins.items())
    return f"the margins ({each}; {unit})"


def scope_phrase(result: Result) -> str:
    """State the times that the claim covers, and what it assumes."""
    settings = result.settings
    horizon, model = settings["horizon"], settings["model"]
    span = f"up to the horizon {horizon:g}" if horizon else "over all of follow-up"
    if settings["at"]:
        times = listing(f"{time:g}" for time in settings["at"])
        span = f"at time {times} only (horizon {horizon:g})"
    elif settings.get("window"):
        span = "from time {:g} to {:g}".format(*settings["window"])
        span += f" (horizon {horizon:g})" if horizon else ""
    if model == "nonparametric":
        return f"{span}, with no model assumed"
    families = [model] if isinstance(model, str) else dict.fromkeys(model.values())
    return f"{span}, assuming {listing(families)} intensities"


def procedure(result: Findings) -> str:
    """Say which model, censoring, method and seed gave the result."""
    settings, analysis = result.settings, result.analysis
    untested = [name for name in analysis.data.causes if name not in settings["causes"]]
    rivals = f"; {name_causes(untested)} competing but not tested" if untested else ""
    if analysis.question.is_model_free:
        weights = " Risks are weighted, and the weights are taken as known."
        return (
            f"Model: none (Aalen-Johansen risks){rivals}. Censoring is taken as "
            "independent of the events. The test needs no seed."
            + weights
            * analysis.data.is_weighted
        )
    families = listing(dict.fromkeys(analysis.families))
    model = f"Model: {families} intensities"
    if settings["window"]:
        model += ", compared from {:g} to {:g}".format(*settings["window"])
    if settings["combine"] == "max":
        model += (
            f"; one statistic for all causes, at {number(result.statistic)} margins"
        )
    censoring = f"Censoring: {result.censoring}"
    if settings["horizon"] is not None:
        censoring += f", horizon {settings['horizon']:g}"
    method = "Method: analytic, which needs no seed"
    if result.method == "bootstrap":
        method = f"Bootstrap: {settings['n_resamples']:,} resamples, seed {result.seed}"
    return f"{model}{rivals}. {censoring}. {method}."
