"""The similarity test, put into words and a table."""

from crsim_xval._text import Block, Table, listing, number, p_phrase
from crsim_xval.answer.findings import Findings
from crsim_xval.similarity.figures import Comparison


def describe(result: Findings) -> list[Block]:
    """Return the heading, the table, the conclusion and how it was reached."""
    notes = [" ".join(result.notes)] if result.notes else []
    return [
        heading(result),
        table(result),
        *fits(result),
        conclusion(result),
        procedure(result),
        *notes,
    ]


def heading(result: Findings) -> str:
    """Name the groups, and say how to read the pairs."""
    first, second = (
        f"{group.name} (n = {group.n:,}, person-time {number(group.exposure, 4)})"
        for group in result.groups
    )
    a, b = (group.name for group in result.groups)
    operation = "over" if result.settings["scale"] == "ratio" else "minus"
    name = result.analysis.scale.estimate
    return (
        f"Similarity of groups {first} and {second}. Pairs read {a} / {b}, intensities "
        f"are events per unit of person-time, and the {name} is {a} {operation} {b}."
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
    if row.time is not None:
        cells["largest at"] = number(row.time)
    confidence = 100 * (1 - 2 * result.settings["alpha"])
    cells |= {
        "intensity": " / ".join(map(number, row.intensity)),
        result.analysis.scale.estimate: number(row.estimate),
        f"{confidence:g}% interval": " to ".join(map(number, row.interval)),
        "margin": f"{row.margin:g}",
    }
    if row.pvalue is not None:
        cells["p-value"] = pvalue_text(result, row.pvalue)
        if result.method == "bootstrap":
            cells["MC error"] = f"{row.mc_error:.4f}"
        cells["decision"] = "similar" if row.similar else "not shown"
    return cells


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
    """Format a p-value, never as 0 and never rounded across alpha."""
    if result.method == "analytic" and pvalue < 0.0001:
        return "< 0.0001"
    if pvalue == 0:
        return f"< {1 / result.settings['n_resamples']:.2g}"
    alpha = result.settings["alpha"]
    if pvalue < 0.0001:
        return f"{pvalue:.2g}"
    if (round(pvalue, 4) < alpha) != (pvalue < alpha):
        return f"{pvalue:.8g}"
    return f"{pvalue:.4f}"


def conclusion(result: Findings) -> str:
    """State the decision in a sentence."""
    settings, evidence = result.settings, p_phrase(pvalue_text(result, result.pvalue))
    if settings["combine"] == "max" and result.mc_error:
        evidence += f", Monte Carlo error {result.mc_error:.4f}"
    level = f"at the {100 * settings['alpha']:g}% level ({evidence})"
    if result.similar:
        tested = name_causes([cause.cause for cause in result.causes])
        return (
            f"Conclusion: similarity is shown {level}. For {tested}, the groups' "
            f"{result.analysis.scale.compared} differ by less than the margin."
        )
    open_causes = [cause.cause for cause in result.causes if not cause.similar]
    which = name_causes(open_causes) if settings["combine"] == "each" else "some cause"
    return (
        f"Conclusion: similarity is not shown {level}. For {which}, a difference as "
        "large as the margin cannot be ruled out. That does not mean that the groups "
        "differ."
    )


def name_causes(names: list[str]) -> str:
    """Name causes for a sentence."""
    return f"cause{'s' * (len(names) > 1)} {listing(names)}"


def procedure(result: Findings) -> str:
    """Say which model, censoring, method and seed gave the result."""
    settings, analysis = result.settings, result.analysis
    families = listing(dict.fromkeys(analysis.families))
    model = f"Model: {families} intensities"
    if settings["window"]:
        model += ", compared from {:g} to {:g}".format(*settings["window"])
    if settings["combine"] == "max":
        model += (
            f"; one statistic for all causes, at {number(result.statistic)} margins"
        )
    untested = [name for name in analysis.data.causes if name not in settings["causes"]]
    if untested:
        model += f"; {name_causes(untested)} competing but not tested"
    censoring = f"Censoring: {result.censoring}"
    if settings["horizon"] is not None:
        censoring += f", horizon {settings['horizon']:g}"
    method = "Method: analytic, which needs no seed"
    if result.method == "bootstrap":
        method = f"Bootstrap: {settings['n_resamples']:,} resamples, seed {result.seed}"
    return f"{model}. {censoring}. {method}."
