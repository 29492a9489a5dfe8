"""What to run after the check: options of the similarity test, and their command."""

import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crsim_xval._flags import flag_words
from crsim_xval._text import listing, number
from crsim_xval.data.containers import Data, cut_at, subjects_of
from crsim_xval.diagnostics.constancy import (
    FEW_EVENTS,
    Constancy,
    CurveTest,
    formal_check,
    rounding_sways_fits,
)
from crsim_xval.diagnostics.fits import Fits, event_times, round_time
from crsim_xval.model.censoring import last_time
from crsim_xval.model.families import SMOOTH_FAMILIES

_SHARES_KEPT = (0.9, 0.75, 0.5, 0.3)  # of the events, by the horizons that are tried
# Several horizons are tried, so one that only just passes is not worth suggesting.
_CLEAR_PASS = 0.2
_CLEAR_GAIN = 4  # in AIC


@dataclass(frozen=True)
class Remedy:
    """A similarity test that suits the data.

    Attributes
    ----------
    reason : str
        Why it is suggested.
    options : mapping
        Keywords for `similarity_test`.
    command : str
        The same for a shell, with M in place of the margin.
    """

    reason: str
    options: Mapping[str, Any]
    command: str


def remedy(reason: str, options: Mapping[str, Any], data: Data) -> Remedy:
    """Spell out the command."""
    words = [word for pair in options.items() for word in flag_words(*pair)]
    command = shlex.join(["crsim-xval", "test", *data.source, *words, "--margin", "M"])
    return Remedy(reason, options, command)


def suggest(
    data: Data, check: Constancy, fits: Fits, alpha: float
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield reasons and options: another model, then a shorter horizon."""
    if math.isnan(check.pvalue):
        return
    failed = check.failed(alpha)
    models = [*_smooth_model(data, fits, failed), *_piecewise_model(fits)]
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


def _piecewise_model(fits: Fits) -> Iterator[_Model]:
    if fits.breaks:
        reason = (
            "Of the models that let the intensities change, piecewise has the lowest "
            "AIC. Its breaks were chosen from these data; prefer ones that mean "
            "something in the subject."
        )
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
