"""What makes a planned power doubtful, or the answer to another question."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from crsim_xval._results import Notice
from crsim_xval._text import listing, number, round_down
from crsim_xval.contrasts.incidence import widest_gap
from crsim_xval.messages.remedy import Remedy
from crsim_xval.planning.plan import SMALL_GROUP, Plan, cause_name

_FEW_EVENTS = 5
_RISK_LIKE = (0.005, 0.5)  # margins that someone may have meant as differences in risk
_UNLIKE = 1.25  # margins this far apart need sizes that differ by half or more
_IN_RISK: dict[str, Any] = {"scale": "incidence", "model": "nonparametric"}
_UNSAID = {"alpha": 0.05, "power": 0.8, "allocation": 1, "censoring_rate": [0, 0]}


def cautions(plan: Plan, n: tuple[int, int]) -> Iterator[Notice]:
    """Yield the warnings that `power` and `sample_size` share."""
    if plan.question.is_model_free:  # its limits are made for few subjects and events
        return
    if min(n) < SMALL_GROUP:
        has_dropout = any(law.rate for law in plan.design.laws)
        yield Notice(
            "small-group",
            f"With fewer than {SMALL_GROUP} subjects in a group, the test may not "
            "hold its level. Simulate it, with a true difference on the margin."
            + " The power is also less exact, as it treats dropout as exponential "
            "where the test would use Kaplan-Meier." * has_dropout,
        )
    rare = [
        cause_name(cause)
        for cause in plan.margins
        if min(plan.expected_events(cause, n)) < _FEW_EVENTS
    ]
    if rare:
        yield Notice(
            "few-events",
            f"A group expects fewer than {_FEW_EVENTS} events of cause "
            f"{listing(rare)}. Level and power can then jump as the sizes change; "
            "try sizes nearby, and check the time unit.",
        )


def slip_of_units(
    plan: Plan, command: str, own_options: Mapping[str, Any]
) -> tuple[tuple[Notice, ...], tuple[Remedy, ...]]:
    """Warn of a margin with no stated scale that looks like a difference in risk."""
    if plan.is_scale_stated or max(plan.margins.values()) >= 1:
        return (), ()
    horizon = plan.design.horizon or round_down(min(plan.time_at_risk()))
    for cause, margin in plan.margins.items():
        gap = _in_risk(plan, cause, horizon)
        is_unlike = not margin / _UNLIKE <= gap <= margin * _UNLIKE
        if plan.risks or (is_unlike and _RISK_LIKE[0] <= margin <= _RISK_LIKE[1]):
            break
    else:
        return (), ()

    message = (
        f"The margin {margin:g} is in events per unit of person-time. For cause "
        f"{cause_name(cause)} that is about {number(100 * gap, 2)} percentage points "
        f"of risk by time {horizon:g}. If you meant {100 * margin:g} points, this is "
        "the answer to another question. If you did mean events per time, say so with "
        "--scale difference."
    )
    meant = replace(
        plan,
        design=replace(plan.design, horizon=horizon),
        question=replace(plan.question, horizon=horizon, **_IN_RISK),
    )
    remedies: tuple[Remedy, ...] = ()
    if command == "sample-size" and (nulls := meant.null_causes()):
        message += (
            f" In risk, cause {cause_name(nulls[0])} truly differs by "
            f"{number(100 * meant.difference(nulls[0]))} points, so no sample size "
            "would show similarity."
        )
    else:
        reason = "The model-free test takes a margin in risk."
        if plan.design.horizon is None:
            reason += f" Set the horizon, here {horizon:g}, to the time that matters."
        options = {**meant.settings(), **own_options, "rng": plan.seed}
        remedy = Remedy.of(command, None, reason, _stated(options), meant.scale.unit)
        remedies = (replace(remedy, options=options),)
    return (Notice("margin-is-not-a-risk", message),), remedies


def _in_risk(plan: Plan, cause: int, horizon: float) -> float:
    """Return the gap in risk if the lower intensity of `cause` rose by its margin."""
    intensities = plan.design.intensities
    lower, rise = intensities[intensities[:, cause].argmin()], [plan.margins[cause], 0]
    gap, _ = widest_gap(np.add(lower[cause], rise), np.add(lower.sum(), rise), horizon)
    return float(gap)


def _stated(options: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the options that have their defaults."""
    margins = set(options["margin"].values())
    stated = {k: v for k, v in options.items() if v not in (None, _UNSAID.get(k))}
    if len(options["causes"]) == len((options["risks"] or options["intensities"])[0]):
        del stated["causes"]
    return stated | ({"margin": margins.pop()} if len(margins) == 1 else {})
