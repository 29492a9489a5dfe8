"""What makes a planned power doubtful, or the answer to another question."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from crsim_xval._choices import Unstated
from crsim_xval._results import Notice, plain
from crsim_xval._text import name_causes, number, round_down
from crsim_xval.contrasts.incidence import widest_gap
from crsim_xval.errors import InputError
from crsim_xval.estimands import risk
from crsim_xval.messages.doors import spell
from crsim_xval.messages.remedy import Remedy
from crsim_xval.planning.expected import expected_events, fine_intervals
from crsim_xval.planning.plan import SMALL_GROUP, Plan, make_plan
from crsim_xval.planning.protocol import expected_at_risk
from crsim_xval.planning.runs import Claim
from crsim_xval.planning.truth import time_at_risk

_FEW_EVENTS = _FEW_AT_RISK = 5
_RISK_LIKE = (0.005, 0.5)  # margins that someone may have meant as differences in risk
_UNLIKE = 1.25  # margins this far apart need sizes that differ by half or more


def design_warnings(plan: Plan, n: tuple[int, int], is_found: bool) -> Iterator[Notice]:
    """Yield the warnings at the sizes `n`, which were given or else found by search."""
    if nulls := plan.null_claims():
        yield Notice(
            "null-is-true",
            f"The true {plan.question.estimand.estimate} in "
            f"{name_causes([c.name for c in nulls])} is on or past the margin, so "
            "showing similarity there is an error. Its rate is a level, not a power, "
            "and larger groups will not raise it past alpha.",
        )
    elif (total := plan.unclaimed_sum) and not total.room:
        estimand = plan.question.estimand
        yield Notice(
            "causes-add-up",
            "Each cause is within its margin, but together they are not: for any of "
            f"them, the true {estimand.estimate} is {number(total.truth)} "
            f"({estimand.unit}). So this study can show each similar, in groups that "
            "are not alike overall. To require that too, state a margin for their sum "
            f"with {spell('any_event')}.",
        )
    if is_found and min(n) == SMALL_GROUP:
        yield Notice(
            "smallest-size",
            f"The power is already reached with {SMALL_GROUP} subjects in the smaller "
            "group, the fewest tried. Check the margin, which is "
            f"{plan.question.estimand.unit}.",
        )
    yield from plan.design.pilot.warnings if plan.design.pilot else ()
    if plan.question.is_by_limits:  # its limits are made for few subjects and events
        yield from _thin_tail(plan, n)
        return
    if min(n) < SMALL_GROUP:
        has_dropout = bool(plan.design.dropout.any())
        yield Notice(
            "small-group",
            f"With fewer than {SMALL_GROUP} subjects in a group, the test may not "
            "hold its level. Simulate it, with a true difference on the margin."
            + " The power is also less exact, as it treats dropout as exponential "
            "where the test would use Kaplan-Meier." * has_dropout,
        )
    rare = [
        c.name
        for c in plan.claims
        if min(expected_events(plan.design, c.causes, n)) < _FEW_EVENTS
    ]
    if rare:
        yield Notice(
            "few-events",
            f"A group expects fewer than {_FEW_EVENTS} events of "
            f"{name_causes(rare)}. Level and power can then jump as the sizes change; "
            "try sizes nearby, and check the time unit.",
        )


def _thin_tail(plan: Plan, n: tuple[int, int]) -> Iterator[Notice]:
    fewest = min(expected_at_risk(plan, n) or [np.inf])
    is_censored = fine_intervals(plan.design, plan.question.at).followed.min() < 1
    if plan.question.estimand.is_of_risks and is_censored and fewest < _FEW_AT_RISK:
        yield Notice(
            "few-at-risk",
            f"A group expects only {number(fewest, 2)} subjects at risk at time "
            f"{plan.last_time:g}. With none, the test is refused, and such a study "
            "counts as not shown. An earlier time, or longer follow-up, gains power.",
        )


def slip_of_units(
    plan: Plan, function: Callable[..., Any], own_options: Mapping[str, Any]
) -> tuple[tuple[Notice, ...], tuple[Remedy, ...]]:
    """Warn of a margin with no stated scale that looks like a difference in risk."""
    design, scale = plan.design, plan.question.scale
    if not isinstance(scale, Unstated) or max(c.margin for c in plan.claims) >= 1:
        return (), ()
    horizon = design.horizon or round_down(time_at_risk(design).min())
    for claim in plan.claims:
        gap, margin = _in_risk(plan, claim, horizon), claim.margin
        is_unlike = not margin / _UNLIKE <= gap <= margin * _UNLIKE
        is_risk_like = _RISK_LIKE[0] <= margin <= _RISK_LIKE[1]
        if design.settings["risks"] or (is_unlike and is_risk_like):
            break
    else:
        return (), ()

    message = (
        f"The margin {margin:g} is in events per unit of person-time. For "
        f"{name_causes([claim.name])} that is about {number(100 * gap, 2)} percentage "
        f"points of risk by time {horizon:g}. If you meant {100 * margin:g} points, "
        "this is the answer to another question. If you did mean events per time, "
        f"say so with {spell(scale=str(scale))}."
    )
    options = {**plan.settings, **risk.ESTIMAND.options, "horizon": horizon}
    options |= {**own_options, "rng": plan.seed}
    obstacle, remedies = _obstacle(options), []
    if not obstacle:
        reason = "The model-free test takes a margin in risk."
        if design.horizon is None:
            reason += f" Set the horizon, here {horizon:g}, to the time that matters."
        command = function.__name__.replace("_", "-")
        stated = _stated(plan, function, options)
        remedy = Remedy.of(command, None, reason, stated, risk.ESTIMAND.unit)
        remedies.append(replace(remedy, options=options))
    return (Notice("margin-is-not-a-risk", message + obstacle),), tuple(remedies)


def _in_risk(plan: Plan, claim: Claim, horizon: float) -> float:
    """Return the gap in risk if the claim's lower intensity rose by its margin."""
    intensities = plan.design.exit_rates[:, :-1]
    own, rise = intensities[:, claim.causes].sum(axis=1), np.array([claim.margin, 0])
    total = intensities[own.argmin()].sum()
    return float(widest_gap(own.min() + rise, total + rise, horizon)[0])


def _obstacle(options: Mapping[str, Any]) -> str:
    """Say why a plan with these options would be refused, if it would."""
    try:
        meant = make_plan(options)
    except InputError as error:
        return f" In risk, this design cannot be planned. {error}"
    for claim in meant.null_claims() if "power" in options else ():
        return (
            f" In risk, {name_causes([claim.name])} truly differs by "
            f"{number(100 * claim.truth)} points, so no sample "
            "size would show similarity."
        )
    return ""


def _stated(
    plan: Plan, function: Callable[..., Any], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Keep the margin and causes as they were given, and leave out the defaults."""
    usual = inspect.signature(function).parameters
    given = {**options, "margin": plan.question.margin, "causes": plan.question.causes}
    return {
        name: value
        for name, value in plain(given).items()
        if not np.all(np.array(value, dtype=object) == usual[name].default)
    }
