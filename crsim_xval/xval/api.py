"""Recompute an analysis with another implementation."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from crsim_xval._arguments import Seed, positive_number, resolve_seed
from crsim_xval._choices import DEFAULT_MODEL, DEFAULT_SCALE, Censoring, Combine, Method
from crsim_xval._progress import progress
from crsim_xval._text import listing
from crsim_xval.data.cohort import Cohort
from crsim_xval.data.containers import Data
from crsim_xval.data.inputs import as_data
from crsim_xval.data.reading import load_cohort
from crsim_xval.diagnostics.check import check_constant_hazards
from crsim_xval.errors import InputError
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.prepare import prepare
from crsim_xval.inference.question import OPTIONS, Alternative, ModelChoice
from crsim_xval.messages.doors import spell
from crsim_xval.pooling.result import PoolingResult
from crsim_xval.results.similarity import similarity_test
from crsim_xval.xval.calls import Calls
from crsim_xval.xval.checks import margins, pooling, pvalues
from crsim_xval.xval.checks.pvalues import PValues
from crsim_xval.xval.differences import NotChecked
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.plugins import find_implementation
from crsim_xval.xval.result import CrossValidation, not_done_because, verdict_on
from crsim_xval.xval.rules import (
    Check,
    margins_rules,
    pooling_rules,
    rules_for,
    run_rules,
    severity,
    table_rules,
)
from crsim_xval.xval.saved_result import (
    Saved,
    analysis_of,
    kind_of,
    question_of,
    read_result,
)
from crsim_xval.xval.stated_result import (
    StatedResult,
    given_options,
    reusable,
    stated_result,
)
from crsim_xval.xval.tolerances import FALSE_ALARM

T = TypeVar("T")


def cross_validate(
    data: Any,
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
    scale: str = DEFAULT_SCALE,
    combine: Combine = "each",
    model: ModelChoice = DEFAULT_MODEL,
    breaks: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
    at: Sequence[float] | None = None,
    check: bool = True,
    alternative: Alternative = "two-sided",
    any_event: float | None = None,
    landmark: float | None = None,
    target: str | None = None,
    **reading: Any,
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
    result : result, dict or path, optional
        An earlier result of `similarity_test`, `pool_groups` or `smallest_margins`, or
        its JSON document. It brings its own settings, so give no margin or other option
        of the test. For pooling, `data` is a path or a frame. Plans are not verified.
    against : str, path or object, default "r"
        The name of an installed implementation, a .R or .py file, or an object with
        the protocol's functions.
    effort : float, default 1
        Multiplies the limits on the other side's work. With large data they reduce its
        resamples, or leave checks out; `not_checked` says which.
    causes, horizon, censoring, scale, combine, model, breaks, window, at, check
        As in `similarity_test`, like `alternative`, `any_event`, `landmark`, `target`
        and the keywords of `load`.
    alpha, method, n_resamples, rng
        As in `similarity_test`. With the same seed, our p-values are that test's.

    Returns
    -------
    CrossValidation
        With `agree`, `decision_confirmed`, `checks`, `not_checked` and `pvalues`.

    Raises
    ------
    MissingDependencyError
        If R is missing, crashes, or is too slow for the size: the check is not done.

    Examples
    --------
    >>> import crsim_xval as cx
    >>> data = cx.example("prostate")
    >>> result = cx.cross_validate(data, 0.001, against="python", rng=1)
    >>> result.agree, result.checks[2].name
    (True, 'estimate.person_time')
    """
    options = reusable(locals())
    effort = positive_number(effort, spell("effort"))
    other = find_implementation(against)
    if result is None:
        if margin is None:
            raise InputError("Give a margin, or a result to verify.")
        data = as_data(data, **reading)
        stated = stated_result(similarity_test(data, **options), options)
        return verify(data, stated, other, effort)
    usual = inspect.signature(cross_validate).parameters
    refuse_options([k for k in OPTIONS if repr(options[k]) != repr(usual[k].default)])
    readers = partial(as_data, data, **reading), partial(load_cohort, data, **reading)
    return verify_saved(result, *readers, other, effort, rng)


def refuse_options(given: Sequence[str]) -> None:
    """Refuse options of the test beside a result. The seed is the other side's."""
    if names := [spell(name) for name in given if name != "rng"]:
        raise InputError(
            f"A result brings its own settings. Leave out {listing(names)}."
        )


def verify_saved(
    source: Saved,
    read_data: Callable[[], Data],
    read_cohort: Callable[..., Cohort],
    against: object,
    effort: float,
    rng: Seed,
) -> CrossValidation:
    """Verify a result of any kind. Its kind says how the data are to be read."""
    stated = read_result(source)
    if kind_of(stated.document) is PoolingResult:
        cohort = read_cohort(by=stated.document["settings"].get("by"))
        return _verify_pooling(
            cohort, pooling.as_first_asked(stated), against, effort, rng
        )
    return verify(read_data(), stated, against, effort, rng)


def verify(
    data: Data,
    stated: StatedResult,
    against: object = "r",
    effort: float = 1.0,
    rng: Seed = None,
) -> CrossValidation:
    """Put a result's question to the other side. By default its seed is used."""
    other, is_test = find_implementation(against), "similar" in stated.document
    analysis = (
        analysis_of(stated, data)
        if stated.is_saved
        else prepare(data, question_of(stated))
    )
    if stated.result and not stated.check and "check" in other.functions:
        stated = _with_check(stated, analysis)
    run = PairedRun(
        analysis=analysis,
        to_verify=stated,
        seed=resolve_seed(stated.document["seed"] if rng is None else rng),
        effort=positive_number(effort, spell("effort")),
        implementation=other,
        false_alarm=FALSE_ALARM / (1 if is_test else margins.POINTS),
    )
    other.require("test" if is_test else "margins", analysis.estimand)
    # A bootstrap test has the protocol's checks, even where its table is too slow.
    if run.has_table and (run.question.is_by_limits or not is_test):
        _afford(run.afford_table)
    rules = list(rules_for(run) if is_test else margins_rules())
    checks, not_checked = run_rules(progress(rules, len(rules), "xval"), run)
    verdict = verdict_on(checks, other, [run.calls])
    notices = pvalues.notices(run) if is_test else ()
    return CrossValidation(
        settings={**stated.document["settings"], "effort": run.effort},
        seed=run.seed,
        warnings=(*analysis.data.warnings, *other.warnings, *notices),
        **verdict,
        decision_confirmed=is_test and pvalues.is_confirmed(run),
        not_checked=(*not_checked, *_never_checked(run)),
        pvalues=pvalues.side_by_side(run) if is_test else (),
        overall=pvalues.overall(run) if is_test else None,
    )


def verify_pooling(
    cohort: Cohort,
    result: PoolingResult,
    asked: Mapping[str, Any],
    against: object = "r",
    effort: float = 1.0,
) -> CrossValidation:
    """Have R repeat a pooling decision, from the options as they were `asked`."""
    stated = StatedResult(given_options(asked), result.to_dict())
    return _verify_pooling(cohort, stated, against, effort, None)


def _verify_pooling(
    cohort: Cohort, stated: StatedResult, against: object, effort: float, rng: Seed
) -> CrossValidation:
    other, document = find_implementation(against), stated.document
    other.require("pool", question_of(stated).estimand)
    effort = positive_number(effort, spell("effort"))
    seed = resolve_seed(document["seed"] if rng is None else rng)
    calls = [Calls(other.is_reference)]
    table = _afford(partial(pooling.table_of, cohort, stated, other, calls[0], effort))
    checks: list[Check] = []
    omitted: list[str] = []
    pairs, confirmed = [], []
    for label, run in pooling.runs_of(cohort, stated, table, other, seed, effort):
        made, not_checked = run_rules(table_rules(run), run, label)
        checks, omitted = checks + made, omitted + not_checked
        calls.append(run.calls)
        confirmed += [run.stated.document["similar"]] * pvalues.is_confirmed(run)
        overall = pvalues.overall(run)
        pairs.append(overall and replace(overall, test=label))
    for label, row, theirs in pooling.rows_of(document, table):
        if row["reason"] and theirs.get("reason"):  # neither side lets it pass
            pairs.append(PValues(f"{label}, not tested", 1.0, 1.0, 0, 1.0, (1.0, 1.0)))
            confirmed.append(False)
    made, not_checked = run_rules(pooling_rules(document, table), run)
    worst = {check.name: check for check in checks + made}  # in their order
    worst |= {check.name: check for check in sorted(checks, key=severity)}
    is_confirmed = (
        sum(confirmed) == len(pairs) if document["similar"] else False in confirmed
    )
    compared = tuple(filter(None, pairs))
    return CrossValidation(
        settings={**document["settings"], "effort": effort},
        seed=seed,
        warnings=(*cohort.warnings, *other.warnings),
        **verdict_on(list(worst.values()), other, calls),
        decision_confirmed=is_confirmed,
        not_checked=(*dict.fromkeys(omitted + not_checked), *_never_checked(run)),
        pvalues=compared,
        overall=max(compared, key=lambda pair: pair.ours) if all(pairs) else None,
    )


def _afford(step: Callable[[], T]) -> T:
    """Take a step without which there is no verdict."""
    try:
        return step()
    except NotChecked as reason:
        raise not_done_because(reason) from None


def _with_check(stated: StatedResult, analysis: Analysis) -> StatedResult:
    """Add the check that stands behind the test's warnings, with the test's seed."""
    question, data = analysis.question, analysis.data
    if not question.check or question.is_by_limits or data.samples is None:
        return stated
    check = check_constant_hazards(data, rng=stated.document["seed"] or 0)
    return replace(stated, check=check)


def _never_checked(run: PairedRun) -> Iterator[str]:
    stated, is_by_limits = run.stated, run.question.is_by_limits
    if not run.has_table:
        yield (
            "the result's risks, intervals, second opinion and check of constant "
            "intensities: only the R reference works them out"
        )
    elif stated.check:
        yield (
            "in the check, how rounding is recognised, the shapes, the AIC and the "
            "curves' bands: R has no counterpart"
        )
    elif stated.result is None and not is_by_limits:
        yield "the check of constant intensities: a document does not hold its figures"
    if not (is_by_limits or "similar" in stated.document):
        yield "the p-values between those that are printed: R would take too long"
    if stated.document.get("risks") or (
        is_by_limits and run.question.estimand.is_of_risks
    ):
        yield (
            "the limits of risks against a published package: they are our own recipe, "
            "which R repeats"
        )
    yield (
        "how the data were read and reshaped: R takes them with rows joined by id, "
        "first events picked, frequencies expanded and rounded times spread"
    )
    yield "other warnings, the advice, the plots and a report's own text: R has none"
