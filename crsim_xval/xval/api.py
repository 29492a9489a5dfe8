"""Recompute an analysis, or a whole suite of them, with another implementation."""

import platform
from collections.abc import Sequence
from importlib.metadata import version

from crsim_xval._arguments import (
    Seed,
    positive_number,
    resolve_seed,
    whole_number,
)
from crsim_xval._choices import Censoring, Combine, Method, ScaleName
from crsim_xval._progress import progress
from crsim_xval._results import Notice
from crsim_xval._version import __version__
from crsim_xval.data.containers import Data
from crsim_xval.similarity.margins import Causes, Margin
from crsim_xval.similarity.parametric import Parametric
from crsim_xval.similarity.question import ModelChoice, Question
from crsim_xval.xval import resampling, tolerances
from crsim_xval.xval.answers import BadAnswer, NotChecked
from crsim_xval.xval.checks import (
    Check,
    nothing_compared,
    protocol_rules,
    rules_for,
    run_rules,
)
from crsim_xval.xval.deterministic import shared_hypotheses
from crsim_xval.xval.plugins import find_implementation
from crsim_xval.xval.protocol import Implementation
from crsim_xval.xval.result import Conformance, CrossValidation, PValues
from crsim_xval.xval.suite import CASES, SUITE_RESAMPLES, suite_trial
from crsim_xval.xval.trial import Trial

_NEVER_CHECKED = (
    "how the data were read, the confidence intervals and the check of constant "
    "intensities: they are outside the protocol"
)


def cross_validate(
    data: Data,
    margin: Margin,
    *,
    against: object = "r",
    effort: float = 1.0,
    causes: Causes = None,
    horizon: float | None = None,
    censoring: Censoring = "auto",
    alpha: float = 0.05,
    method: Method = "bootstrap",
    n_resamples: int = 10_000,
    rng: Seed = None,
    scale: ScaleName = "difference",
    combine: Combine = "each",
    model: ModelChoice = "constant",
    breaks: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
    at: Sequence[float] | None = None,
    check: bool = True,
) -> CrossValidation:
    """Have R, or a plugin, recompute a similarity test, and compare step by step.

    Deterministic quantities must agree to rounding, as must a replay of the same random
    draws. Independent bootstraps must agree within their Monte Carlo error. Agreement
    says that the test was computed correctly, not that its model suits the data.

    Parameters
    ----------
    data, margin
        As in `similarity_test`.
    against : str, path or object, default "r"
        The name of an installed implementation, a .R or .py file, or an object with
        the protocol's functions.
    effort : float, default 1
        Multiplies the limits on the other side's work. With large data they reduce its
        resamples, or leave checks out; `not_checked` says which.
    causes, horizon, censoring, scale, combine, model, breaks, window, check
        As in `similarity_test`.
    alpha, method, n_resamples, rng
        As in `similarity_test`. With the same seed, our p-values are that test's.

    Returns
    -------
    CrossValidation
        With `agree`, `checks`, `not_checked`, `pvalues`, `versions` and `bridge`.

    Raises
    ------
    MissingDependencyError
        If R is needed and missing.

    Examples
    --------
    >>> import crsim_xval as cx
    >>> data = cx.example("prostate")
    >>> result = cx.cross_validate(data, 0.001, against="python", rng=1)
    >>> result.agree, result.checks[2].name
    (True, 'estimate.person_time')
    """
    return verify(data, Question.among(locals()), against, effort)


def verify(
    data: Data, question: Question, against: object = "r", effort: float = 1.0
) -> CrossValidation:
    """Put one question to both sides."""
    analysis = Parametric(data, question)
    trial = Trial(
        analysis=analysis,
        seed=resolve_seed(question.rng),
        effort=positive_number(effort, "effort"),
        implementation=find_implementation(against),
    )
    rules, other = list(rules_for(trial)), trial.implementation
    checks, not_checked = run_rules(progress(rules, len(rules), "xval"), trial)
    checks = checks or [nothing_compared()]
    return CrossValidation(
        settings=analysis.settings() | {"effort": trial.effort},
        seed=trial.seed,
        warnings=(*analysis.data.warnings, *other.warnings, *_tied_nulls(trial)),
        agree=all(check.passed for check in checks),
        against=other.name,
        bridge=other.bridge,
        versions=_versions(other),
        checks=tuple(checks),
        not_checked=(*not_checked, _NEVER_CHECKED),
        pvalues=_side_by_side(trial),
    )


def conform(
    implementation: object, *, n_resamples: int = SUITE_RESAMPLES, rng: Seed = None
) -> Conformance:
    """Hold an implementation to the checks of `cross_validate`, on a suite of cases.

    The cases cover each censoring model and variant, ties, time 0, absent causes,
    delayed entry, counts and real data.

    Parameters
    ----------
    implementation : str, path or object
        As `against` in `cross_validate`.
    n_resamples : int, default 1000
        Resamples for each p-value.
    rng : int or numpy.random.Generator, optional
        The seed of the resampling. The cases themselves are fixed.

    Returns
    -------
    Conformance
        With `agree`, `checks` (each names its `case`) and `not_checked`.

    Examples
    --------
    >>> def estimate(case):
    ...     return {"n": [g.get("n") or len(g["exit"]) for g in case["groups"]]}
    >>> result = conform({"estimate": estimate}, rng=1)
    >>> [(check.case, check.name) for check in result.checks if not check.passed]
    [('delayed-entry', 'estimate.subjects')]
    """
    limits = tolerances.LEAST_RESAMPLES, tolerances.MOST_RESAMPLES
    n_resamples = whole_number(n_resamples, "n_resamples (--resamples)", *limits)
    seed, other = resolve_seed(rng), find_implementation(implementation)
    checks: list[Check] = []
    omitted: dict[str, list[str]] = {}
    for case in progress(CASES, len(CASES), "conform"):
        trial = suite_trial(case, other, n_resamples, seed)
        made, not_checked = run_rules(protocol_rules(), trial, case)
        checks += made
        for line in not_checked:
            omitted.setdefault(line, []).append(case)
    checks = checks or [nothing_compared()]
    return Conformance(
        settings={"n_resamples": n_resamples},
        seed=seed,
        warnings=other.warnings,
        agree=all(check.passed for check in checks),
        against=other.name,
        bridge=other.bridge,
        versions=_versions(other),
        checks=tuple(checks),
        not_checked=tuple(f"{line} ({_few(cases)})" for line, cases in omitted.items()),
        cases=tuple(CASES),
    )


def _few(cases: Sequence[str]) -> str:
    return ", ".join(cases) if len(cases) < 9 else f"{len(cases)} of {len(CASES)} cases"


def _versions(other: Implementation) -> dict[str, str]:
    ours = {"crsim-xval": __version__, "Python": platform.python_version()}
    libraries = {name: version(name) for name in ("numpy", "scipy", "lifelines")}
    return {**ours, **libraries, **other.versions}


def _side_by_side(trial: Trial) -> tuple[PValues, ...]:
    try:
        theirs = resampling.their_pvalues(trial).tolist()
    except (NotChecked, BadAnswer):
        return ()
    ours = resampling.our_bootstrap(trial, "pvalue")
    if trial.method == "analytic":
        pairs = zip(resampling.our_analytic(trial), ours, strict=True)
        ours = [resampled if exact is None else exact for exact, resampled in pairs]
    rows = zip(trial.labels, ours, theirs, strict=True)
    return tuple(PValues(*row, trial.their_resamples) for row in rows)


def _tied_nulls(trial: Trial) -> list[Notice]:
    pairs = zip(trial.labels, trial.hypotheses, shared_hypotheses(trial), strict=True)
    return [
        Notice(
            "null-not-unique",
            f"For {label}, several nulls are equally likely and the two sides chose "
            "differently. Both bootstraps here use their choice, so our p-value may "
            "differ from that of the test.",
        )
        for label, ours, shared in pairs
        if shared is not ours
    ]
