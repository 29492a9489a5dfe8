"""A methods paragraph that is true of the analysis as it was run."""

import math
from collections.abc import Iterator

from crsim_xval._text import listing, name_causes
from crsim_xval.diagnostics.constancy import TOO_SPARSE, name_curves
from crsim_xval.diagnostics.result import CheckResult
from crsim_xval.results.result import SimilarityResult
from crsim_xval.xval.result import CrossValidation

_PAPER = "Binder, Möllenhoff, Sigle and Dette (2022, doi:10.1002/sim.9481)"
_SEQUEL = "Möllenhoff, Binder and Dette (2024, arXiv:2401.04490)"
_ON_INCIDENCE = "Lange, Farhadizadeh, Dette and Binder (arXiv:2512.00583)"
_FAMILIES = {"constant": "constant", "weibull": "Weibull", "gompertz": "Gompertz"}
_CENSORING = {
    "none": "were not censored",
    "administrative": "were censored administratively, at the end of follow-up",
    "exponential": "were censored at exponential times, at each group's observed rate",
    "kaplan-meier": "were censored according to each group's reverse Kaplan-Meier "
    "estimate",
}


def methods_paragraph(
    test: SimilarityResult, check: CheckResult | None, xval: CrossValidation | None
) -> str:
    """Describe the test, the check if there was one, and the cross-validation."""
    if test.analysis.question.is_model_free:
        parts = [*_model_free(test), _decision(test)]
    else:
        parts = [_model(test), _distance(test), _decision(test), *_pvalues(test)]
        parts += [_intervals(test), *_check(test, check)]
    if test.second_opinion:
        parts.append(test.second_opinion.message)
    return " ".join([*_design(test), *parts, _software(test, xval)])


def exact(value: float) -> str:
    """Write a number that the user chose in full, where ``:g`` would round it."""
    return f"{value:.15g}"


def _design(test: SimilarityResult) -> Iterator[str]:
    settings, data = test.settings, test.analysis.data
    groups = listing(f"{group.name} (n = {group.n:,})" for group in test.groups)
    extensions = [_SEQUEL] * bool(settings["window"] or settings["combine"] == "max")
    extensions += [_ON_INCIDENCE] * (settings["scale"] == "incidence")
    source = f"the constrained parametric bootstrap test of {_PAPER}"
    if settings["scale"] == "ratio" or settings["breaks"] or extensions:
        source = f"an extension of {source}"
    if extensions:
        source += f", following {' and '.join(extensions)}"
    if test.analysis.question.is_model_free:
        source = "an intersection-union test on their cumulative incidences"
    yield f"The similarity of groups {groups} was assessed with {source}."

    if untested := [name for name in data.causes if name not in settings["causes"]]:
        yield (
            f"Only {name_causes(settings['causes'])} entered the test; "
            f"{name_causes(untested)} still competed."
        )
    if data.samples is None:
        yield "The analysis used each group's numbers of events and person-time."
    elif any(sample.entry.any() for sample in data.samples):
        yield "Subjects were at risk from their entry times (left truncation)."
    if data.horizon is not None:
        yield f"Follow-up was limited to time {exact(data.horizon)}."


def _model_free(test: SimilarityResult) -> Iterator[str]:
    settings = test.settings
    variance = "Greenwood-type variances"
    if test.analysis.data.is_weighted:
        variance = "weights taken as known and infinitesimal-jackknife variances"
    yield f"Risks were estimated by the Aalen-Johansen method, with {variance}."
    yield _distance(test)
    yield (
        f"Pointwise {100 * (1 - 2 * settings['alpha']):g}% limits for each difference "
        "combined Wilson-type limits, widened for few events and small risk sets, by "
        "Newcombe's rule; a cause's p-value is the one-sided level at which its widest "
        "limit reaches the margin."
    )


def _model(test: SimilarityResult) -> str:
    analysis, breaks = test.analysis, test.settings["breaks"]
    if analysis.is_constant:
        return (
            "The cause-specific intensities were assumed constant over time, and "
            "estimated as events over person-time."
        )
    if breaks:
        times = f"time{'s' * (len(breaks) > 1)}"
        return (
            "The cause-specific intensities were modelled as piecewise constant, with "
            f"a change at {times} {listing(map(exact, breaks))}, and "
            "estimated in each interval as events over person-time."
        )
    causes: dict[str, list[str]] = {}
    for name, family in zip(analysis.data.causes, analysis.families, strict=True):
        causes.setdefault(_FAMILIES[family], []).append(name)
    families = listing(
        f"{family} for {name_causes(names)}" if len(causes) > 1 else family
        for family, names in causes.items()
    )
    return (
        f"The cause-specific intensities were modelled as {families}, and fitted to "
        "each group by maximum likelihood."
    )


def _distance(test: SimilarityResult) -> str:
    settings, margins = test.settings, test.settings["margin"]
    distance, unit = {
        "difference": (
            "the absolute difference of their intensities",
            " events per unit of person-time",
        ),
        "ratio": ("the ratio of the larger to the smaller intensity", ""),
        "incidence": (
            "the largest absolute difference of their fitted cumulative incidences "
            "up to the end of follow-up",
            " in absolute risk",
        ),
    }[settings["scale"]]
    if test.analysis.question.is_model_free:
        times = settings["at"] and f"at time {listing(map(exact, settings['at']))}"
        distance = "the largest absolute difference of their risks " + (
            times or "up to the end of follow-up"
        )
    if settings["window"]:
        start, end = map(exact, settings["window"])
        distance = (
            "the largest absolute difference of their intensities from time "
            f"{start} to {end}"
        )
    if len(set(margins.values())) == 1:
        stated = f"a margin of {exact(test.causes[0].margin)}{unit}"
    else:
        each = (f"{exact(margin)} for cause {name}" for name, margin in margins.items())
        stated = f"margins of {listing(each)}" + f" ({unit.strip()})" * bool(unit)
    return (
        f"For each tested {_unit(test)}, the groups were compared by {distance}, "
        f"with {stated}."
    )


def _unit(test: SimilarityResult) -> str:
    return "cause and interval" if test.settings["breaks"] else "cause"


def _decision(test: SimilarityResult) -> str:
    alpha = exact(test.settings["alpha"])
    if test.settings["combine"] == "max":
        logs = " (both as logarithms)" * (test.settings["scale"] == "ratio")
        return (
            f"The test statistic was the largest of these distances, each divided by "
            f"its margin{logs}, and similarity was concluded if its p-value was below "
            f"{alpha}."
        )
    if len(test.outcomes or test.causes) == 1:
        return f"Similarity was concluded if the p-value was below {alpha}."
    return (
        f"Similarity was concluded if the p-value of every tested {_unit(test)} was "
        f"below {alpha}; by the intersection-union principle this needs no adjustment "
        "for multiplicity."
    )


def _pvalues(test: SimilarityResult) -> Iterator[str]:
    settings, analysis = test.settings, test.analysis
    null = "the maximum-likelihood fit under the null hypothesis"
    resamples = f"{settings['n_resamples']:,} resamples (seed {test.seed})"
    resampled = [o for o in test.outcomes if o.replicates is not None]
    if len(resampled) == len(test.outcomes):
        which = "Each" if len(resampled) > 1 else "The"
        yield f"{which} p-value came from {resamples}, simulated from {null}."
    else:
        yield (
            f"P-values were computed at {null}, by a numerical approximation to the "
            "bootstrap's limit for infinitely many resamples."
        )
        if resampled:
            names = [analysis.data.causes[o.hypothesis.causes[0]] for o in resampled]
            yield f"For {name_causes(names)}, out of its range, {resamples} were used."

    censoring = _CENSORING[settings["censoring"]]
    if test.censoring == "none" and not analysis.is_constant:
        censoring = "were censored only at the end of follow-up"
    elif test.censoring == "exponential" and (
        settings["horizon"] or not analysis.is_constant
    ):
        censoring += ", or at the end of follow-up"
    yield f"In the bootstrap model, subjects {censoring}."
    if test.failed_resamples:
        yield (
            f"Resamples that could not be refitted ({test.failed_resamples:,} in all) "
            "were counted against similarity."
        )


def _intervals(test: SimilarityResult) -> str:
    confidence = f"{100 * (1 - 2 * test.settings['alpha']):g}%"
    if test.causes[0].time is None:
        return f"Estimates are given with {confidence} score intervals."
    return (
        f"Estimates are given with pointwise {confidence} delta-method intervals, at "
        "the time of the largest difference."
    )


def _check(test: SimilarityResult, check: CheckResult | None) -> Iterator[str]:
    if not test.analysis.question.check:
        yield "The model was not checked."
        return
    if check is None:
        yield "Constancy of the intensities could not be checked from counts alone."
        return
    if math.isnan(check.pvalue):
        yield (
            "Constancy of the intensities could not be checked, as events or distinct "
            "times were too few."
        )
        return
    alpha, formal = check.settings["alpha"], check.formal
    found = "no departure was found"
    if check.departure_found:
        curves = name_curves(check.data, formal.failed(alpha))
        found = f"a departure was found for {curves}"
    yield (
        "Constancy of the intensities was checked for each group and cause by a Monte "
        "Carlo test on the total-time-on-test scale, with the Holm-Šidák adjustment; "
        f"at the {100 * alpha:g}% level, {found} ({formal.evidence(alpha)})."
    )
    if any(notice.code in TOO_SPARSE for notice in check.warnings):
        yield "For some groups and causes, the data were too sparse for this check."


def _software(test: SimilarityResult, xval: CrossValidation | None) -> str:
    used = f"Computations used crsim-xval {test.version}"
    if xval is None:
        return f"{used}."
    other = f"its separate implementation in R {xval.versions['R']}"
    total, failed = len(xval.checks), sum(not check.passed for check in xval.checks)
    if xval.agree:
        but = "" if xval.decision_confirmed else ", but could not confirm the decision"
        agreed = f"agreed in all {xval.comparisons} comparisons made"
        return f"{used}; {other} {agreed}{but}."
    return f"{used}; {other} DISAGREED in {failed} of {total} checks."
