"""The check of constant intensities, put into words and tables."""

import math

from crsim_xval._text import Block, Table, listing, number
from crsim_xval.diagnostics.constancy import (
    FEW_EVENTS,
    name_curves,
    name_groups,
    rounding_sways_fits,
)
from crsim_xval.diagnostics.fields import CheckedCurve, Findings
from crsim_xval.diagnostics.fits import FAMILIES


def heading(result: Findings) -> str:
    """Say how to read the table."""
    return (
        f"Check of constant intensities in {name_groups(result.data.groups)}. "
        "Late / early is the intensity after the split, about half-way in person-time, "
        "over that before it; a constant intensity has 1. Adjusted p-values allow for "
        "checking several curves."
    )


def table(result: Findings) -> Table:
    """Return one row a group and cause."""
    alpha, check = result.settings["alpha"], result.formal
    header = ["group", "cause", "finding", "events", "split", "late / early"]
    header += [f"{100 * (1 - alpha):g}% interval", "p-value", "adjusted"]
    rows = []
    for curve in result.curves:
        row = [curve.group, curve.cause, _finding(curve), f"{curve.events:,}"]
        if math.isnan(curve.pvalue):
            row += ["n/a"] * 5
        else:
            row += [number(curve.split), number(curve.late_over_early)]
            row += [" to ".join(map(number, curve.interval))]
            row += check.pvalue_texts(curve.pvalue, curve.adjusted_pvalue, alpha)
        rows.append(row)
    return Table(header, rows, labels=3)


def _finding(curve: CheckedCurve) -> str:
    if curve.shape:
        return curve.shape
    if curve.events < FEW_EVENTS:
        return "too few events"
    return "not tested" if math.isnan(curve.pvalue) else "none found"


def conclusion(result: Findings) -> str:
    """State the finding, and how much it means."""
    alpha, check = result.settings["alpha"], result.formal
    if math.isnan(result.pvalue):
        return (
            "Conclusion: nothing could be checked, as there are too few events or too "
            "few distinct times. That is no evidence for constant intensities."
        )
    level = f"at the {100 * alpha:g}% level ({check.evidence(alpha)})"
    if not result.departure_found:
        return (
            f"Conclusion: no departure from constant intensities was found {level}. "
            "That does not prove them constant: the intervals show how large a change "
            "could have gone unseen."
        )
    return (
        f"Conclusion: a departure from constant intensities was found {level}, for "
        f"{name_curves(result.data, check.failed(alpha))}. The paper's test may "
        "mislead on these data. Large data reveal even slight departures, so judge "
        "the size from late / early and from the plot."
    )


def families(result: Findings) -> list[Block]:
    """Compare the families by AIC, cause by cause and over all."""
    causes = result.data.causes
    scores = [(c, result.fits.cause_aic(j)) for j, c in enumerate(causes, start=1)]
    rows = []
    for label, aic in (*scores, ("all causes", result.aic)):
        lowest = min(value for value in aic.values() if not math.isnan(value))
        above = (aic[family] - lowest for family in FAMILIES)
        rows.append([label, *("n/a" if math.isnan(x) else f"{x:,.1f}" for x in above)])

    groups = result.data.groups
    whose = name_groups(groups, result.data) + " together" * (len(groups) > 1)
    text = (
        f"AIC of each family above the lowest in its row, for {whose}. "
        "Under 2 is little evidence, and the lowest need not fit well: see the plot."
    )
    if result.breaks:
        where = listing(f"{time:g}" for time in result.breaks)
        text += (
            f" The piecewise model changes at {where}, as chosen from the data; the "
            "last row is charged for that choice."
        )
    if rounding_sways_fits(result.data, result.formal):
        text += (
            " These fits take the rounded times as exact, which can favour a family "
            "that changes near time 0. The formal check allows for the rounding."
        )
    if any("n/a" in row[1:] for row in rows):
        text += (
            " A family has n/a where events are too few or its likelihood has no "
            "maximum."
        )
    return [text, Table(["cause", *FAMILIES], rows)]


def next_steps(result: Findings) -> list[Block]:
    """Give each remedy."""
    blocks = [block for remedy in result.remedies for block in remedy.blocks()]
    if result.departure_found and not result.remedies and len(result.data.groups) == 2:
        blocks.append(
            "No other model can be fitted, and no shorter horizon that was tried gives "
            "constant intensities: these data need another method."
        )
    return blocks


def procedure(result: Findings) -> str:
    """Say how the times were read, and which seed gave the result."""
    settings = result.settings
    ways: dict[str, list[str]] = {}
    for name, group in zip(result.data.groups, result.formal.groups, strict=True):
        way = f"rounded to steps of {number(group.step)}" if group.step else "exact"
        ways.setdefault(way, []).append(name)
    each = (f"{way} in {name_groups(names)}" for way, names in ways.items())
    read = ", ".join(each if len(ways) > 1 else ways)
    end = f" Horizon: {settings['horizon']:g}." if settings["horizon"] else ""
    return (
        f"Times were taken as {read}.{end} Bootstrap: up to "
        f"{settings['n_resamples']:,} resamples a curve, seed {result.seed}."
    )
