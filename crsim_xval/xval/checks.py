"""The one list of named checks, behind `cross_validate`, `conform` and pytest."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields
from functools import partial

from crsim_xval.diagnostics.curves import Curve
from crsim_xval.xval import deterministic, published, resampling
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
    "var_aalen_johansen": "This is the Greenwood-type variance, as in etm.",
}
_LARGEST = "The global p-value is the largest of the tests' p-values."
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
    """

    name: str
    difference: float
    tolerance: float
    passed: bool
    detail: str
    case: str | None = None
    call_failed: bool = False


@dataclass(frozen=True)
class Rule:
    """A check before it is run: its name, its measure, and what must hold."""

    name: str
    measure: Callable[[Trial], Iterable[Gap]]
    meaning: str

    def apply(self, trial: Trial, case: str | None = None) -> Check:
        """Run the check, or raise `NotChecked`."""
        gaps: list[Gap] = []
        try:
            gaps.extend(self.measure(trial))
        except BadAnswer as problem:
            stopped = isinstance(problem, CallFailed)
            return Check(self.name, math.inf, 0.0, False, str(problem), case, stopped)
        except NotChecked:
            # A field missing later must not hide a disagreement already found.
            if all(gap.difference <= gap.tolerance for gap in gaps):
                raise
        gap = widest(gaps)
        passed = bool(gap.difference <= gap.tolerance)
        detail = gap.detail if passed else f"{gap.detail}. {self.meaning}"
        return Check(self.name, gap.difference, gap.tolerance, passed, detail, case)


def protocol_rules() -> Iterator[Rule]:
    """Yield the checks that any implementation is held to, causes before effects."""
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
    for column in (field.name for field in fields(Curve)):
        measure_column = partial(deterministic.curve_column, column)
        yield Rule(f"curves.{column}", measure_column, _MEANING_OF_COLUMN[column])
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
    yield Rule(
        "replay.global_pvalue", partial(resampling.global_pvalue, "replay"), _LARGEST
    )
    drawn = "Resamples are drawn from the null, and censored by the censoring model."
    yield Rule("bootstrap.distribution", resampling.distribution, drawn)
    yield Rule("bootstrap.pvalues", resampling.pvalues, drawn)
    yield Rule("bootstrap.counting", resampling.counting, _TIES_COUNT)
    yield Rule(
        "bootstrap.global_pvalue",
        partial(resampling.global_pvalue, "bootstrap"),
        _LARGEST,
    )


def rules_for(trial: Trial) -> Iterator[Rule]:
    """Yield those, and the checks of our own side that this analysis calls for."""
    yield from protocol_rules()
    if trial.method == "analytic":
        meaning = "The analytic p-value is the limit of the bootstrap's."
        yield Rule("analytic.pvalues", resampling.analytic_pvalues, meaning)
    if trial.implementation.published is None:
        return
    for package, columns in published.COLUMNS_OF_PACKAGE.items():
        for column in columns:
            measure = partial(published.package_column, package, column)
            yield Rule(f"{package}.{column}", measure, _MEANING_OF_COLUMN[column])
    if "weibull" in trial.analysis.families:
        meaning = "Each cause's Weibull fit maximises its own likelihood."
        yield Rule("survreg.weibull", published.survreg_weibull, meaning)
        yield Rule("lifelines.weibull", published.lifelines_weibull, meaning)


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


def nothing_compared() -> Check:
    """Return the failure of a run in which no check could be made."""
    detail = (
        "Nothing could be compared, which is no agreement. An implementation needs "
        "estimate, curves, replay or bootstrap, with the protocol's field names."
    )
    return Check("anything_compared", math.inf, 0.0, False, detail)
