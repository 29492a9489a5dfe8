"""The one list of named checks, behind `cross_validate`, `conform` and pytest."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from crsim_xval.xval.checks import (
    cell_sampler,
    constancy,
    decisions,
    estimates,
    margins,
    pooling,
    pvalues,
    r_packages,
    resampling,
    result_table,
)
from crsim_xval.xval.differences import (
    EFFECTS,
    BadAnswer,
    CallFailed,
    Gap,
    NotChecked,
    widest,
)
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.protocol import DECISIONS, Implementation, unknown_to_protocol
from crsim_xval.xval.stated_result import Document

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
_MEANING_OF_RISK_FIELD = {
    "risk": "These are the Aalen-Johansen risks at the last time compared.",
    "statistic": "It is the largest absolute difference in risk.",
    "time": "It is the first time at which the difference is largest.",
    "interval": "The groups' limits are combined by Newcombe's rule.",
    "bound": "It is the limit furthest from 0, at any time compared.",
    "pvalue": "It is the alpha at which the bound equals the margin.",
}

Measure = Callable[[PairedRun], Iterable[Gap]]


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
    effect : {"decision", "p-value", "none", None}
        The worst that differs in the same analysis, beyond Monte Carlo error. None if
        the check passed, or no p-value was compared.
    """

    name: str
    difference: float
    tolerance: float
    passed: bool
    detail: str
    case: str | None = None
    call_failed: bool = False
    compares: bool = True
    effect: str | None = None


def severity(check: Check) -> tuple[bool, bool, int, float]:
    """Order checks: failures by their effect, and then all by their difference."""
    share = check.difference / check.tolerance if check.tolerance else math.inf
    return not check.passed, check.call_failed, EFFECTS.index(check.effect), share


class NothingToCompare(NotChecked):
    """The result has no such figure, so nothing is left out."""


@dataclass(frozen=True)
class Rule:
    """A check before it is run: its name, its measure, and what must hold.

    By default that is the measure's docstring.
    """

    name: str
    measure: Measure
    meaning: str = ""
    compares: bool = True

    def apply(self, run: PairedRun, case: str | None = None) -> Check:
        """Run the check, or raise `NotChecked`."""
        gaps: list[Gap] = []
        made = partial(Check, self.name, case=case, compares=self.compares)
        try:
            gaps.extend(self.measure(run))
        except CallFailed as error:
            return Check(error.function, math.inf, 0.0, False, str(error), case, True)
        except BadAnswer as problem:
            return made(math.inf, 0.0, False, str(problem))
        except NotChecked:
            # A field missing later must not hide a disagreement already found.
            if all(gap.difference <= gap.tolerance for gap in gaps):
                raise
        if not gaps:
            raise NothingToCompare
        gap = widest(gaps)
        passed = bool(gap.difference <= gap.tolerance)
        meaning = self.meaning or self.measure.__doc__ or ""
        detail = gap.detail if passed else f"{gap.detail}. {meaning}"
        effect = max((gap.effect for gap in gaps), key=EFFECTS.index)
        return made(gap.difference, gap.tolerance, passed, detail, effect=effect)


def _family(family: str, *measures: Measure, meaning: str = "") -> Iterator[Rule]:
    """Name each rule after its measure. Those of ``self`` hold our side to itself."""
    for measure in measures:
        name = measure.__name__.removeprefix(f"{family}_")
        yield Rule(f"{family}.{name}", measure, meaning, compares=family != "self")


DECISION_RULES = (*_family(DECISIONS, decisions.by_test, decisions.overall),)


def protocol_rules(
    is_by_limits: bool = False, other: Implementation | None = None
) -> Iterator[Rule]:
    """Yield the checks that any implementation is held to, causes before effects."""
    if not is_by_limits:
        yield from _family(
            "estimate",
            *(estimates.subjects, estimates.events, estimates.person_time),
            *(estimates.parameters, estimates.log_likelihood, estimates.statistic),
            *(estimates.censoring_model, estimates.censoring_law),
            *(estimates.null_distance, estimates.constrained_fit),
            estimates.null_log_likelihood,
        )
    for column, meaning in _MEANING_OF_COLUMN.items():
        yield Rule(f"curves.{column}", partial(estimates.curve_column, column), meaning)
    if is_by_limits:
        for key, meaning in _MEANING_OF_RISK_FIELD.items():
            yield Rule(f"risks.{key}", partial(estimates.risk_field, key), meaning)
        yield Rule("risks.global_pvalue", estimates.risk_pvalue)
        return
    yield from _family(
        "replay",
        *(resampling.replay_subjects, resampling.replay_replicates),
        *(resampling.replay_pvalues, resampling.replay_global_pvalue),
    )
    yield from _family("bootstrap", resampling.distribution, resampling.pvalues)
    yield Rule("bootstrap.counting", resampling.counting, compares=False)
    yield from _family("bootstrap", resampling.global_pvalue)
    if other and DECISIONS in other.options:
        yield from DECISION_RULES


def rules_for(run: PairedRun) -> Iterator[Rule]:
    """Yield those, and the checks of our own side that this analysis calls for."""
    is_by_limits = run.question.is_by_limits
    is_known = not unknown_to_protocol(run.analysis)
    if is_known or not run.has_table:
        yield from protocol_rules(is_by_limits, run.implementation)
    if run.question.method == "analytic" and not is_by_limits:
        yield from _family("analytic", resampling.analytic_pvalues)
    if run.implementation.published:
        yield from _published_rules(run) if is_known else ()
        yield from _printed_rules(run) if run.to_verify else ()
    if run.to_verify:
        yield from result_rules(run)


def _published_rules(run: PairedRun) -> Iterator[Rule]:
    is_weighted = run.data.is_weighted
    columns_of = r_packages.WEIGHTED if is_weighted else r_packages.COLUMNS_OF_PACKAGE
    for package, columns in columns_of.items():
        for column in columns:
            measure = partial(r_packages.package_column, package, column)
            yield Rule(f"{package}.{column}", measure, _MEANING_OF_COLUMN[column])
    if "weibull" in run.analysis.families:
        yield from _family("survreg", r_packages.survreg_weibull)
        yield from _family("lifelines", r_packages.lifelines_weibull)


def _printed_rules(run: PairedRun) -> Iterator[Rule]:
    is_weighted = run.data.is_weighted or run.data.covariates
    for package in ("survival",) if is_weighted else ("survival", "etm", "cmprsk"):
        measure = partial(r_packages.printed_risks, package)
        yield Rule(f"{package}.risks", measure, _MEANING_OF_COLUMN["aalen_johansen"])
    yield from _family("survival", r_packages.time_lost, r_packages.hazard_ratio)


def table_rules(run: PairedRun) -> Iterator[Rule]:
    """Yield the checks of a test's document, as its reader gets it."""
    if run.has_table:
        for check in result_table.FIELDS_OF_CHECK:
            measure = partial(result_table.figures, check)
            yield Rule(f"result.{check}", measure, result_table.figures.__doc__ or "")
        yield from _family("result", result_table.others, pvalues.any_event_pvalues)
    yield from _family("result", pvalues.pvalues, pvalues.global_pvalue)
    yield from _family("self", pvalues.settings, pvalues.arithmetic, pvalues.decisions)


def result_rules(run: PairedRun) -> Iterator[Rule]:
    """Yield those, and the checks of the sampler and the check that stand behind it."""
    stated, question = run.stated, run.question
    yield from table_rules(run)
    if question.is_by_limits:
        return
    has_limit = run.analysis.is_constant and not question.estimand.is_of_risks
    is_resampled = stated.document["method"] == "bootstrap"
    if run.has_table and is_resampled and has_limit and question.combine == "each":
        yield Rule("sampler.pvalues", pvalues.exact_pvalues)
    if stated.check:
        yield from _family(
            "check",
            *(constancy.statistic, constancy.late_over_early),
            *(constancy.pvalues, constancy.global_pvalue),
            meaning="R recomputes the check from the uncut data.",
        )
        yield from _family("self", constancy.findings)
    yield from _family("self", pvalues.repeat)
    if run.has_shortcut:
        yield from _family("self", cell_sampler.by_subjects)


def pooling_rules(ours: Document, theirs: Any) -> Iterator[Rule]:
    measures = pooling.comparisons, pooling.untested, pooling.adjusted_pvalues
    for measure in (*measures, pooling.decisions, pooling.sets):
        bound = partial(measure, ours, theirs)
        yield Rule(f"pool.{measure.__name__}", bound, measure.__doc__ or "")


def margins_rules() -> Iterator[Rule]:
    measures = margins.risk_table, margins.estimates, margins.pvalues, margins.smallest
    return _family("margins", *measures)


def run_rules(
    rules: Iterable[Rule], run: PairedRun, case: str | None = None
) -> tuple[list[Check], list[str]]:
    """Return the checks made, and a line for each reason why some were not."""
    checks: list[Check] = []
    reasons: dict[str, str | None] = {}
    for rule in rules:
        try:
            check = rule.apply(run, case)
        except NothingToCompare:
            continue
        except NotChecked as reason:
            reasons[rule.name] = str(reason)
            continue
        reasons[rule.name] = None
        # An error, or an answer in the wrong form, counts once.
        if check.tolerance or all(check.detail != seen.detail for seen in checks):
            checks.append(check)
    worst = max((check.effect for check in checks), key=EFFECTS.index, default=None)
    graded = [replace(c, effect=None if c.passed else worst) for c in checks]
    return graded, name_by_reason(reasons)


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


def nothing_compared() -> Check:
    """Return the failure of a run in which no check could be made."""
    detail = (
        "Nothing could be compared, which is no agreement. An implementation needs "
        "one of the protocol's functions, such as estimate, with its field names."
    )
    return Check("anything_compared", math.inf, 0.0, False, detail)
