"""The one path from a question to its answer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from crsim_xval._arguments import Seed, resolve_seed
from crsim_xval._choices import DEFAULT_MODEL, DEFAULT_SCALE, Censoring, Combine, Method
from crsim_xval.contrasts.risk_pair import SharedRisks
from crsim_xval.data.containers import Data
from crsim_xval.data.inputs import as_data
from crsim_xval.inference.bootstrap import Outcome
from crsim_xval.inference.bootstrap_test import Parametric
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.prepare import prepare
from crsim_xval.inference.question import Alternative, ModelChoice, Question
from crsim_xval.inference.rows import Cause
from crsim_xval.inference.second_opinion import second_opinion
from crsim_xval.results.misreadings import misreadings
from crsim_xval.results.model_check import model_doubts, next_tests, of_opinion
from crsim_xval.results.result import SimilarityResult
from crsim_xval.results.result_warnings import cautions


def similarity_test(
    data: Any,
    margin: Margin,
    *,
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
) -> SimilarityResult:
    """Test whether two groups differ by less than a margin in every cause.

    The null hypothesis is that some cause differs by its margin or more, so a small
    p-value shows similarity. The defaults are the paper's test, which assumes constant
    intensities. That is checked too, so read the result's `warnings`.

    Parameters
    ----------
    data : Data, path, DataFrame or dict
        From `load`, `from_counts`, `example` or `simulate`; or a table to load.
    margin : float, sequence or mapping
        The smallest difference that would matter: one for all causes, one for each
        tested cause in order, or one for each by name. It is in events per unit of the
        data's time, unless `scale` says otherwise. See `margin_from_events`.
    causes : sequence of str, optional
        The causes to test; by default all. The others still compete.
    horizon : float, optional
        Censor everyone who is still at risk at this time.
    censoring : {"auto", "none", "administrative", "exponential", "kaplan-meier"}
        How resamples are censored.
    alpha : float, default 0.05
        The level. Intervals have the confidence ``1 - 2 * alpha``.
    method : {"bootstrap", "analytic"}
        "analytic" is the bootstrap's limit, with no Monte Carlo error. It covers the
        paper's test only, and falls back to the bootstrap for very small data.
    n_resamples : int, default 10000
        Resamples for each p-value.
    rng : int or numpy.random.Generator, optional
        The seed. Without it one is drawn. Either way, the result's `seed` repeats it.
    scale : {"difference", "ratio", "incidence", "risk", "risk-ratio", "time-lost"}
        What is compared, and so the margin's unit. With no model and up to the horizon:
        "risk" (a margin such as 0.05), "risk-ratio" (such as 1.25), or the mean
        "time-lost" (in the data's unit). With a model: the "difference" or the "ratio"
        of intensities, or the risks that they imply ("incidence").
    combine : {"each", "max"}
        Test each cause, or all at once by the largest distance over its margin.
    model : {"constant", "piecewise", "weibull", "gompertz", "cox"} or mapping
        The family of the intensities. A mapping gives each cause its own, from the
        constant, Weibull and Gompertz. "cox" goes with ``scale="ratio"``, for the
        hazard ratio. "nonparametric" with ``scale="incidence"`` is ``scale="risk"``.
    breaks : sequence of float, optional
        The times at which a piecewise model may change.
    window : pair of float, optional
        The times over which Weibull or Gompertz intensities are compared.
    at : sequence of float, optional
        With no model, compare the risks at these times only. Without a horizon, the
        last of them is the horizon.
    check : bool, default True
        Check the model, and get a second opinion on similarity. False
        is the bare test, for simulations.
    alternative : {"two-sided", "less", "greater"} or mapping
        "less" shows that the first group is not higher than the second by the margin,
        and "greater" that it is not lower. One side needs `compare`, and a test by
        confidence limits: one with no model, or Cox's.
    any_event : float, optional
        A margin that the tested causes together must keep too.
    landmark : float, optional
        Compare those who are free of any event at this time, from then on.
    target : {"all", "overlap"} or a group's name, optional
        With `adjust`, whose case mix both groups are weighted to; by default "all".
    **reading
        Keywords of `load`, such as `compare`, `adjust` and `cluster`. Data that are
        loaded already take only `compare` and `time_unit`.

    Returns
    -------
    SimilarityResult
        With `similar`, `pvalue`, `risks`, `causes`, `any_event`, `warnings`,
        `remedies`, `summary()`, `table()`, `curves()` and `plot()`.

    References
    ----------
    Binder N, Möllenhoff K, Sigle A, Dette H (2022). Statistics in Medicine,
    doi:10.1002/sim.9481.

    Examples
    --------
    >>> import crsim_xval as cx
    >>> result = cx.similarity_test(cx.example("fourD"), 0.08, rng=1)
    >>> result.similar, result.censoring
    (True, 'kaplan-meier')

    Is the risk by three years less than 10 points higher in men than in women?

    >>> ask = {"scale": "risk", "at": [3], "alternative": "less", "causes": "1"}
    >>> order = ["Male", "Female"]
    >>> cx.similarity_test(cx.example("fourD"), 0.1, compare=order, **ask).similar
    True
    """
    question = Question.among(locals())
    return answer(as_data(data, **reading), question)


def answer(
    data: Data, question: Question, shared: SharedRisks | None = None
) -> SimilarityResult:
    """Run the test, check its model, and gather every warning."""
    analysis, seed = prepare(data, question, shared), resolve_seed(question.rng)
    causes, outcomes = analysis.run(seed)
    together, as_distance = analysis.any_event(seed), analysis.estimand.to_distance
    joined = [together] if together and question.any_event is not None else []
    tests: list[Outcome | Cause] = [*(outcomes or causes), *joined]
    pvalue, mc_error = max((t.pvalue or 0.0, t.mc_error or 0.0) for t in tests)
    resampled = any(outcome.replicates is not None for outcome in outcomes)
    similar = pvalue < question.alpha
    is_past = any(cause.statistic > cause.margin for cause in causes)
    result = SimilarityResult(
        settings=analysis.settings(),
        seed=seed if resampled or question.rng is not None else None,
        warnings=(),
        similar=similar,
        pvalue=pvalue,
        mc_error=mc_error,
        statistic=max(
            as_distance(c.statistic) / as_distance(c.margin) for c in (*causes, *joined)
        ),
        method="bootstrap" if resampled else "analytic",
        censoring=analysis.censoring,
        groups=analysis.groups(),
        causes=causes,
        failed_resamples=sum(outcome.failed for outcome in outcomes),
        notes=analysis.data.notes,
        risks=analysis.risk_table(),
        any_event=together,
        balance=analysis.balance,
        crude=analysis.crude(),
        beyond=analysis.beyond_margin(causes) if is_past else ([], 0),
        analysis=analysis,
        outcomes=outcomes,
    )
    opinion = None
    if (
        similar
        and question.check
        and analysis.data.samples
        and isinstance(analysis, Parametric)
    ):
        opinion = second_opinion(analysis)
    doubts = (*model_doubts(analysis, result.seed), *of_opinion(opinion))
    warnings, remedies = next_tests(
        analysis, (*misreadings(result), *doubts, *cautions(result))
    )
    return replace(result, second_opinion=opinion, warnings=warnings, remedies=remedies)
