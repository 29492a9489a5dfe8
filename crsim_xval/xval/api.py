"""Recompute an analysis with another implementation."""

import inspect
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from crsim_xval._arguments import Seed, positive_number, resolve_seed
from crsim_xval._choices import Censoring, Combine, Method, ScaleName
from crsim_xval._progress import progress
from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.data.containers import Data, require_data
from crsim_xval.diagnostics.check import check_constant_hazards
from crsim_xval.errors import InputError
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.question import OPTIONS, ModelChoice, Question
from crsim_xval.messages.doors import spell
from crsim_xval.results.similarity import prepare, similarity_test
from crsim_xval.xval import tolerances
from crsim_xval.xval.checks import pvalues, resampling
from crsim_xval.xval.checks.estimates import tied_nulls
from crsim_xval.xval.differences import BadAnswer, NotChecked
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.plugins import find_implementation
from crsim_xval.xval.result import CrossValidation, PValues, verdict_on
from crsim_xval.xval.rules import (
    rules_for,
    run_rules,
)
from crsim_xval.xval.saved_result import Saved, read_result
from crsim_xval.xval.stated_result import StatedResult, reusable, stated_result
from crsim_xval.xval.tolerances import PValue


def cross_validate(
    data: Data,
    margin: Margin | None = None,
    *,
    result: Saved | None = None,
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

    R works out the whole result by itself, from the uncut data and the options as they
    are given here. Deterministic figures must agree to rounding, and p-values within
    their Monte Carlo error. Agreement says that the test was computed correctly, not
    that its model suits the data.

    Parameters
    ----------
    data, margin
        As in `similarity_test`.
    result : SimilarityResult, dict or path, optional
        An earlier result to verify, or its JSON document. It brings its own settings,
        so give no margin or other option of the test.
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
        With `agree`, `decision_confirmed`, `checks`, `not_checked` and `pvalues`.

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
    options = reusable(locals())
    effort, other = positive_number(effort, "effort"), find_implementation(against)
    if result is None:
        if margin is None:
            raise InputError("Give a margin, or a result to verify.")
        stated = stated_result(similarity_test(data, **options), options)
        return verify(data, stated, other, effort)
    usual = inspect.signature(cross_validate).parameters
    refuse_options(
        [name for name in OPTIONS if repr(options[name]) != repr(usual[name].default)]
    )
    return verify(data, read_result(result, require_data(data)), other, effort, rng)


def refuse_options(given: Sequence[str]) -> None:
    """Refuse options of the test beside a result. The seed is the other side's."""
    if names := [spell(name) for name in given if name != "rng"]:
        raise InputError(
            f"A result brings its own settings. Leave out {listing(names)}."
        )


def verify(
    data: Data,
    stated: StatedResult,
    against: object = "r",
    effort: float = 1.0,
    rng: Seed = None,
) -> CrossValidation:
    """Put a result's question to the other side. By default its seed is used."""
    other = find_implementation(against)
    analysis = prepare(data, Question(**stated.asked))
    if stated.result and not stated.check and "check" in other.functions:
        stated = _with_check(stated, analysis)
    run = PairedRun(
        analysis=analysis,
        to_verify=stated,
        seed=resolve_seed(stated.document["seed"] if rng is None else rng),
        effort=positive_number(effort, "effort"),
        implementation=other,
    )
    rules = list(rules_for(run))
    checks, not_checked = run_rules(progress(rules, len(rules), "xval"), run)
    return CrossValidation(
        settings=analysis.settings() | {"effort": run.effort},
        seed=run.seed,
        warnings=(
            *analysis.data.warnings,
            *other.warnings,
            *_tied_nulls(run),
            *pvalues.not_repeated(run),
        ),
        **verdict_on(checks, other, [run.calls]),
        decision_confirmed=pvalues.is_confirmed(run),
        not_checked=(*not_checked, *_never_checked(run)),
        pvalues=_side_by_side(run),
        overall=_overall(run),
    )


def _with_check(stated: StatedResult, analysis: Analysis) -> StatedResult:
    """Add the check that stands behind the test's warnings, with the test's seed."""
    question, data = analysis.question, analysis.data
    if not question.check or question.is_model_free or data.samples is None:
        return stated
    check = check_constant_hazards(data, rng=stated.document["seed"] or 0)
    return replace(stated, check=check)


def _never_checked(run: PairedRun) -> Iterator[str]:
    stated = run.stated
    if not run.has_table:
        yield (
            "the result's intervals, its second opinion and the check of constant "
            "intensities: only the R reference works them out"
        )
    elif stated.check:
        yield (
            "in the check, how rounding is recognised, the shapes, the AIC and the "
            "curves' bands: R has no counterpart"
        )
    elif stated.result is None and not run.question.is_model_free:
        yield "the check of constant intensities: a document does not hold its figures"
    yield (
        "how the data were read, the count of failed resamples, other warnings, the "
        "advice, the plots and a report's own text: R has no counterpart"
    )


def _side_by_side(run: PairedRun) -> tuple[PValues, ...]:
    try:
        pairs = pvalues.our_tests(run), pvalues.their_tests(run)
    except (NotChecked, BadAnswer):
        return ()
    drawn: Sequence[float | None] = [None] * len(run.labels)
    if not run.question.is_model_free:
        with suppress(NotChecked, BadAnswer):
            drawn = resampling.their_pvalues(run).tolist()
    rows = zip(run.labels, *pairs, drawn, strict=True)
    return tuple(_pair(run, *row) for row in rows)


def _overall(run: PairedRun) -> PValues | None:
    try:
        pair = pvalues.ours(run), pvalues.theirs(run)
    except (NotChecked, BadAnswer):
        return None
    return _pair(run, pvalues.OVERALL, *pair)


def _pair(
    run: PairedRun, test: str, ours: PValue, theirs: PValue, drawn: float | None = None
) -> PValues:
    """Beside an exact p-value stands their resampled one, `drawn`, if any."""
    lowest, highest = tolerances.passing(ours, theirs, run.risk())
    exact = None if theirs.n_resamples else theirs.value
    if exact is not None and drawn is not None:
        theirs = PValue(drawn, run.their_resamples)
    passing = max(lowest, 0.0), min(highest, 1.0)
    return PValues(test, ours.value, theirs.value, theirs.n_resamples, exact, passing)


def _tied_nulls(run: PairedRun) -> list[Notice]:
    return [
        Notice(
            "null-not-unique",
            f"For {label}, several nulls are equally likely and the two sides chose "
            "differently. The bootstraps here use their choice, so the result's "
            "p-value may rightly differ from theirs.",
        )
        for label in tied_nulls(run)
    ]
