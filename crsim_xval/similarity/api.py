"""The similarity test of Binder, Möllenhoff, Sigle and Dette (2022)."""

from collections.abc import Sequence
from dataclasses import replace

from crsim_xval._arguments import (
    Seed,
    one_of,
    resample_count,
    resolve_seed,
    significance_level,
)
from crsim_xval.data.containers import Data
from crsim_xval.errors import InputError
from crsim_xval.model.fitted import ConstantModel
from crsim_xval.similarity.analysis import Analysis, Hypothesis, ModelChoice, prepare
from crsim_xval.similarity.analytic import analytic_pvalue
from crsim_xval.similarity.bootstrap import Outcome, bootstrap
from crsim_xval.similarity.cautions import cautions
from crsim_xval.similarity.comparisons import compare_cause
from crsim_xval.similarity.margins import Causes, Margin
from crsim_xval.similarity.result import Group, SimilarityResult

METHODS = ("bootstrap", "analytic")


def similarity_test(
    data: Data,
    margin: Margin,
    *,
    causes: Causes = None,
    horizon: float | None = None,
    censoring: str = "auto",
    alpha: float = 0.05,
    method: str = "bootstrap",
    n_resamples: int = 10_000,
    rng: Seed = None,
    scale: str = "difference",
    combine: str = "each",
    model: ModelChoice = "constant",
    breaks: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
) -> SimilarityResult:
    """Test whether two groups differ by less than a margin in every cause.

    The null hypothesis is that some cause differs by its margin or more, so a small
    p-value shows similarity. The defaults are the paper's test, which assumes constant
    intensities: run `check_constant_hazards` first, and read the result's `warnings`.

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
    model : {"constant", "piecewise", "weibull", "gompertz"} or mapping
        The family of the intensities. A mapping gives each cause its own, from all but
        "piecewise".
    breaks : sequence of float, optional
        The times at which a piecewise model may change.
    window : pair of float, optional
        The times over which Weibull or Gompertz intensities are compared.

    Returns
    -------
    SimilarityResult
        With `similar`, `pvalue`, `causes`, `warnings`, `summary()` and `plot()`.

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
    alpha = significance_level(alpha)
    n_resamples, seed = resample_count(n_resamples, alpha), resolve_seed(rng)
    analysis = prepare(
        data,
        margin,
        causes=causes,
        horizon=horizon,
        censoring=censoring,
        scale=scale,
        combine=combine,
        model=model,
        breaks=breaks,
        window=window,
    )
    check_method(method, analysis)
    outcomes = tuple(
        decide(hypothesis, method, n_resamples, seed)
        for hypothesis in analysis.hypotheses()
    )

    data, distance = analysis.data, analysis.distance
    compared = tuple(
        compare_cause(analysis, outcomes, c, alpha) for c in analysis.margins
    )
    weakest = max(outcomes, key=lambda outcome: outcome.pvalue)
    resampled = any(outcome.replicates is not None for outcome in outcomes)
    result = SimilarityResult(
        settings=analysis.settings()
        | {"alpha": alpha, "method": method, "n_resamples": n_resamples},
        seed=seed if resampled or rng is not None else None,
        warnings=(),
        similar=weakest.pvalue < alpha,
        pvalue=weakest.pvalue,
        mc_error=weakest.mc_error,
        statistic=max(
            distance.from_margin(cause.statistic) / distance.from_margin(cause.margin)
            for cause in compared
        ),
        method="bootstrap" if resampled else "analytic",
        censoring=analysis.censoring,
        groups=tuple(map(Group, data.groups, data.n.tolist(), data.exposure.tolist())),
        causes=compared,
        failed_resamples=sum(outcome.failed for outcome in outcomes),
        notes=data.notes,
        _analysis=analysis,
        _outcomes=outcomes,
    )
    return replace(result, warnings=cautions(result))


def check_method(method: str, analysis: Analysis) -> None:
    """Refuse the analytic method for anything but the paper's test."""
    if one_of(method, "method", METHODS) == "bootstrap":
        return
    settings = analysis.settings()
    papers_test = {"scale": "difference", "combine": "each", "model": "constant"}
    for option, default in papers_test.items():
        if settings[option] != default:
            raise InputError(
                f"method 'analytic' with {option} {settings[option]!r} is not "
                "supported. Use method 'bootstrap'."
            )


def decide(hypothesis: Hypothesis, method: str, n_resamples: int, seed: int) -> Outcome:
    """Compute one p-value, analytically if that is asked for and accurate."""
    model = hypothesis.distance.model
    if method == "analytic" and isinstance(model, ConstantModel):
        null, (cause,) = hypothesis.null[..., 0], hypothesis.causes
        n = model.n.tolist()
        pvalue = analytic_pvalue(null, cause, model.laws, n, hypothesis.observed)
        if pvalue is not None:
            return Outcome(hypothesis, pvalue)
    return bootstrap(hypothesis, n_resamples, seed)
