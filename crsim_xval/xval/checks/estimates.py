"""The first layer: everything that involves no random numbers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.estimators.censoring import last_time
from crsim_xval.inference.bootstrap import Hypothesis, decide
from crsim_xval.xval.differences import (
    BadAnswer,
    Gap,
    NotChecked,
    compare,
    field,
    field_of_each,
    items,
    numbers,
    with_effect,
)
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.tolerances import (
    ANALYTIC,
    OPTIMISED,
    ROUNDING,
    SMALL_PVALUE,
    WEIGHTED,
    PValue,
)


def _field(run: PairedRun, key: str, tolerance: float, floor: Any = 0.0) -> Gap:
    theirs = field(run.theirs("estimate"), key)
    return compare(run.our_estimate[key], theirs, key, tolerance, floor)


def subjects(run: PairedRun) -> Iterator[Gap]:
    """Subjects count if they enter before the horizon."""
    yield _field(run, "n", ROUNDING, 1)


def events(run: PairedRun) -> Iterator[Gap]:
    """Events count up to and at the horizon."""
    yield _field(run, "events", ROUNDING, 1)


def person_time(run: PairedRun) -> Iterator[Gap]:
    """Everyone adds exit - entry, the censored too."""
    yield _field(run, "exposure", ROUNDING)


def parameters(run: PairedRun) -> Iterator[Gap]:
    """The estimates maximise the likelihood."""
    yield _field(run, "parameters", run.fit_tolerance, _parameter_floors(run))


def log_likelihood(run: PairedRun) -> Iterator[Gap]:
    """It sums log hazards less cumulative hazards."""
    yield _field(run, "log_likelihood", run.fit_tolerance, 1)


def censoring_model(run: PairedRun) -> Iterator[Gap]:
    """`auto` follows from how the data are censored."""
    ours, theirs = (
        run.analysis.censoring,
        field(run.theirs("estimate"), "censoring"),
    )
    differs = not isinstance(theirs, str) or theirs != ours
    yield Gap(float(differs), ROUNDING, f"ours {ours!r}, theirs {theirs!r}" * differs)


def censoring_law(run: PairedRun) -> Iterator[Gap]:
    """Each group has its own; at a tie events go first."""
    answer = run.theirs("estimate")
    if not run.analysis.is_constant:
        raise NotChecked("defined for constant intensities only")
    laws = items(field(answer, "censoring_law"), 2, "laws")
    for name, ours, theirs in zip(
        run.data.groups, run.our_estimate["censoring_law"], laws, strict=True
    ):
        for key in ours:
            floor = ours[key].max() if key == "probabilities" else 0
            where = f"group {name}, {key}"
            yield compare(ours[key], field(theirs, key), where, ROUNDING, floor)


def _tests(run: PairedRun, key: str) -> Iterator[tuple[str, Hypothesis, Any]]:
    theirs = run.their_tests("estimate", key)
    return zip(run.labels, run.hypotheses, theirs, strict=True)


def statistic(run: PairedRun) -> Iterator[Gap]:
    """It is the distance between the groups' estimates."""
    tolerance = run.statistic_tolerance
    for label, ours, theirs in _tests(run, "statistic"):
        yield compare(ours.observed, theirs, label, tolerance, ours.bound)


def null_distance(run: PairedRun) -> Iterator[Gap]:
    """The null is constrained to its own cause's margin, or is the estimate past it."""
    run.need_reportable_nulls()
    size = len(_parameter_floors(run))
    for label, ours, theirs in _tests(run, "null_parameters"):
        with np.errstate(all="ignore"):
            null = ours.distance.model.from_reported(numbers(theirs, label, size))
            distance = ours.statistic(null)
        yield compare(
            max(ours.observed, ours.bound), distance, label, run.search_tolerance
        )


def constrained_fit(run: PairedRun) -> Iterator[Gap]:
    """The null is the likeliest at the margin, with either group the higher."""
    for label, ours, theirs in _tests(run, "null_parameters"):
        gap = _nearest_null(run, ours, theirs, label)[0]
        is_graded = gap.tolerance < gap.difference < 100 and run.analysis.is_constant
        yield _with_its_pvalue(run, gap, ours, theirs) if is_graded else gap


def _with_its_pvalue(run: PairedRun, gap: Gap, ours: Hypothesis, theirs: Any) -> Gap:
    """Say what our own p-value becomes if it starts from their null."""
    null = ours.distance.model.from_reported(numbers(theirs, "null_parameters"))
    if (null < 0).any() or not null.any(axis=(1, 2)).all():
        return gap
    mine, other = (
        PValue(o.pvalue, 0 if o.replicates is None else run.n_resamples, ANALYTIC / 2)
        for hypothesis in (ours, replace(ours, null=null))
        for o in [decide(hypothesis, "analytic", run.n_resamples, run.seed)]
    )
    moved = f"; from their null, our p-value of {mine.value:.3g} is {other.value:.3g}"
    effect = run.compare_pvalues(mine, other, "").effect
    return replace(gap, detail=gap.detail + moved, effect=effect)


def null_log_likelihood(run: PairedRun) -> Iterator[Gap]:
    """It is the maximum under the constraint."""
    for label, ours, theirs in _tests(run, "null_log_likelihood"):
        value = ours.distance.model.log_likelihood(ours.null)
        yield compare(value, theirs, label, run.search_tolerance, 1)


def _parameter_floors(run: PairedRun) -> Floats:
    """An intensity is measured against one event's worth, a slope against follow-up."""
    analysis, slope = run.analysis, 1 / last_time(run.analysis.data)
    n_pieces = len(run.question.breaks or ()) + 1
    return np.concatenate(
        [
            {"weibull": [0, 0], "gompertz": [0, slope]}.get(family, [rate] * n_pieces)
            for rate in 1 / analysis.data.exposure
            for family in analysis.families
        ]
    )


def _nearest_null(
    run: PairedRun, ours: Hypothesis, theirs: Any, label: str
) -> tuple[Gap, Hypothesis]:
    """Compare with our null, or with an equally likely one if that is the match."""
    model, floors = ours.distance.model, _parameter_floors(run)
    tolerance = run.search_tolerance

    def gap(null: Floats) -> Gap:
        return compare(model.reported(null), theirs, label, tolerance, floors)

    if gap(ours.null).difference > tolerance:
        for null in _equally_likely_nulls(run, ours):
            if gap(null).difference <= tolerance:
                return gap(null), replace(ours, null=null)
    return gap(ours.null), ours


def _equally_likely_nulls(run: PairedRun, ours: Hypothesis) -> Iterator[Floats]:
    """With symmetric data the other group may be higher, or another cause move."""
    distance, model, bound = ours.distance, ours.distance.model, ours.bound
    if ours.observed >= bound:
        return
    best = model.log_likelihood(ours.null)
    for cause, piece in ours.divisors:
        fit = distance.constrain(cause, piece, run.analysis.margins[cause])
        mirrored, part = fit.copy(), piece if distance.n_pieces > 1 else slice(None)
        mirrored[:, cause, part] = fit[::-1, cause, part]
        for null in (fit, mirrored, fit[::-1]):
            is_as_likely = abs(best - model.log_likelihood(null)) <= ROUNDING * abs(
                best
            )
            if is_as_likely and abs(ours.statistic(null) / bound - 1) <= OPTIMISED:
                yield null


def shared_hypotheses(run: PairedRun) -> list[Hypothesis]:
    """Return our hypotheses, with their choice wherever several nulls are as likely."""

    def share() -> list[Hypothesis]:
        try:
            return [
                _nearest_null(run, ours, theirs, label)[1]
                for label, ours, theirs in _tests(run, "null_parameters")
            ]
        except (NotChecked, BadAnswer):
            return run.hypotheses

    return list(run.calls.once("shared hypotheses", share))


def tied_nulls(run: PairedRun) -> list[str]:
    """Name the tests for which they chose another of several equally likely nulls."""
    if run.question.is_by_limits:
        return []
    pairs = zip(run.labels, run.hypotheses, shared_hypotheses(run), strict=True)
    return [label for label, ours, shared in pairs if shared is not ours]


def curve_column(column: str, run: PairedRun) -> Iterator[Gap]:
    return compare_curves(column, run, run.theirs("curves"))


def compare_curves(column: str, run: PairedRun, answer: Any) -> Iterator[Gap]:
    """Compare one column of every curve."""
    data = run.analysis.data
    labels = [f"group {g}, cause {c}" for g in data.groups for c in data.causes]
    curves = items(answer, len(labels), "curves, by group and then cause")
    given = field_of_each(curves, column)
    tolerance = WEIGHTED if data.is_weighted else ROUNDING
    for label, ours, theirs in zip(labels, run.our_curves, given, strict=True):
        # A variance can fall back to 0 by cancellation; its largest value is its size.
        size = ours[column].max(initial=1 / run.n_subjects**2)
        floor = size if column.startswith("var_") else 0
        yield compare(ours[column], theirs, label, tolerance, floor)


def risk_field(key: str, run: PairedRun) -> Iterator[Gap]:
    """Compare one field of each cause in the model-free test."""
    causes = run.our_risks["causes"]
    floor = {"pvalue": SMALL_PVALUE, "time": 0}.get(key, 1 / run.n_subjects)
    given = run.their_tests("risks", key)
    for label, ours, theirs in zip(run.labels, causes, given, strict=True):
        gap = compare(ours[key], theirs, label, run.search_tolerance, floor)
        yield _graded(run, gap, ours[key], theirs) if key == "pvalue" else gap


def risk_pvalue(run: PairedRun) -> Iterator[Gap]:
    """The global p-value is the largest of the tests' p-values."""
    ours, theirs = run.our_risks["pvalue"], field(run.theirs("risks"), "pvalue")
    gap = compare(ours, theirs, "overall", run.search_tolerance, SMALL_PVALUE)
    yield _graded(run, gap, ours, theirs)


def _graded(run: PairedRun, gap: Gap, ours: float, theirs: Any) -> Gap:
    return with_effect(gap, ours, numbers(theirs, "pvalue")[0], run.question.alpha)
