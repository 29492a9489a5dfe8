"""The numbers behind the figure of risks, for any program that draws it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval._plotting import round_ticks
from crsim_xval.contrasts.limits import Limits, quantile
from crsim_xval.contrasts.risk_pair import Event
from crsim_xval.data.containers import subjects_of
from crsim_xval.errors import InputError
from crsim_xval.estimands.base import ByBootstrap, ByLimits
from crsim_xval.estimators.censoring import last_time
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.limits_test import LimitsTest
from crsim_xval.inference.rows import Cause
from crsim_xval.results import captions
from crsim_xval.results.fields import Findings
from crsim_xval.results.table import margin_limits

if TYPE_CHECKING:
    import pandas as pd

_MOST_STEPS = 1000


@dataclass(frozen=True, eq=False)
class Curves:
    """One cause's step functions, each of which holds from its `time` to the next.

    Attributes
    ----------
    risk : ndarray, shape (3, 2, times)
        The estimates, lower limits and upper limits, by group.
    contrast : ndarray, shape (3, times), or None
        The same for what is tested, if that has a value at each time.
    margins : tuple of float
        The one or two values that the contrast must not reach.
    tested : tuple of float or None
        The times at which it must not; None for all.
    """

    cause: str
    time: Floats
    ticks: Floats
    risk: Floats
    at_risk: Ints
    contrast: Floats | None
    margins: tuple[float, ...]
    tested: tuple[float, ...] | None

    @property
    def at_ticks(self) -> Ints:
        """Each group's number at risk at each tick."""
        return self.at_risk[:, np.searchsorted(self.time, self.ticks)]


def tested_rows(result: Findings) -> list[Cause]:
    """Return the rows that decide: each cause, and their sum if it has a margin."""
    together = result.any_event if result.settings["any_event"] else None
    return [*result.causes, *filter(None, [together])]


def has_curves(analysis: Analysis) -> bool:
    """Say whether the risks are identified for any length of time."""
    return bool(analysis.data.samples) and analysis.risks.known_until > analysis.start


def curves_of(analysis: Analysis) -> Iterator[Curves]:
    """Yield the curves of `tested_rows`, for as long as the risks are identified."""
    data, start = analysis.data, analysis.start
    subjects_of(data, "A curve of risks")
    pair = analysis.risks
    if not has_curves(analysis):
        raise InputError(f"The risks are not identified: {pair.obstacle(np.inf)}.")
    end = min(last_time(data), pair.known_until)
    ticks = round_ticks(start, end, data.time_unit)
    z = quantile(analysis.question.alpha, pair.sandwich.df)
    tested = None
    if isinstance(analysis, LimitsTest) and not analysis.is_throughout:
        tested = tuple(analysis.at or [analysis.end])

    claims: list[tuple[Event, str, float, str]] = [
        (cause, data.causes[cause], margin, analysis.sides[cause])
        for cause, margin in analysis.margins.items()
    ]
    if analysis.merged and (together := analysis.question.any_event):
        claims.append((analysis.merged, captions.ANY_TESTED, together, claims[0][-1]))
    for cause, name, margin, side in claims:
        times = pair.event_times(cause)
        if len(times) > _MOST_STEPS:
            times = np.linspace(start, end, _MOST_STEPS)
        if isinstance(analysis, LimitsTest) and analysis.is_throughout:
            starts, limits = analysis.compared(cause)  # keep the step that decides
            worst = limits.reach(z, side).argmax()
            times = np.append(times, starts[worst])
        times = np.union1d(np.concatenate([times, ticks, tested or ()]), [end])
        times = times[times <= end]
        found = pair.at(cause, times)
        below, above = found.half_widths(z)
        contrast = None
        if compared := _in_time(analysis, cause, times):
            contrast = np.array([compared.estimate, *compared.limits(z)])
            contrast = np.exp(contrast) if analysis.estimand.is_ratio else contrast
        yield Curves(
            cause=name,
            time=times,
            ticks=ticks,
            risk=np.array([found.risk, found.risk - below, found.risk + above]),
            at_risk=np.array([group.sets.number_at(times) for group in pair.groups]),
            contrast=contrast,
            margins=margin_limits(analysis.estimand, side, margin),
            tested=tested,
        )


def _in_time(analysis: Analysis, cause: Event, times: Floats) -> Limits | None:
    if isinstance(analysis, LimitsTest) and analysis.is_throughout:
        starts, limits = analysis.compared(cause)
        return limits.take(np.searchsorted(starts, times, side="right") - 1)
    estimand = analysis.estimand
    observed = estimand.assuming_less if isinstance(estimand, ByBootstrap) else estimand
    if isinstance(observed, ByLimits) and observed.takes_times:
        return observed.contrast(analysis.risks, cause, times)
    return None


def tidy_curves(result: Findings) -> "pd.DataFrame":
    """Return the frame that `SimilarityResult.curves` describes."""
    import pandas as pd

    analysis, groups = result.analysis, list(result.analysis.data.groups)
    frames: list[pd.DataFrame] = []

    def add(quantity: str, group: str, time: object, values: Floats, n: object) -> None:
        columns = {"cause": curves.cause, "quantity": quantity, "group": group}
        figures = dict(zip(("estimate", "lower", "upper"), values, strict=True))
        frames.append(pd.DataFrame({**columns, "time": time, **figures, "at_risk": n}))

    contrast = captions.contrast_name(analysis), captions.direction(analysis, groups)
    for cause, curves in zip(tested_rows(result), curves_of(analysis), strict=True):
        for g, name in enumerate(groups):
            add("risk", name, curves.time, curves.risk[:, g], curves.at_risk[g])
        if curves.contrast is not None:
            add(*contrast, curves.time, curves.contrast, np.nan)
            continue
        rows = [row for _, row in cause.rows()]
        times = [getattr(row, "start", row.time) for row in rows]
        values = np.array([(row.estimate, *row.interval) for row in rows]).T
        add(*contrast, np.array(times, dtype=float), values, np.nan)
    return pd.concat(frames, ignore_index=True).astype({"at_risk": "Int64"})
