"""Printed figures, curves and Weibull fits against packages that others wrote."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from crsim_xval.data.containers import Sample, subjects_of
from crsim_xval.estimators.families import WEIBULL
from crsim_xval.xval.checks.estimates import compare_curves
from crsim_xval.xval.checks.result_table import gap_of
from crsim_xval.xval.differences import CallFailed, Gap, NotChecked, compare, items
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.protocol import Case, case_of
from crsim_xval.xval.stated_result import Document
from crsim_xval.xval.tolerances import (
    MOST_PUBLISHED_POINTS,
    MOST_SMOOTH_SUBJECTS,
    OPTIMISED,
)

COLUMNS_OF_PACKAGE = {
    "etm": ("at_risk", "aalen_johansen", "var_aalen_johansen"),
    "mvna": ("nelson_aalen", "var_aalen", "var_greenwood"),
    "survival": ("nelson_aalen", "aalen_johansen"),
    "cmprsk": ("aalen_johansen",),
}
WEIGHTED = {"survival": ("aalen_johansen", "var_aalen_johansen")}


def _ask(
    run: PairedRun, package: str, function: str, case: Callable[[], Case] | None = None
) -> Any:
    published, data = run.implementation.published, run.analysis.data
    run.afford_curves(MOST_PUBLISHED_POINTS)
    if published is None or package not in run.implementation.versions:
        raise NotChecked("the R package is not installed")
    entries = (sample.entry for sample in subjects_of(data, function))
    is_delayed = any((entry > run.analysis.start).any() for entry in entries)
    if is_delayed and (package == "cmprsk" or function == "survreg"):
        raise NotChecked(f"{function.partition('_')[0]} does not allow delayed entry")
    case = case or partial(case_of, run.analysis, prepared=True)
    return run.calls.once(
        function, lambda: _of_a_package(run, function, published, function, case())
    )


def _of_a_package(run: PairedRun, name: str, call: Any, *arguments: Any) -> Any:
    """A package that refuses these data leaves the other checks standing."""
    try:
        return run.calls.make(name, call, *arguments, is_ours=False)
    except CallFailed as error:
        raise NotChecked(f"{name} stopped ({error.__cause__})") from None


def _printed(run: PairedRun, key: str) -> list[tuple[str, Document, Any]]:
    """Return each row of the document that has `key`, with its cause and its time."""
    document, analysis = run.stated.document, run.analysis
    end = analysis.at[-1] if analysis.at else analysis.data.horizon
    rows = [(row["cause"], row, row["time"]) for row in document.get("risks") or ()]
    for cause in filter(None, (*document["causes"], document.get("any_event"))):
        rows.append((cause["cause"] if cause in document["causes"] else "", cause, end))
        rows += [(rows[-1][0], row, row["time"]) for row in cause.get("at") or ()]
    return [row for row in rows if row[1].get(key) is not None]


def _against(run: PairedRun, package: str, function: str, key: str) -> Iterator[Gap]:
    """Have a package work out the rows that have `key`, from the subjects as read."""
    if not (rows := _printed(run, key)):
        return
    names, tested = run.data.causes, [cause + 1 for cause in run.analysis.margins]

    def case() -> Case:
        codes = [[names.index(c) + 1] if c in names else tested for c, _, _ in rows]
        times = [time or 0 for _, _, time in rows]
        limits: Case = {"landmark": run.question.landmark and run.analysis.start}
        limits |= {"horizon": run.analysis.data.horizon, "target": run.analysis.target}
        question = run.stated.question(run.analysis.data) | limits
        return question | {"codes": codes, "times": times}

    answers = items(_ask(run, package, function, case), len(rows), "rows")
    for (cause, ours, time), theirs in zip(rows, answers, strict=True):
        for name in theirs or ():
            label = f"cause {cause or 'any'} by {time}, "
            yield gap_of(run, label, name, ours, theirs)


def printed_risks(package: str, run: PairedRun) -> Iterator[Gap]:
    return _against(run, package, f"{package}_risks", "risk")


def time_lost(run: PairedRun) -> Iterator[Gap]:
    """It is survfit's restricted mean time in the cause's state."""
    return _against(run, "survival", "restricted_means", "time_lost")


def hazard_ratio(run: PairedRun) -> Iterator[Gap]:
    """It is coxph's, with Efron's ties; and so is its error, unless it is adjusted."""
    return _against(run, "survival", "coxph", "proportionality")


def package_column(package: str, column: str, run: PairedRun) -> Iterator[Gap]:
    function = "weighted_survival" if run.data.is_weighted else package
    return compare_curves(column, run, _ask(run, package, function))


def _weibull_fits(run: PairedRun) -> Iterator[tuple[str, Sample, int, Any]]:
    analysis, data = run.parametric, run.analysis.data
    for group, sample in enumerate(subjects_of(data, "A Weibull model")):
        for cause, family in enumerate(analysis.families):
            if family == "weibull":
                label = f"group {data.groups[group]}, cause {data.causes[cause]}"
                fit = analysis.distance.model.estimates[group, cause]
                yield label, sample, cause + 1, fit


def survreg_weibull(run: PairedRun) -> Iterator[Gap]:
    """Each cause's Weibull fit maximises its own likelihood."""
    fits = list(_weibull_fits(run))
    answers = items(_ask(run, "survival", "survreg"), len(fits), "fits")
    for (label, _, _, ours), theirs in zip(fits, answers, strict=True):
        yield compare(WEIBULL.conventional(ours), theirs, label, OPTIMISED)


def lifelines_weibull(run: PairedRun) -> Iterator[Gap]:
    """No Weibull fit is likelier than ours."""
    # lifelines often stops short of the maximum, so ours need only be as likely.
    run.afford(run.n_subjects, MOST_SMOOTH_SUBJECTS)
    for label, sample, status, ours in _weibull_fits(run):
        theirs = _of_a_package(run, "lifelines", fit_with_lifelines, sample, status)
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
