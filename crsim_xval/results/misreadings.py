"""Warnings of a right answer from which a reader would draw the wrong conclusion."""

from collections.abc import Iterator, Sequence

from crsim_xval._choices import Unstated
from crsim_xval._results import Notice
from crsim_xval._text import listing, name_causes, number
from crsim_xval.estimands import incidence, risk
from crsim_xval.estimands.base import ByBootstrap, ByLimits, percentage
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.limits_test import LimitsTest
from crsim_xval.inference.rows import Cause, CauseRisks
from crsim_xval.messages.doors import Blank, spell
from crsim_xval.results.conclusion import interval_name
from crsim_xval.results.fields import Findings
from crsim_xval.results.labels import group_labels, time_label

NOT_A_RISK = "margin-is-not-a-risk"
_RISK_LIKE = (0.01, 1)  # margins that someone may have meant as differences in risk


def misreadings(result: Findings) -> Iterator[Notice]:
    analysis = result.analysis
    yield from _of_margins_unit(result)
    if result.similar:
        largest = max(*analysis.margins.values(), analysis.question.any_event or 0)
        yield from of_causes_together(analysis, result.any_event, result.risks, largest)
    yield from of_competing_causes(analysis, max(analysis.margins.values()))


def of_causes_together(
    analysis: Analysis,
    row: Cause | None,
    risks: Sequence[CauseRisks] | None,
    largest: float,
) -> Iterator[Notice]:
    """Margins by cause do not bound their sum, so finer coding would buy similarity."""
    if not (row and row.statistic > largest):
        return
    estimand, data = analysis.estimand, analysis.data
    size = estimand.amount(float(f"{row.statistic:.3g}"), data.time_unit)
    when = f" at {time_label(data, float(f'{row.time:.3g}'))}" if row.time else ""
    in_risk = ""
    if rows := [risks[cause] for cause in analysis.margins if risks]:
        first, second = (percentage(sum(r.risk[g] for r in rows)) for g in range(2))
        by = time_label(data, rows[0].time)
        in_risk = f" Their risks by {by} are {first}% and {second}%."
    yield Notice(
        "causes-add-up",
        "Each cause is within its margin, but together they are not: for any of them, "
        f"the groups' {estimand.compared} differ by {size}{when}.{in_risk} Many small "
        "differences can add up to a large one, so do not report the groups as alike "
        f"overall. To require that too, test with {spell(any_event=largest)}.",
    )


def of_competing_causes(analysis: Analysis, margin: float) -> Iterator[Notice]:
    """A risk can be low because a competing one is high."""
    estimand, data, test = analysis.estimand, analysis.data, analysis
    if not estimand.is_of_risks or len(analysis.margins) == len(data.causes):
        return
    if isinstance(estimand, ByBootstrap):
        if not (estimand.assuming_less and _has_risks(analysis, data.horizon)):
            return
        test = LimitsTest.in_place_of(analysis, estimand.assuming_less)
    assert isinstance(test, LimitsTest)
    found = [
        f"{estimand.shown(row.estimate, margin)} ({interval_name(analysis)} "
        f"{' to '.join(estimand.shown(limit, margin) for limit in row.interval)}) for "
        f"{name_causes([row.cause])}"
        for row in test.differing_rivals(margin)
    ]
    if found:
        yield Notice(
            "competing-cause-differs",
            "A cause that was not tested differs by more than the margin: by "
            f"{time_label(data, test.end)} the {estimand.estimate}"
            f"{' in percentage points' * estimand.percent} is {listing(found)}. Causes "
            "compete, so a group can have fewer of one event only because it has more "
            "of another. Report them together.",
        )


def _has_risks(analysis: Analysis, end: float | None = None) -> bool:
    if not analysis.question.check or analysis.data.samples is None:
        return False
    return (
        not analysis.risks.obstacle(end)
        if end
        else bool(analysis.risks.usable_horizon())
    )


def _of_margins_unit(result: Findings) -> Iterator[Notice]:
    """Warn of a margin for intensities that, with no scale given, looks like a risk."""
    analysis, data = result.analysis, result.analysis.data
    if not (result.similar and isinstance(analysis.question.scale, Unstated)):
        return
    margins = analysis.margins.values()
    if max(margins) >= _RISK_LIKE[1] or max(margins) < _RISK_LIKE[0]:
        return
    reason = _risks_further_apart(analysis)
    total = float((data.events.sum(axis=1) / data.exposure).max())
    if not reason and max(margins) > total:
        reason = (
            "It exceeds either group's intensity of all causes together (at most "
            f"{number(total)}), so nearly any risks would pass."
        )
    if not reason:
        return
    meant = (
        risk if data.samples and analysis.risks.usable_horizon() else incidence
    ).ESTIMAND
    horizon = (
        (data.samples and analysis.risks.usable_horizon()) or data.horizon or Blank("T")
    )
    yield Notice(
        NOT_A_RISK,
        "No scale was given, so the margin is "
        f"{analysis.estimand.amount(max(margins), data.time_unit)}, and not "
        f"{meant.amount(max(margins), None)} of risk. {reason} If you meant risks, "
        f"give {spell(**meant.keywords, horizon=horizon)}; if you did mean "
        f"intensities, say so with {spell(scale=analysis.estimand.scale)}.",
    )


def _risks_further_apart(analysis: Analysis) -> str:
    if not _has_risks(analysis):
        return ""
    in_risk: ByLimits = risk.ESTIMAND
    test = LimitsTest.in_place_of(analysis, in_risk, analysis.risks.usable_horizon())
    if not (beyond := test.beyond_margin()[0]):
        return ""
    row = max(
        (r for r in test.run(0)[0] if r.cause in beyond), key=lambda r: r.statistic
    )
    first, second = (
        percentage(share)
        for share in test.risks.at(
            test.data.causes.index(row.cause), [row.time or 0]
        ).risk[:, 0]
    )
    groups = group_labels(test.data)
    return (
        f"The risks of {name_causes([row.cause])} are clearly further apart than that: "
        f"{first}% in {groups[0]} and {second}% in {groups[1]} by "
        f"{time_label(test.data, float(f'{row.time:.3g}'))}."
    )
