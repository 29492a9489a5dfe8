"""Check the similarity test's assumption of constant intensities."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from crsim_xval._arguments import (
    MAX_RESAMPLES,
    Seed,
    one_of,
    resolve_seed,
    significance_level,
    whole_number,
)
from crsim_xval._choices import ScaleName
from crsim_xval._results import Notice
from crsim_xval._text import number
from crsim_xval.data.containers import Data, cut_at, require_data, subjects_of
from crsim_xval.diagnostics.constancy import (
    ALPHA,
    N_RESAMPLES,
    Constancy,
    CurveTest,
    formal_check,
    limitations,
)
from crsim_xval.diagnostics.curves import estimate_curve
from crsim_xval.diagnostics.fields import CheckedCurve
from crsim_xval.diagnostics.fits import Fits, fit_families
from crsim_xval.diagnostics.implied import Observed
from crsim_xval.diagnostics.omnibus import curve_statistic, measure_departure
from crsim_xval.diagnostics.remedies import Adviser, adviser_for
from crsim_xval.diagnostics.result import CheckResult
from crsim_xval.errors import InputError
from crsim_xval.estimators.constant import cumulative_incidence
from crsim_xval.inference.analysis import refuse_weights
from crsim_xval.inference.margins import Causes, Margin, resolve_margins, select_causes
from crsim_xval.inference.scales import SCALES


def check_constant_hazards(
    data: Data,
    *,
    causes: Causes = None,
    horizon: float | None = None,
    alpha: float = ALPHA,
    n_resamples: int = N_RESAMPLES,
    rng: Seed = None,
    margin: Margin | None = None,
    scale: ScaleName | None = None,
) -> CheckResult:
    """Check whether each cause's intensity is constant over time, in each group.

    The null hypothesis is that all are constant, so a small p-value speaks against the
    paper's similarity test. A large one does not prove the assumption.

    Parameters
    ----------
    data : Data
        Subject-level data, from `load`, `example` or `simulate`.
    causes : sequence of str, optional
        The causes to check; by default all. The others still compete.
    horizon : float, optional
        Censor everyone who is still at risk at this time.
    alpha : float, default 0.05
        The chance of a false alarm on any curve. Intervals have the confidence
        ``1 - alpha``.
    n_resamples : int, default 10000
        The most resamples for a curve. Fewer are drawn if its p-value is plainly large.
    rng : int or numpy.random.Generator, optional
        The seed. Without it one is drawn. Either way, the result's `seed` repeats it.
    margin, scale : optional
        Those of the similarity test that is planned. The remedies then keep both.

    Returns
    -------
    CheckResult
        With `departure_found`, `pvalue`, `curves`, `aic`, `remedies`, `warnings`,
        `summary()` and `plot()`.

    Examples
    --------
    >>> import crsim_xval as cx
    >>> check = cx.check_constant_hazards(cx.example("abortion"), rng=1)
    >>> check.departure_found, check.remedies[0].options["model"]
    (True, 'gompertz')
    """
    subjects_of(require_data(data), "Checking the intensities")
    refuse_weights(data, "the check of constant intensities")
    data, alpha = cut_at(data, horizon), significance_level(alpha)
    chosen = sorted(select_causes(data.causes, causes))
    n_resamples = _enough_resamples(n_resamples, alpha, 2 * len(chosen))
    if scale is not None:
        one_of(scale, "scale", SCALES)
    margins = None
    if margin is not None:
        margins = resolve_margins(margin, data.causes, causes, scale or "difference")
    adviser = adviser_for(data, chosen, margins, scale)
    return examine(adviser, chosen, resolve_seed(rng), alpha, n_resamples)


def examine(
    adviser: Adviser,
    chosen: Sequence[int],
    seed: int,
    alpha: float = ALPHA,
    n_resamples: int = N_RESAMPLES,
) -> CheckResult:
    """Check the `chosen` causes of the adviser's data."""
    data = adviser.data
    check = formal_check(
        data,
        seed=seed,
        n_resamples=n_resamples,
        statuses=[cause + 1 for cause in chosen],
    )
    fits = fit_families(data)
    curves = tuple(_curve(data, check, test, fits, alpha) for test in check.curves)

    names = [data.causes[cause] for cause in chosen]
    return CheckResult(
        settings={
            "causes": names,
            "horizon": data.horizon,
            "alpha": alpha,
            "n_resamples": n_resamples,
        },
        seed=check.seed,
        warnings=(
            *data.warnings,
            *limitations(data, check, alpha),
            *_stalled_incidences(curves),
        ),
        departure_found=check.pvalue < alpha,
        pvalue=check.pvalue,
        aic=fits.total_aic(),
        breaks=fits.breaks,
        remedies=tuple(adviser.after_check(check, fits, alpha)),
        notes=data.notes,
        curves=curves,
        data=data,
        formal=check,
        fits=fits,
    )


def _enough_resamples(n_resamples: object, alpha: float, n_curves: int) -> int:
    """Refuse a number with which no data could fail the check."""
    name = "n_resamples (--resamples)"
    count = whole_number(n_resamples, name, 1, MAX_RESAMPLES)
    fewest = math.floor(1 / -math.expm1(math.log1p(-alpha) / n_curves))
    if count < fewest:
        raise InputError(
            f"{name} = {count:,} could never find a departure among {n_curves} curves "
            f"at alpha = {alpha:g}. Use at least {fewest:,}, and many more for a "
            "stable decision."
        )
    return count


def _curve(
    data: Data, check: Constancy, test: CurveTest, fits: Fits, alpha: float
) -> CheckedCurve:
    sample = subjects_of(data, "A curve")[test.group]
    curve = estimate_curve(sample, test.status)
    hazard_limits = curve.nelson_aalen_interval(alpha)
    incidence_limits = curve.aalen_johansen_interval(alpha)
    intensities = data.events[test.group] / data.exposure[test.group]
    intensity = float(intensities[test.status - 1])
    elapsed = Observed.of(sample).accrued(curve.time)
    departure, found = measure_departure(test.bins, alpha), test.adjusted_pvalue < alpha
    return CheckedCurve(
        **vars(curve),
        group=data.groups[test.group],
        cause=data.causes[test.status - 1],
        events=int(data.events[test.group, test.status - 1]),
        intensity=intensity,
        statistic=curve_statistic(test.bins),
        pvalue=test.pvalue,
        adjusted_pvalue=test.adjusted_pvalue,
        departure_found=found,
        shape=departure.shape if found else None,
        late_over_early=departure.ratio,
        interval=departure.interval,
        split=departure.split,
        time_step=check.groups[test.group].step,
        aic=fits.curve_aic(test.group, test.status),
        nelson_aalen_lower=hazard_limits[0],
        nelson_aalen_upper=hazard_limits[1],
        nelson_aalen_constant=intensity * elapsed,
        aalen_johansen_lower=incidence_limits[0],
        aalen_johansen_upper=incidence_limits[1],
        aalen_johansen_constant=cumulative_incidence(
            intensity, intensities.sum(), elapsed
        ),
    )


def _stalled_incidences(curves: Sequence[CheckedCurve]) -> Iterator[Notice]:
    """Warn of events that no longer raise the incidence, as after delayed entry."""
    stalled: dict[str, float] = {}
    for curve in curves:
        for time in curve.time[np.diff(curve.aalen_johansen, prepend=0) == 0][:1]:
            stalled[curve.group] = min(time, stalled.get(curve.group, math.inf))
    for group, time in stalled.items():
        yield Notice(
            "risk-set-emptied",
            f"In group {group} all who had entered had an event before others entered, "
            f"so the Aalen-Johansen curves miss the events from time {number(time)} "
            "on. The formal check and the cumulative hazards are not affected.",
        )
