"""Our curves and Weibull fits against packages that others wrote."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from crsim_xval.data.containers import Sample, subjects_of
from crsim_xval.estimators.families import WEIBULL
from crsim_xval.xval.answers import CallFailed, Gap, NotChecked, compare, items
from crsim_xval.xval.deterministic import compare_curves
from crsim_xval.xval.protocol import case_of
from crsim_xval.xval.tolerances import (
    MOST_PUBLISHED_POINTS,
    MOST_SMOOTH_SUBJECTS,
    OPTIMISED,
)
from crsim_xval.xval.trial import Trial, guarded

COLUMNS_OF_PACKAGE = {
    "etm": ("at_risk", "aalen_johansen", "var_aalen_johansen"),
    "mvna": ("nelson_aalen", "var_aalen", "var_greenwood"),
    "survival": ("nelson_aalen", "aalen_johansen"),
    "cmprsk": ("aalen_johansen",),
}
WEIGHTED = {"survival": ("aalen_johansen", "var_aalen_johansen")}


def _ask(trial: Trial, package: str, function: str) -> Any:
    published, data = trial.implementation.published, trial.analysis.data
    trial.afford_curves(MOST_PUBLISHED_POINTS)
    if published is None or package not in trial.implementation.versions:
        raise NotChecked("the R package is not installed")
    is_delayed = any(sample.entry.any() for sample in subjects_of(data, function))
    if is_delayed and function in ("cmprsk", "survreg"):
        raise NotChecked(f"{function} does not allow delayed entry")

    def call() -> Any:
        case = case_of(trial.analysis, prepared=True)
        return guarded(function, partial(published, function), case)

    return trial.once(function, call)


def package_column(package: str, column: str, trial: Trial) -> Iterator[Gap]:
    function = "weighted_survival" if trial.data.is_weighted else package
    return compare_curves(column, trial, _ask(trial, package, function))


def _weibull_fits(trial: Trial) -> Iterator[tuple[str, Sample, int, Any]]:
    analysis, data = trial.parametric, trial.analysis.data
    for group, sample in enumerate(subjects_of(data, "A Weibull model")):
        for cause, family in enumerate(analysis.families):
            if family == "weibull":
                label = f"group {data.groups[group]}, cause {data.causes[cause]}"
                fit = analysis.distance.model.estimates[group, cause]
                yield label, sample, cause + 1, fit


def survreg_weibull(trial: Trial) -> Iterator[Gap]:
    fits = list(_weibull_fits(trial))
    answers = items(_ask(trial, "survival", "survreg"), len(fits), "fits")
    for (label, _, _, ours), theirs in zip(fits, answers, strict=True):
        yield compare(WEIBULL.conventional(ours), theirs, label, OPTIMISED)


def lifelines_weibull(trial: Trial) -> Iterator[Gap]:
    """lifelines often stops short of the maximum, so ours need only be as likely."""
    trial.afford(trial.n_subjects, MOST_SMOOTH_SUBJECTS)
    for label, sample, status, ours in _weibull_fits(trial):
        try:
            theirs = guarded("lifelines", fit_with_lifelines, sample, status)
        except CallFailed:
            raise NotChecked("lifelines found no fit") from None
        summary = WEIBULL.summarise(sample, status)
        maximum, at_their_fit = (
            WEIBULL.log_likelihood(np.array(fit), summary, status)
            for fit in (ours, WEIBULL.from_conventional([theirs.rho_, theirs.lambda_]))
        )
        events, reached = int((sample.status == status).sum()), theirs.log_likelihood_
        where = f"{label}, the likelihood of their fit"
        yield compare(at_their_fit, reached, where, OPTIMISED, events)
        if not maximum >= reached:
            yield compare(maximum, reached, f"{label}, the maximum", OPTIMISED, events)


def fit_with_lifelines(sample: Sample, status: int) -> Any:
    """Return lifelines' Weibull fit of one cause."""
    from lifelines import WeibullFitter

    kept = (sample.exit > sample.entry) | (sample.status == status)
    entry = sample.entry[kept] if sample.entry.any() else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about its variances, which are not used
        return WeibullFitter().fit(
            sample.exit[kept], sample.status[kept] == status, entry=entry
        )
