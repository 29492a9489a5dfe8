"""The one list of named checks, behind `cross_validate`, `conform` and pytest."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields
from functools import partial

from crsim_xval.diagnostics.curves import Curve
from crsim_xval.xval import (
    constancy,
    decisions,
    deterministic,
    figures,
    printed,
    published,
    resampling,
    shortcut,
)
from crsim_xval.xval.answers import BadAnswer, CallFailed, Gap, NotChecked, widest
from crsim_xval.xval.trial import Trial

_MEANING_OF_COLUMN = {
    "time": "A curve has a row for each distinct event time of its cause.",
    "at_risk": "At risk at t means entry < t <= exit.",
    "nelson_aalen": "Tied events make one step of events / at risk, with no smoothing.",
    "var_aalen": "This variance is the sum of d / Y^2.",
    "var_greenwood": "This variance is the sum of d (Y - d) / Y^3.",
    "aalen_johansen": "The incidence sums all-cause survival times the cause's hazard; "
    "it is not 1 - Kaplan-Meier.",
    "var_aalen_johansen": "This is the Greenwood-type variance, as in etm; with "
    "weights, the robust one of survival.",
}
_LARGEST = "The global p-value is the largest of the tests' p-values."
_DRAWN = "Resamples are drawn from the null, and censored by the censoring model."
_SAME_LAW = "Ours may count in cells of time; theirs, here, is our draw of subjects."
_TIES_COUNT = "A p-value is the share of replicates <= the observed value; ties count."


@dataclass(frozen=True)
class Check:
    """One comparison.

    Attributes
    ----------
    name : str
        The function and the quantity, such as ``estimate.person_time``.
    difference, tolerance : float
        Relative differences, except for shares and p-values. Where several values are
        compared, these are of the one that uses most of its tolerance.
    detail : str
        Which value that is, on both sides. After a failure, also the rule behind it.
    case : str or None
        The case of the suite, in `conform`.
    call_failed : bool
        Whether the other side stopped with an error, so that nothing was compared.
    compares : bool
        False where one side is held only to itself. Such a check can fail the run, but
        is not counted as agreement.
    """

    name: str
    difference: float
    tolerance: float
    passed: bool
    detail: str
    case: str | None = None
    call_failed: bool = False
    compares: bool = True


@dataclass(frozen=True)
class Rule:
    """A check before it is run: its name, its measure, and what must hold."""

    name: str
    measure: Callable[[Trial], Iterable[Gap]]
    meaning: str
    compares: bool = True

    def apply(self, trial: Trial, case: str | None = None) -> Check:
        """Run the check, or raise `NotChecked`."""
        gaps: list[Gap] = []
        made = partial(Check, self.name, case=case, compares=self.compares)
        try:
            gaps.extend(self.measure(trial))
        except BadAnswer as problem:
            stopped = isinstance(problem, CallFailed)
            return made(math.inf, 0.0, False, str(problem), call_failed=stopped)
        except NotChecked:
            # A field missing later must not hide a disagreement already found.
            if all(gap.difference <= gap.tolerance for gap in gaps):
                raise
        gap = widest(gaps)
        passed = bool(gap.difference <= gap.tolerance)
        detail = gap.detail if passed else f"{gap.detail}. {self.meaning}"
        return made(gap.difference, gap.tolerance, passed, detail)


def protocol_rules(is_model_free: bool = False) -> Iterator[Rule]:
    """Yield the checks that any implementation is held to, causes before effects."""
    if not is_model_free:
        yield from _estimate_rules()
    for column in (field.name for field in fields(Curve)):
        measure_column = partial(deterministic.curve_column, column)
        yield Rule(f"curves.{column}", measure_column, _MEANING_OF_COLUMN[column])
    yield from _risk_rules() if is_model_free else _resampling_rules()


def _estimate_rules() -> Iterator[Rule]:
    for measure, meaning in (
        (deterministic.subjects, "Subjects count if they enter before the horizon."),
        (deterministic.events, "Events count up to and at the horizon."),
        (deterministic.person_time, "Everyone adds exit - entry, the censored too."),
        (deterministic.parameters, "The estimates maximise the likelihood."),
        (deterministic.log_likelihood, "It sums log hazards less cumulative hazards."),
        (deterministic.statistic, "It is the distance between the groups' estimates."),
        (
            deterministic.censoring_model,
            "`auto` follows from how the data are censored.",
        ),
        (
            deterministic.censoring_law,
            "Each group has its own; at a tie events go first.",
        ),
        (
            deterministic.null_distance,
            "The null is constrained to its own cause's margin, unless the estimates "
            "are further apart.",
        ),
        (
            deterministic.constrained_fit,
            "The null is the likeliest at the margin, with either group the higher.",
        ),
        (deterministic.null_log_likelihood, "It is the maximum under the constraint."),
    ):
        yield Rule(f"estimate.{measure.__name__}", measure, meaning)


def _risk_rules() -> Iterator[Rule]:
    for key, meaning in (
        ("risk", "These are the Aalen-Johansen risks at the last time compared."),
        ("statistic", "It is the largest absolute difference in risk."),
        ("time", "It is the first time at which the difference is largest."),
        ("interval", "The groups' limits are combined by Newcombe's rule."),
        ("bound", "It is the limit furthest from 0, at any time compared."),
        ("pvalue", "It is the alpha at which the bound equals the margin."),
    ):
        yield Rule(f"risks.{key}", partial(deterministic.risk_field, key), meaning)
    yield Rule("risks.global_pvalue", deterministic.risk_pvalue, _LARGEST)


def _resampling_rules() -> Iterator[Rule]:
    yield Rule(
        "replay.subjects",
        resampling.replay_subjects,
        "A subject gets a time, then a cause, and is then censored.",
    )
    yield Rule(
        "replay.replicates",
        resampling.replay_replicates,
        "A replicate is the statistic of the simulated subjects.",
    )
    yield Rule("replay.pvalues", resampling.replay_pvalues, _TIES_COUNT)
    yield Rule("replay.global_pvalue", resampling.replay_global_pvalue, _LARGEST)
    yield Rule("bootstrap.distribution", resampling.distribution, _DRAWN)
    yield Rule("bootstrap.pvalues", resampling.pvalues, _DRAWN)
    yield Rule("bootstrap.counting", resampling.counting, _TIES_COUNT, compares=False)
    yield Rule("bootstrap.global_pvalue", resampling.global_pvalue, _LARGEST)


def rules_for(trial: Trial) -> Iterator[Rule]:
    """Yield those, and the checks of our own side that this analysis calls for."""
    is_model_free = trial.question.is_model_free
    yield from protocol_rules(is_model_free)
    if trial.method == "analytic" and not is_model_free:
        meaning = "The analytic p-value is the limit of the bootstrap's."
        yield Rule("analytic.pvalues", resampling.analytic_pvalues, meaning)
    if trial.implementation.published:
        yield from _published_rules(trial)
    if trial.claimed:
        yield from result_rules(trial)


def _published_rules(trial: Trial) -> Iterator[Rule]:
    is_weighted = trial.data.is_weighted
    columns_of = published.WEIGHTED if is_weighted else published.COLUMNS_OF_PACKAGE
    for package, columns in columns_of.items():
        for column in columns:
            measure = partial(published.package_column, package, column)
            yield Rule(f"{package}.{column}", measure, _MEANING_OF_COLUMN[column])
    if "weibull" in trial.analysis.families:
        meaning = "Each cause's Weibull fit maximises its own likelihood."
        yield Rule("survreg.weibull", published.survreg_weibull, meaning)
        yield Rule("lifelines.weibull", published.lifelines_weibull, meaning)


def result_rules(trial: Trial) -> Iterator[Rule]:
    """Yield the checks of the result itself, as its reader gets it."""
    claim, question = trial.claim, trial.question
    is_fitted, has_table = not question.is_model_free, trial.has_table
    has_opinion = claim.document.get("second_opinion") or (
        claim.document["similar"] and question.check and trial.data.samples
    )
    is_resampled = claim.document["method"] == "bootstrap"
    has_limit = trial.analysis.is_constant and question.scale != "incidence"
    own = "R works this out from the data and the options as they were given."
    if has_table:
        for measure in (
            *(figures.groups, figures.margins, figures.events),
            figures.intensities if is_fitted else figures.risks,
            *(figures.estimates, figures.intervals),
            *[figures.second_opinion] * bool(is_fitted and has_opinion),
        ):
            yield Rule(f"result.{measure.__name__}", measure, own)
    yield Rule("result.pvalues", decisions.pvalues, "Each is that of its own test.")
    yield Rule("result.global_pvalue", decisions.global_pvalue, _LARGEST)
    if has_table and is_resampled and has_limit and question.combine == "each":
        yield Rule("sampler.pvalues", decisions.exact_pvalues, _DRAWN)
    if claim.check:
        defined = "R recomputes the check from the uncut data."
        for measure in (
            *(constancy.statistic, constancy.late_over_early),
            *(constancy.pvalues, constancy.global_pvalue),
        ):
            yield Rule(f"check.{measure.__name__}", measure, defined)

    rounded = "The text shows the result's own figures, rounded."
    for measure, meaning, applies in (
        (decisions.settings, "The options are those that were given.", True),
        (decisions.repeat, "The same seed gives the same p-values.", is_fitted),
        (shortcut.by_subjects, _SAME_LAW, trial.has_shortcut),
        (decisions.arithmetic, _LARGEST + " Its error is that of a share.", True),
        (decisions.decisions, "Similarity is shown if p is below alpha.", True),
        (constancy.findings, "A departure is found if p is below alpha.", claim.check),
        (printed.tables, rounded, claim.result),
        (printed.sentences, rounded, claim.result),
        (printed.check_text, rounded, claim.check),
    ):
        if applies:
            yield Rule(f"self.{measure.__name__}", measure, meaning, compares=False)


def run_rules(
    rules: Iterable[Rule], trial: Trial, case: str | None = None
) -> tuple[list[Check], list[str]]:
    """Return the checks made, and a line for each reason why some were not."""
    checks: list[Check] = []
    reasons: dict[str, str | None] = {}
    for rule in rules:
        try:
            checks.append(rule.apply(trial, case))
            reasons[rule.name] = None
        except NotChecked as reason:
            reasons[rule.name] = str(reason)
    return checks, name_by_reason(reasons)


def name_by_reason(reasons: dict[str, str | None]) -> list[str]:
    """Group checks by their reason, and name a whole family once: ``curves: ...``."""
    names: dict[str, dict[str, None]] = {}
    for name, reason in reasons.items():
        family = name.partition(".")[0]
        siblings = [r for n, r in reasons.items() if n.startswith(f"{family}.")]
        is_shared = len(siblings) > 1 and len(set(siblings)) == 1
        if reason is not None:
            names.setdefault(reason, {})[family if is_shared else name] = None
    return [f"{', '.join(found)}: {reason}" for reason, found in names.items()]


def or_nothing_compared(checks: list[Check]) -> list[Check]:
    """Fail a run in which each side was held at most to itself."""
    if any(check.compares for check in checks):
        return checks
    return [*(check for check in checks if not check.passed), nothing_compared()]


def nothing_compared() -> Check:
    """Return the failure of a run in which no check could be made."""
    detail = (
        "Nothing could be compared, which is no agreement. An implementation needs "
        "estimate, curves, replay or bootstrap, with the protocol's field names."
    )
    return Check("anything_compared", math.inf, 0.0, False, detail)
