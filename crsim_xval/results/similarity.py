"""The one path from a question to its answer."""

from collections.abc import Sequence
from dataclasses import replace

from crsim_xval._arguments import Seed, resolve_seed
from crsim_xval._choices import Censoring, Combine, Method, ScaleName
from crsim_xval.data.containers import Data
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.bootstrap import Outcome
from crsim_xval.inference.bootstrap_test import Parametric
from crsim_xval.inference.limits_test import ModelFree
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.question import ModelChoice, Question
from crsim_xval.inference.rows import Cause
from crsim_xval.inference.second_opinion import second_opinion
from crsim_xval.results.model_check import model_doubts, next_tests, of_opinion
from crsim_xval.results.result import SimilarityResult
from crsim_xval.results.result_warnings import cautions


def similarity_test(
    data: Data,
    margin: Margin,
    *,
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
) -> SimilarityResult:
    """Test whether two groups differ by less than a margin in every cause.

    The null hypothesis is that some cause differs by its margin or more, so a small
    p-value shows similarity. The defaults are the paper's test, which assumes constant
    intensities. That is checked too, so read the result's `warnings`.

    Parameters
    ----------
    data : Data
        From `load`, `from_counts`, `example` or `simulate`.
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
    scale : {"difference", "ratio", "incidence"}
        Compare intensities by difference or by ratio (a margin such as 1.5), or compare
        the risks up to the horizon (a margin such as 0.05).
    combine : {"each", "max"}
        Test each cause, or all at once by the largest distance over its margin.
    model : {"constant", "piecewise", "weibull", "gompertz", "nonparametric"} or mapping
        The family of the intensities. A mapping gives each cause its own, from the
        constant, Weibull and Gompertz. "nonparametric" assumes none: it compares
        Aalen-Johansen risks, and needs ``scale="incidence"`` and a horizon.
    breaks : sequence of float, optional
        The times at which a piecewise model may change.
    window : pair of float, optional
        The times over which Weibull or Gompertz intensities are compared.
    at : sequence of float, optional
        With no model, compare the risks at these times only.
    check : bool, default True
        Check the model, and get a second opinion on similarity. False
        is the bare test, for simulations.

    Returns
    -------
    SimilarityResult
        With `similar`, `pvalue`, `causes`, `second_opinion`, `warnings`, `remedies`,
        `summary()` and `plot()`.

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
    """
    return answer(data, Question.among(locals()))


def prepare(data: Data, question: Question) -> Analysis:
    """Hold the question against the data, and choose its test."""
    return (ModelFree if question.is_model_free else Parametric)(data, question)


def answer(data: Data, question: Question) -> SimilarityResult:
    """Run the test, check its model, and gather every warning."""
    analysis, seed = prepare(data, question), resolve_seed(question.rng)
    causes, outcomes = analysis.run(seed)
    data, as_distance = analysis.data, analysis.scale.to_distance
    tests: list[Outcome | Cause] = [*(outcomes or causes)]
    pvalue, mc_error = max((t.pvalue or 0.0, t.mc_error or 0.0) for t in tests)
    resampled = any(outcome.replicates is not None for outcome in outcomes)
    result = SimilarityResult(
        settings=analysis.settings(),
        seed=seed if resampled or question.rng is not None else None,
        warnings=(),
        similar=pvalue < question.alpha,
        pvalue=pvalue,
        mc_error=mc_error,
        statistic=max(as_distance(c.statistic) / as_distance(c.margin) for c in causes),
        method="bootstrap" if resampled else "analytic",
        censoring=analysis.censoring,
        groups=analysis.groups(),
        causes=causes,
        failed_resamples=sum(outcome.failed for outcome in outcomes),
        notes=data.notes,
        analysis=analysis,
        outcomes=outcomes,
    )
    opinion = None
    if question.check and result.similar and outcomes and data.samples is not None:
        opinion = second_opinion(analysis)
    doubts = (*model_doubts(analysis, result.seed), *of_opinion(opinion))
    return replace(
        result,
        second_opinion=opinion,
        warnings=(*doubts, *cautions(result)),
        remedies=next_tests(analysis, doubts),
    )
