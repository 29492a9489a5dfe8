"""What to run after the check: options of the similarity test, and their command."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crsim_xval._choices import DEFAULT_SCALE, Unstated
from crsim_xval._text import listing, number
from crsim_xval.contrasts.risk_pair import RiskPair
from crsim_xval.data.containers import Data, cut_at, subjects_of
from crsim_xval.diagnostics.constancy import (
    ALPHA,
    FEW_EVENTS,
    Constancy,
    CurveTest,
    formal_check,
    rounding_sways_fits,
)
from crsim_xval.diagnostics.fits import Fits, choose_breaks, event_times, round_time
from crsim_xval.errors import InputError
from crsim_xval.estimands import incidence, of_scale, risk
from crsim_xval.estimands.base import ByBootstrap, Estimand
from crsim_xval.estimators.censoring import last_time
from crsim_xval.estimators.families import SMOOTH_FAMILIES
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.prepare import prepare
from crsim_xval.inference.question import Question
from crsim_xval.messages.doors import spell
from crsim_xval.messages.remedy import Remedy

_SHARES_KEPT = (0.9, 0.75, 0.5, 0.3)  # of the events, by the horizons that are tried
# Several horizons are tried, so one that only just passes is not worth suggesting.
_CLEAR_PASS = 0.2
_CLEAR_GAIN = 4  # in AIC
_OWN_BREAKS = (
    "Its breaks were chosen from these data; prefer ones that mean something in the "
    "subject."
)


@dataclass(frozen=True)
class Adviser:
    """Suggests tests that keep the user's question.

    `asked` holds the keywords that say what it was; without a scale, that is unknown.
    """

    data: Data
    asked: Mapping[str, Any]

    @property
    def estimand(self) -> Estimand:
        return of_scale(self.asked.get("scale", DEFAULT_SCALE))

    def after_check(self, check: Constancy, fits: Fits, alpha: float) -> list[Remedy]:
        """Return the tests that suit what the check found, the best first."""
        estimand, failed = self.estimand, check.failed(alpha)
        if not isinstance(estimand, ByBootstrap):
            return self.with_no_model(estimand=estimand)
        free = (
            self.assuming_less(estimand)
            if "scale" in self.asked
            else self.with_no_model()
        )
        if math.isnan(check.pvalue):
            found = free
        elif estimand.is_of_risks and free:
            reason = "The test that assumes constant intensities has more power."
            constant = self.remedy(
                reason, {"horizon": free[0].options["horizon"]}, estimand
            )
            found = free if failed else [*free, constant]
        else:
            others = _of_intensities(self.data, check, fits, alpha, estimand.is_ratio)
            rest = [self.on_intensities(*other) for other in others]
            found = [*free, *rest] if failed else [*rest, *free]
        return list(filter(self.can_succeed, found))

    def can_succeed(self, remedy: Remedy) -> bool:
        """Say whether its intervals are narrow enough to fit within the margin."""
        if "margin" not in remedy.options or len(self.data.groups) != 2:
            return True
        try:
            analysis = prepare(self.data, Question(**remedy.options))
        except InputError:
            return False
        return all(analysis.resolution(c) < m for c, m in analysis.margins.items())

    def assuming_less(
        self, estimand: ByBootstrap, risks: RiskPair | None = None
    ) -> list[Remedy]:
        """Return the same question as a test by limits, if there is one."""
        other = estimand.assuming_less
        if other is None:
            return []
        if other.is_of_risks:
            pair = risks or RiskPair(self.data)
            return self.with_no_model(pair, other) or self._from_landmark(pair, other)
        reason = f"The {other.estimate} lets the intensities change over time."
        return [self.remedy(reason, {}, other)]

    def with_no_model(
        self, risks: RiskPair | None = None, estimand: Estimand = risk.ESTIMAND
    ) -> list[Remedy]:
        """Return the model-free test, if the risks are identified."""
        horizon = (risks or RiskPair(self.data)).usable_horizon()
        if not horizon:
            return []
        reason = (
            f"The model-free test compares {estimand.compared}, and assumes nothing of "
            "their shape."
        )
        if self.data.horizon is None:
            reason += f" Set the horizon, here {horizon:g}, to the time that matters."
        elif horizon != self.data.horizon:
            reason += (
                f" A group's follow-up ends before {self.data.horizon:g}, so this "
                f"compares only up to {horizon:g}."
            )
        return [self.remedy(reason, {"horizon": horizon}, estimand)]

    def _from_landmark(self, pair: RiskPair, estimand: Estimand) -> list[Remedy]:
        landmark = pair.usable_landmark(self.data.horizon or 0)
        reason = (
            "These data do not identify the risks from time 0. With no model, they can "
            "be compared among those who are free of any event at a landmark."
        )
        return (
            [self.remedy(reason, {"landmark": landmark}, estimand)] if landmark else []
        )

    def in_risk(self, analysis: Analysis) -> list[Remedy]:
        """Return the test that reads the margin as a difference in risk."""
        meant = replace(self, asked={**self.asked, "scale": incidence.ESTIMAND.scale})
        if self.data.samples:
            return meant.with_no_model(analysis.risks)
        reason = "This compares the risks that constant intensities imply."
        return [meant.remedy(reason, {}, meant.estimand)] if self.data.horizon else []

    def piecewise(self) -> list[Remedy]:
        """Return the piecewise test, if there are events enough for a break."""
        samples = subjects_of(self.data, "A piecewise model")
        breaks = choose_breaks(samples, len(self.data.causes))
        reason = f"A piecewise model lets the intensities change. {_OWN_BREAKS}"
        options = {"model": "piecewise", "breaks": list(breaks)}
        return [self.on_intensities(reason, options)] if breaks else []

    def on_intensities(self, reason: str, options: Mapping[str, Any]) -> Remedy:
        if not self.estimand.is_of_risks:
            return self.remedy(reason, options, self.estimand)
        reason += (
            " These data do not identify the risks from time 0, so this asks "
            "another question: it compares intensities, and needs a new margin."
        )
        return self.remedy(reason, options, of_scale(DEFAULT_SCALE))

    def remedy(self, reason: str, own: Mapping[str, Any], estimand: Estimand) -> Remedy:
        in_unit = ("margin", "any_event")  # these carry over only in their own unit
        options = {k: v for k, v in self.asked.items() if k not in ("scale", *in_unit)}
        stated = self.asked.get("scale", DEFAULT_SCALE)
        if estimand.scale != stated or not isinstance(stated, Unstated):
            options |= estimand.options
        options |= own
        if estimand.scale == self.estimand.scale:
            kept = in_unit[: 1 if "window" in own else 2]
            options |= {name: self.asked[name] for name in kept if name in self.asked}
        if (
            "any_event" in self.asked
            and "any_event" not in options
            and "window" not in own
        ):
            reason += f" Give {spell('any_event')} again, in the new unit."
        return Remedy.of("test", self.data.source, reason, options, estimand.unit)


def adviser_for(
    data: Data,
    tested: Collection[int],
    margins: Mapping[int, float] | None = None,
    scale: str | None = None,
    alpha: float = ALPHA,
) -> Adviser:
    """Put a question into as few keywords as will ask it again."""
    asked: dict[str, Any] = {"horizon": data.horizon, "scale": scale}
    if len(tested) < len(data.causes):
        asked["causes"] = [data.causes[cause] for cause in tested]
    if margins:
        by_name = {data.causes[cause]: value for cause, value in margins.items()}
        values = set(margins.values())
        asked["margin"] = values.pop() if len(values) == 1 else by_name
    if alpha != ALPHA:
        asked["alpha"] = alpha
    return Adviser(data, {k: v for k, v in asked.items() if v is not None})


def _of_intensities(
    data: Data, check: Constancy, fits: Fits, alpha: float, is_ratio: bool
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield reasons and options: another model, then a shorter horizon."""
    failed = check.failed(alpha)
    models = [*_piecewise_model(fits, is_ratio)]
    models[:0] = [] if is_ratio else _smooth_model(data, fits, failed)
    best = min(models, key=lambda model: model[0], default=None)
    if failed:
        if best:
            yield best[1:]
        yield from _shorter_horizon(data, check, fits.breaks[:1], alpha)
        return
    yield "The paper's test, which assumes constant intensities, is the next step.", {}
    if (
        best
        and not rounding_sways_fits(data, check)
        and (gain := fits.total_aic()["constant"] - best[0]) > _CLEAR_GAIN
    ):
        doubt = (
            f"Over all curves together, though, another model is {gain:.1f} lower in "
            "AIC, so see whether it leads to the same conclusion."
        )
        yield f"{doubt} {best[1]}", best[2]


_Model = tuple[float, str, dict[str, Any]]  # the AIC, the reason and the options


def _piecewise_model(fits: Fits, is_ratio: bool) -> Iterator[_Model]:
    if fits.breaks:
        merit = (
            "Of the models that let the intensities change, piecewise has the lowest "
            "AIC"
        )
        if is_ratio:
            merit = "A piecewise model holds the ratio to the margin in every interval"
        reason = f"{merit}. {_OWN_BREAKS}"
        options = {"model": "piecewise", "breaks": list(fits.breaks)}
        yield fits.total_aic()["piecewise"], reason, options


def _smooth_model(
    data: Data, fits: Fits, failed: Sequence[CurveTest]
) -> Iterator[_Model]:
    """Give each cause its best family, but a cause that failed never the constant."""
    ruled_out = {(curve.status, "constant") for curve in failed}
    total, chosen = 0.0, {}
    for status, cause in enumerate(data.causes, start=1):
        aic = fits.cause_aic(status)
        usable = [
            name
            for name in SMOOTH_FAMILIES
            if not math.isnan(aic[name]) and (status, name) not in ruled_out
        ]
        if not usable:
            return
        chosen[cause] = min(usable, key=aic.__getitem__)
        total += aic[chosen[cause]]

    families = list(dict.fromkeys(chosen.values()))
    if families == ["constant"]:
        return
    name = families[0] if len(families) == 1 else f"a mix of {listing(families)}"
    reason = (
        f"Of the models that let the intensities change, {name} has the lowest AIC. "
        "The window holds most of the events; set it to the times that matter."
    )
    model = families[0] if len(families) == 1 else chosen
    yield total, reason, {"model": model, "window": _window(data)}


def _window(data: Data) -> list[float]:
    """Return round times above 0 that span about the middle 90% of the events."""
    times = event_times(subjects_of(data, "A window"))
    start, end = map(round_time, np.quantile(times[times > 0], [0.05, 0.95]))
    end = min(end, last_time(data))
    return [start if start < end else round_time(end / 10), end]


def _shorter_horizon(
    data: Data, check: Constancy, hints: Sequence[float], alpha: float
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Find a horizon before which the failed curves can be checked, and pass."""
    samples = subjects_of(data, "A horizon")
    times, failed = event_times(samples), check.failed(alpha)
    horizons = {*hints, *map(round_time, np.quantile(times, _SHARES_KEPT))}
    for horizon in sorted(horizons, reverse=True):
        has_time = all(np.any(s.entry < np.minimum(s.exit, horizon)) for s in samples)
        if not has_time or horizon >= last_time(data):
            continue
        shorter = cut_at(data, horizon)
        if min(shorter.events[c.group, c.status - 1] for c in failed) < FEW_EVENTS:
            continue
        again = formal_check(
            shorter,
            seed=check.seed,
            n_resamples=check.n_resamples,
            statuses=check.statuses,
        )
        untested = {(c.group, c.status) for c in again.curves if math.isnan(c.pvalue)}
        is_checked = untested.isdisjoint((c.group, c.status) for c in failed)
        if is_checked and again.pvalue >= max(_CLEAR_PASS, alpha):
            share = np.mean(times <= horizon)
            reason = (
                f"With the shorter horizon {horizon:g} no departure is found (p = "
                f"{number(again.pvalue, 2)}). That keeps {share:.0%} "
                "of the events, so a departure is also harder to see, and the "
                "conclusion would hold up to that time only."
            )
            yield reason, {"horizon": horizon}
            return
