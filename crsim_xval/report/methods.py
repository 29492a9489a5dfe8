"""Paragraphs for a paper, which are true of the analysis as it was run."""

import math
import re
from collections.abc import Iterator, Sequence
from importlib.resources import files

from crsim_xval._text import listing, name_causes
from crsim_xval.diagnostics.constancy import TOO_SPARSE, name_curves
from crsim_xval.diagnostics.result import CheckResult
from crsim_xval.estimands import difference, risk
from crsim_xval.inference.analysis import Analysis
from crsim_xval.results.conclusion import adjustment, aim
from crsim_xval.results.labels import group_labels, sentences, time_label
from crsim_xval.results.result import SimilarityResult
from crsim_xval.results.table import confidence
from crsim_xval.results.text import is_at_worst_time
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
    analysis, names = test.analysis, group_labels(test.analysis.data)
    sized = map("{} (n = {:,})".format, names, analysis.data.n)
    groups = (" to " if aim(analysis) == "non-inferiority" else " and ").join(sized)
    parts = list(procedure(test, groups, names))
    if not analysis.question.is_by_limits:
        parts += _check(test, check)
    if test.second_opinion:
        parts.append(test.second_opinion.message)
    return sentences([*parts, software(test, xval)])


def procedure(
    test: SimilarityResult, groups: str, pair: Sequence[str]
) -> Iterator[str]:
    """Describe how the `groups` were tested. `pair` names a first and a second."""
    analysis = test.analysis
    yield f"The {aim(analysis)} of {groups} was assessed with {_source(test)}."
    yield from _design(analysis)
    yield _comparison(test)
    if not analysis.question.is_by_limits:
        yield from (_model(test), _decision(test), *_pvalues(test), _intervals(test))
        return
    yield from _decision_by_limits(test, pair)
    estimation = analysis.estimand.estimation
    if test.risks:
        yield "Risks were estimated by the method of Aalen and Johansen (1978)."
        yield risk.ESTIMAND.estimation * (risk.ESTIMAND.estimation not in estimation)
    yield estimation
    yield from _variance(test)


def references(text: str) -> list[str]:
    """Return the sources that `text` cites, by their first author and year."""
    sources = (files(__package__) / "references.txt").read_text(encoding="utf-8")
    return [
        line
        for line in sources.splitlines()
        for year in re.findall(r"\((\d{4})\)", line)[:1]
        if re.search(rf"\b{line.split()[0]}\b[^.;\d]{{0,40}}{year}", text)
    ]


def _source(test: SimilarityResult) -> str:
    settings, estimand = test.settings, test.analysis.estimand
    if test.analysis.question.is_by_limits:
        return "confidence limits"
    extensions = [_SEQUEL] * bool(settings["window"] or settings["combine"] == "max")
    extensions += [_ON_INCIDENCE] * estimand.is_of_risks
    source = f"the constrained parametric bootstrap test of {_PAPER}"
    if estimand is not difference.ESTIMAND or settings["breaks"] or extensions:
        source = f"an extension of {source}"
    return source + f", following {' and '.join(extensions)}" * bool(extensions)


def _design(analysis: Analysis) -> Iterator[str]:
    data = analysis.data
    tested = [data.causes[cause] for cause in analysis.margins]
    outcomes = f"The outcome was {name_causes(tested)}"
    if len(tested) > 1:
        outcomes = f"The outcomes were {name_causes(tested)}, which compete"
    if rivals := [name for name in data.causes if name not in tested]:
        events = "competing events" if len(rivals) > 1 else "a competing event"
        outcomes += f", with {name_causes(rivals)} as {events}"
    yield f"{outcomes}."
    if data.time_unit:
        yield f"Time was measured in {data.time_unit}."
    if data.samples is None:
        yield "The analysis used each group's numbers of events and person-time."
    elif any(sample.entry.max() > analysis.start for sample in data.samples):
        yield "Subjects were at risk from their entry times (left truncation)."
    if analysis.question.landmark is not None:
        yield (
            "The analysis was conditional on being free of any event at a landmark of "
            f"{time_label(data, analysis.start)}."
        )
    if data.horizon is not None:
        yield f"Follow-up was limited to {time_label(data, data.horizon)}."


def _comparison(test: SimilarityResult) -> str:
    analysis, data, estimand = test.analysis, test.analysis.data, test.analysis.estimand
    span = ""
    if window := test.settings["window"]:
        start, end = (time_label(data, time) for time in window)
        span = f", where largest from {start} to {end}"
    elif times := [row.time for row in test.causes[0].at]:
        span = f" at {time_label(data, *times)}"
        if len(times) > 1 and not analysis.at:
            span = f" at all times up to {time_label(data, times[-1])}"
    elif estimand.is_of_risks and data.horizon:
        span = f" up to {time_label(data, data.horizon)}"
    amounts = {c.cause: estimand.amount(c.margin, data.time_unit) for c in test.causes}
    stated = f"a margin of {amounts[test.causes[0].cause]}"
    if len(set(amounts.values())) > 1:
        each = (f"{size} for {name_causes([name])}" for name, size in amounts.items())
        stated = f"margins of {listing(each)}"
    if together := test.settings["any_event"]:
        size = estimand.amount(together, data.time_unit)
        stated += f"; the outcomes together had to keep within {size} too"
    lead = f"For each tested {_unit(test)}, the"
    return (
        f"{lead if len(test.outcomes or test.causes) > 1 else 'The'} groups were "
        f"compared by {estimand.definition}{span}, with {stated}."
    )


def _decision_by_limits(test: SimilarityResult, pair: Sequence[str]) -> Iterator[str]:
    """State the hypotheses and the sides, as CONSORT asks (Piaggio et al. 2012)."""
    analysis, (first, second) = test.analysis, pair
    gap = f"the {analysis.estimand.quantity} is"
    rules = {
        "two-sided": ("the groups differ", "both limits"),
        "less": (f"{gap} higher in {first} than in {second}", "the upper limit"),
        "greater": (f"{gap} lower in {first} than in {second}", "the lower limit"),
    }
    sides = dict.fromkeys(cause.alternative for cause in test.causes)
    for side in sides:
        names = [cause.cause for cause in test.causes if cause.alternative == side]
        null, rule = rules[side]
        lead = f"For {name_causes(names)}, the" if len(sides) > 1 else "The"
        yield (
            f"{lead} null hypothesis was that {null} by the margin or more, and was "
            f"rejected if {rule} lay within the margin."
        )
    what = [
        *["every tested cause"] * (len(test.causes) > 1),
        *["every time compared"] * is_at_worst_time(test),
    ]
    yield (
        f"Intervals were two-sided at {confidence(test)}, so that each limit is a "
        f"one-sided test at the {100 * test.settings['alpha']:.15g}% level "
        "(Schuirmann 1987); a p-value is the level at which a limit reaches the margin."
    )
    if what:
        yield (
            f"This had to hold for {listing(what)}, which by the intersection-union "
            "principle needs no adjustment for multiplicity (Berger 1982)."
        )


def _variance(test: SimilarityResult) -> Iterator[str]:
    analysis, data = test.analysis, test.analysis.data
    if analysis.target:
        overlap = " (Li, Morgan and Zaslavsky 2018)" * (analysis.target == "overlap")
        yield (
            f"Estimates were {adjustment(analysis)}{overlap}, by weights from a "
            "logistic propensity model with main effects. Balance was judged by "
            "standardised differences (Austin and Stuart 2015). Variances came from "
            "influence values, and allowed for the fit of that model (Lunceford and "
            "Davidian 2004)."
        )
    if data.is_weighted:
        yield "The data's own weights were taken as known, with sandwich variances."
    if data.is_clustered:
        yield (
            f"Subjects were clustered by {data.cluster_column or 'a code'}: influence "
            "values were summed within clusters (Liang and Zeger 1986), with a "
            "small-sample correction and Student's t quantiles."
        )
    yield "Censoring was taken to be independent of the events within each group."


def _model(test: SimilarityResult) -> str:
    analysis, breaks = test.analysis, test.settings["breaks"]
    if analysis.is_constant:
        return (
            "The cause-specific intensities were assumed constant over time, and "
            "estimated as events over person-time."
        )
    if breaks:
        return (
            "The cause-specific intensities were modelled as piecewise constant, with "
            f"a change at {time_label(analysis.data, *breaks)}, and "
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


def _unit(test: SimilarityResult) -> str:
    return "cause and interval" if test.settings["breaks"] else "cause"


def _decision(test: SimilarityResult) -> str:
    alpha = f"{test.settings['alpha']:.15g}"  # in full, where :g would round it
    if test.settings["combine"] == "max":
        logs = " (both as logarithms)" * test.analysis.estimand.is_ratio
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
    risks = (
        " Risks were described by the method of Aalen and Johansen (1978), with "
        "intervals after Wilson (1927), widened for few events and small risk sets."
    ) * bool(test.risks)
    if test.causes[0].time is None:
        return f"Estimates are given with {confidence(test)} score intervals.{risks}"
    return (
        f"Estimates are given with pointwise {confidence(test)} delta-method "
        f"intervals, at the time of the largest difference.{risks}"
    )


def _check(test: SimilarityResult, check: CheckResult | None) -> Iterator[str]:
    if not test.analysis.question.check:
        yield "The model was not checked."
        return
    if check is None or math.isnan(check.pvalue):
        few = ", as events or distinct times were too few"
        why = few if check else " from counts alone"
        yield f"Constancy of the intensities could not be checked{why}."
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


def software(test: SimilarityResult, xval: CrossValidation | None) -> str:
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
