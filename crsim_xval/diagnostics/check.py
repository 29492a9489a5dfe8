"""Check the similarity test's assumption of constant intensities."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from crsim_xval._arguments import (
    MAX_RESAMPLES,
    Seed,
    resolve_seed,
    significance_level,
    whole_number,
)
from crsim_xval._choices import DEFAULT_SCALE
from crsim_xval._results import Notice
from crsim_xval._text import listing, number
from crsim_xval.data.cohort import MOST_GROUPS_IN_PAIRS
from crsim_xval.data.containers import Data, cut_at, subjects_of
from crsim_xval.data.inputs import as_data
from crsim_xval.data.options import check_keywords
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
from crsim_xval.diagnostics.fits import Fits, Observed, fit_families
from crsim_xval.diagnostics.omnibus import curve_statistic, measure_departure
from crsim_xval.diagnostics.remedies import Adviser, adviser_for
from crsim_xval.diagnostics.result import CheckResult
from crsim_xval.errors import InputError
from crsim_xval.estimands import of_scale
from crsim_xval.estimators.constant import cumulative_incidence
from crsim_xval.inference.margins import Causes, Margin, resolve_margins, select_causes
from crsim_xval.messages.doors import spell
from crsim_xval.messages.remedy import Remedy


def check_constant_hazards(
    data: Any,
    *,
    causes: Causes = None,
    horizon: float | None = None,
    alpha: float = ALPHA,
    n_resamples: int = N_RESAMPLES,
    rng: Seed = None,
    margin: Margin | None = None,
    scale: str | None = None,
    **reading: Any,
) -> CheckResult:
    """Check whether each cause's intensity is constant over time, in each group.

    The null hypothesis is that all are constant, so a small p-value speaks against the
    paper's similarity test. A large one does not prove the assumption.

    Parameters
    ----------
    data : Data, path, file, DataFrame or dict
        Subject-level data. A table may hold one group or many; without a column of
        groups, all its subjects are one.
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
    **reading
        Keywords of `load`, for a table. Here `compare` names any number of groups.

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
    data = (as_data if isinstance(data, Data) else read_groups)(data, **reading)
    subjects_of(data, "Checking the intensities")
    _require_plain_subjects(data)
    data, alpha = cut_at(data, horizon), significance_level(alpha)
    chosen = sorted(select_causes(data.causes, causes))
    n_resamples = _enough_resamples(n_resamples, alpha, len(data.groups) * len(chosen))
    estimand, margins = of_scale(DEFAULT_SCALE if scale is None else scale), None
    if margin is not None:
        margins = resolve_margins(margin, data.causes, causes, estimand)
    adviser = adviser_for(data, chosen, margins, scale)
    return examine(adviser, chosen, resolve_seed(rng), alpha, n_resamples)


def read_groups(source: Any, **reading: Any) -> Data:
    """Read a table as `load` does, but with any number of groups."""
    from crsim_xval.data.reading import load_cohort  # pandas is slow to import

    check_keywords(reading)
    cohort = load_cohort(source, fewest=1, **reading)
    return cohort.together(cohort.groups)


def _require_plain_subjects(data: Data) -> None:
    uses = {
        "weights": data.is_weighted,
        "adjust": bool(data.covariates),
        "cluster": data.is_clustered,
    }
    if given := [spell(option) for option, is_used in uses.items() if is_used]:
        raise InputError(
            f"The check of constant intensities cannot take {listing(given)}: it "
            "counts each subject once, as independent of the others. The tests that "
            f"can, such as {spell(scale='risk')}, do not assume constant intensities, "
            "and need no such check."
        )


def examine(
    adviser: Adviser,
    chosen: Sequence[int],
    seed: int,
    alpha: float = ALPHA,
    n_resamples: int = N_RESAMPLES,
    *,
    check: Constancy | None = None,
    fits: Fits | None = None,
) -> CheckResult:
    """Check the `chosen` causes. A test of the same data may hand on its work."""
    data, statuses = adviser.data, tuple(cause + 1 for cause in chosen)
    wanted = (statuses, seed, n_resamples)
    if check is None or (check.statuses, check.seed, check.n_resamples) != wanted:
        check = formal_check(
            data, seed=seed, n_resamples=n_resamples, statuses=statuses
        )
    fits = fits or fit_families(data)
    curves = tuple(_curve(data, check, test, fits, alpha) for test in check.curves)

    # Advise a test of two groups, or the pooling of more; one has no next step.
    remedies: tuple[Remedy, ...] = ()
    if 2 <= len(data.groups) <= MOST_GROUPS_IN_PAIRS:
        command = "test" if len(data.groups) == 2 else "pool"
        remedies = tuple(
            Remedy.of(command, data.source, remedy.reason, remedy.options, remedy.unit)
            for remedy in adviser.after_check(check, fits, alpha)
        )
    return CheckResult(
        settings={
            "causes": [data.causes[cause] for cause in chosen],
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
        remedies=remedies,
        notes=data.notes,
        curves=curves,
        data=data,
        formal=check,
        fits=fits,
    )


def _enough_resamples(n_resamples: object, alpha: float, n_curves: int) -> int:
    """Refuse a number with which no data could fail the check."""
    name = spell("n_resamples")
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
    elapsed = Observed(sample).accrued(curve.time)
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
