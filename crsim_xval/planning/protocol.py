"""A plan in words that are fit for a study protocol."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np

from crsim_xval._text import listing, name_causes, number
from crsim_xval.planning.expected import expected_events
from crsim_xval.planning.plan import Plan, PowerPoint
from crsim_xval.results.conclusion import claim, scope
from crsim_xval.results.labels import time_label


def protocol(plan: Plan, point: PowerPoint) -> str:
    """State the sizes, the test, the assumed truth and what is then expected."""
    design, n = plan.design, point.n
    power = f"{point.power:.1%}" if point.power < 0.999 else "over 99%"
    aim = f"a power of {power} to show"
    if plan.null_claims():
        aim = f"a chance of {power} of showing, wrongly,"
    events = expected_events(design, list(range(len(design.causes))), n)
    expected = f"The groups can expect {_counts(events)} events in all"
    if at_risk := expected_at_risk(plan, n):
        time = time_label(plan.analysis.data, plan.last_time or 0)
        expected += f", with {_counts(at_risk)} subjects still at risk at {time}"
    return (
        f"With {n[0]:,} and {n[1]:,} subjects, a test at the {_level(plan)} level has "
        f"{aim} that {'; and that '.join(_claims(plan))}, {scope(plan.analysis)}. "
        f"{_truth(plan)}. {_follow_up(plan)}. {expected}."
    )


def expected_at_risk(plan: Plan, n: tuple[int, int]) -> tuple[float, float] | None:
    """Return the expected numbers at risk at the last time compared, if it has one."""
    if plan.last_time is None:
        return None
    time = np.array([min(plan.last_time, plan.design.end)])
    free = (1 - plan.design.risks(time).sum(axis=1)).clip(min=0)
    first, second = (free * plan.design.followed(time))[:, 0] * n
    return float(first), float(second)


def _level(plan: Plan) -> str:
    is_one_sided = all(c.side != "two-sided" for c in plan.claims)
    return f"{'one-sided ' * is_one_sided}{100 * plan.question.alpha:g}%"


def _claims(plan: Plan) -> Iterable[str]:
    for key, alike in groupby(plan.claims, lambda c: (c.side, c.margin, len(c.causes))):
        causes = (
            name_causes([c.name for c in alike]) if key[2] == 1 else "those together"
        )
        yield f"for {causes}, {claim(plan.analysis, *key[:2])}"


def _truth(plan: Plan) -> str:
    design, stated = plan.design, plan.design.settings
    if rows := stated["intensities"]:
        what, course, style = "constant intensities", "", "{:g}"
    else:
        time = design.horizon if stated["risks"] else design.end
        rows = 100 * design.risks(np.array([time]))[..., 0]
        what = f"risks by {time_label(plan.analysis.data, time or 0)}"
        course, style = ", from constant intensities", "{:.3g}%"
    if design.pilot:
        course = f", which grow as in the pilot of {design.pilot.n.sum():,} subjects"
    elif design.course:
        shapes = stated["shape"][: None if np.ptp(stated["shape"]) else 1]
        course = (
            f", from Weibull intensities of shape {listing(f'{k:g}' for k in shapes)}"
        )
    first, second = (listing(map(style.format, row)) for row in rows)
    groups = "both groups" if first == second else f"group 1, and {second} in group 2"
    causes = name_causes(list(design.causes))
    return f"For {causes}, the {what} are taken to be {first} in {groups}{course}"


def _follow_up(plan: Plan) -> str:
    design, data, (first, second) = plan.design, plan.analysis.data, plan.design.dropout
    dropout = f"dropout at the rate {first:g}" if first else "no dropout"
    if first != second:
        dropout = f"dropout at the rates {first:g} and {second:g}"
    if design.accrual:
        return (
            f"Subjects enter evenly until {time_label(data, design.accrual[0])}, and "
            f"the study ends at {time_label(data, sum(design.accrual))}, with {dropout}"
        )
    if design.pilot and not design.dropout.any():
        return "Subjects are censored as the pilot's were"
    end = "the horizon" if design.horizon else time_label(data, design.end)
    end = end if design.end < np.inf else "an event"
    return f"Everyone is followed to {end}, with {dropout}"


def _counts(pair: tuple[float, float]) -> str:
    return " and ".join(f"{x:,.0f}" if x >= 10 else number(x, 2) for x in pair)
