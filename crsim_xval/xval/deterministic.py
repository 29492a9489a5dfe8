"""The first layer: everything that involves no random numbers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.estimators.censoring import last_time
from crsim_xval.inference.bootstrap import Hypothesis
from crsim_xval.xval.answers import (
    BadAnswer,
    Gap,
    NotChecked,
    compare,
    field,
    field_of_each,
    items,
    numbers,
)
from crsim_xval.xval.tolerances import OPTIMISED, ROUNDING, SMALL_PVALUE, WEIGHTED
from crsim_xval.xval.trial import Trial


def _field(trial: Trial, key: str, tolerance: float, floor: Any = 0.0) -> Gap:
    theirs = field(trial.theirs("estimate"), key)
    return compare(trial.our_estimate[key], theirs, key, tolerance, floor)


def subjects(trial: Trial) -> Iterator[Gap]:
    yield _field(trial, "n", ROUNDING, 1)


def events(trial: Trial) -> Iterator[Gap]:
    yield _field(trial, "events", ROUNDING, 1)


def person_time(trial: Trial) -> Iterator[Gap]:
    yield _field(trial, "exposure", ROUNDING)


def parameters(trial: Trial) -> Iterator[Gap]:
    yield _field(trial, "parameters", trial.fit_tolerance, _parameter_floors(trial))


def log_likelihood(trial: Trial) -> Iterator[Gap]:
    yield _field(trial, "log_likelihood", trial.fit_tolerance, 1)


def censoring_model(trial: Trial) -> Iterator[Gap]:
    ours, theirs = (
        trial.analysis.censoring,
        field(trial.theirs("estimate"), "censoring"),
    )
    differs = not isinstance(theirs, str) or theirs != ours
    yield Gap(float(differs), ROUNDING, f"ours {ours!r}, theirs {theirs!r}" * differs)


def censoring_law(trial: Trial) -> Iterator[Gap]:
    answer = trial.theirs("estimate")
    if not trial.analysis.is_constant:
        raise NotChecked("defined for constant intensities only")
    laws = items(field(answer, "censoring_law"), 2, "laws")
    for name, ours, theirs in zip(
        trial.data.groups, trial.our_estimate["censoring_law"], laws, strict=True
    ):
        for key in ours:
            floor = ours[key].max() if key == "probabilities" else 0
            where = f"group {name}, {key}"
            yield compare(ours[key], field(theirs, key), where, ROUNDING, floor)


def _tests(trial: Trial, key: str) -> Iterator[tuple[str, Hypothesis, Any]]:
    theirs = trial.their_tests("estimate", key)
    return zip(trial.labels, trial.hypotheses, theirs, strict=True)


def statistic(trial: Trial) -> Iterator[Gap]:
    tolerance = trial.statistic_tolerance
    for label, ours, theirs in _tests(trial, "statistic"):
        yield compare(ours.observed, theirs, label, tolerance, ours.bound)


def null_distance(trial: Trial) -> Iterator[Gap]:
    trial.need_reportable_nulls()
    size = len(_parameter_floors(trial))
    for label, ours, theirs in _tests(trial, "null_parameters"):
        with np.errstate(all="ignore"):
            null = ours.distance.model.from_reported(numbers(theirs, label, size))
            distance = ours.statistic(null)
        yield compare(max(ours.observed, ours.bound), distance, label, OPTIMISED)


def constrained_fit(trial: Trial) -> Iterator[Gap]:
    for label, ours, theirs in _tests(trial, "null_parameters"):
        yield _nearest_null(trial, ours, theirs, label)[0]


def null_log_likelihood(trial: Trial) -> Iterator[Gap]:
    for label, ours, theirs in _tests(trial, "null_log_likelihood"):
        value = ours.distance.model.log_likelihood(ours.null)
        yield compare(value, theirs, label, OPTIMISED, 1)


def _parameter_floors(trial: Trial) -> Floats:
    """An intensity is measured against one event's worth, a slope against follow-up."""
    analysis, slope = trial.analysis, 1 / last_time(trial.analysis.data)
    n_pieces = len(trial.question.breaks or ()) + 1
    return np.concatenate(
        [
            {"weibull": [0, 0], "gompertz": [0, slope]}.get(family, [rate] * n_pieces)
            for rate in 1 / analysis.data.exposure
            for family in analysis.families
        ]
    )


def _nearest_null(
    trial: Trial, ours: Hypothesis, theirs: Any, label: str
) -> tuple[Gap, Hypothesis]:
    """Compare with our null, or with an equally likely one if that is the match."""
    model, floors = ours.distance.model, _parameter_floors(trial)

    def gap(null: Floats) -> Gap:
        return compare(model.reported(null), theirs, label, OPTIMISED, floors)

    if gap(ours.null).difference > OPTIMISED:
        for null in _equally_likely_nulls(trial, ours):
            if gap(null).difference <= OPTIMISED:
                return gap(null), replace(ours, null=null)
    return gap(ours.null), ours


def _equally_likely_nulls(trial: Trial, ours: Hypothesis) -> Iterator[Floats]:
    """With symmetric data the other group may be higher, or another cause move."""
    distance, model, bound = ours.distance, ours.distance.model, ours.bound
    if ours.observed >= bound:
        return
    best = model.log_likelihood(ours.null)
    for cause, piece in ours.divisors:
        fit = distance.constrain(cause, piece, trial.analysis.margins[cause])
        mirrored, part = fit.copy(), piece if distance.n_pieces > 1 else slice(None)
        mirrored[:, cause, part] = fit[::-1, cause, part]
        for null in (fit, mirrored, fit[::-1]):
            is_as_likely = best - model.log_likelihood(null) <= ROUNDING * abs(best)
            if is_as_likely and abs(ours.statistic(null) / bound - 1) <= OPTIMISED:
                yield null


def shared_hypotheses(trial: Trial) -> list[Hypothesis]:
    """Return our hypotheses, with their choice wherever several nulls are as likely."""

    def share() -> list[Hypothesis]:
        try:
            return [
                _nearest_null(trial, ours, theirs, label)[1]
                for label, ours, theirs in _tests(trial, "null_parameters")
            ]
        except (NotChecked, BadAnswer):
            return trial.hypotheses

    return list(trial.once("shared hypotheses", share))


def tied_nulls(trial: Trial) -> list[str]:
    """Name the tests for which they chose another of several equally likely nulls."""
    if trial.question.is_model_free:
        return []
    pairs = zip(trial.labels, trial.hypotheses, shared_hypotheses(trial), strict=True)
    return [label for label, ours, shared in pairs if shared is not ours]


def curve_column(column: str, trial: Trial) -> Iterator[Gap]:
    return compare_curves(column, trial, trial.theirs("curves"))


def compare_curves(column: str, trial: Trial, answer: Any) -> Iterator[Gap]:
    """Compare one column of every curve."""
    data = trial.analysis.data
    labels = [f"group {g}, cause {c}" for g in data.groups for c in data.causes]
    curves = items(answer, len(labels), "curves, by group and then cause")
    given = field_of_each(curves, column)
    tolerance = WEIGHTED if data.is_weighted else ROUNDING
    for label, ours, theirs in zip(labels, trial.our_curves, given, strict=True):
        # A variance can fall back to 0 by cancellation; its largest value is its size.
        size = ours[column].max(initial=1 / trial.n_subjects**2)
        floor = size if column.startswith("var_") else 0
        yield compare(ours[column], theirs, label, tolerance, floor)


def risk_field(key: str, trial: Trial) -> Iterator[Gap]:
    """Compare one field of each cause in the model-free test."""
    causes = trial.our_risks["causes"]
    floor = {"pvalue": SMALL_PVALUE, "time": 0}.get(key, 1 / trial.n_subjects)
    given = trial.their_tests("risks", key)
    for label, ours, theirs in zip(trial.labels, causes, given, strict=True):
        yield compare(ours[key], theirs, label, OPTIMISED, floor)


def risk_pvalue(trial: Trial) -> Iterator[Gap]:
    ours, theirs = trial.our_risks["pvalue"], field(trial.theirs("risks"), "pvalue")
    yield compare(ours, theirs, "overall", OPTIMISED, SMALL_PVALUE)
