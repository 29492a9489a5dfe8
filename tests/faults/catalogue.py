"""One-line faults between the loaded data and the printed result.

R must catch a wrong figure. A slip in the text leaves the figures right, and is for the
tests of tests/xval/test_printed.py that it names.
"""

from typing import NamedTuple


class Fault(NamedTuple):
    name: str
    analysis: tuple
    file: str
    right: str
    wrong: str


# Cause 2's p-value lies between 0.05 and 0.1, so that the decision is at stake.
PAPER = "xval", "--horizon 1.5 --margin 2=0.095,1=0.2"
ANALYTIC = "xval", f"{PAPER[1]} --method analytic"
RATIO = "xval", "--margin 2 --scale ratio --alpha 0.1"
SIMILAR = "xval", "--margin 0.25"
ALL_AT_ONCE = "xval", "--margin 0.25 --combine max"
PIECEWISE = "xval", "--margin 0.3 --model piecewise --breaks 0.8 --causes 1"
# With the usual effort: its noise moves p by 0.03, which less effort lets pass.
WEIBULL = "xval", "--margin 0.35 --model weibull --window 0.2,2 --causes 1", 1
GOMPERTZ = "xval", "--margin 0.25 --model gompertz --window 0,2 --causes 1"
_NO_MODEL = "--margin 0.15 --scale risk --horizon 2"
RISKS = "xval", f"{_NO_MODEL} --at 1,1.5"
WEIGHTED = "xval", f"{_NO_MODEL} --weights w"
IN_PYTHON = "python", '{"margin": 0.2, "horizon": 1.5, "n_resamples": 200}'
RISK_RATIO = "xval", "--margin 1.5 --scale risk-ratio --horizon 2"
TIME_LOST = "xval", "--margin 0.2 --scale time-lost --horizon 2"
COX = "xval", "--margin 1.5 --scale ratio --model cox"
ONE_SIDED = "xval", f"{_NO_MODEL} --alternative 1=less,2=greater --compare A,B"
LANDMARK = "xval", f"{TIME_LOST[1]} --landmark 0.5"
ADJUSTED = "xval", f"{_NO_MODEL} --at 2 --adjust age,sex --target overlap"
CLUSTERED = "xval", f"{_NO_MODEL} --at 2 --cluster centre"
ANY_EVENT = "xval", f"{_NO_MODEL} --any-event 0.08"
ANY_RESAMPLED = "xval", f"{ANALYTIC[1]} --any-event 0.15"
# These are saved, and then verified with the flags that read the data, before the bar.
# At this margin some rows pass, and one passes only without adjustment.
POOL = "pool", "--group site | --by sex --margin 0.22 --scale risk --at 1"
BENCHMARK = "pool", "--group site | --reference y --margin 0.1 --scale risk --at 1"
MARGINS = "margins", "| --causes 2 --horizon 1.5"
BOUNDS = "margins", "| --scale risk --horizon 2"
REPORT = "report", "--margin 0.2 --resamples 200"

FAULTS = [
    Fault(
        "smallest p-value for the largest", PAPER, "results/similarity.py",
        "pvalue, mc_error = max(", "pvalue, mc_error = min(",
    ),
    Fault(
        "twice alpha in the decision", PAPER, "results/similarity.py",
        "similar = pvalue < question.alpha", "similar = pvalue < 2 * question.alpha",
    ),
    Fault(
        "a cause's decision reversed", PAPER, "inference/bootstrap_test.py",
        "outcome.pvalue < alpha", "outcome.pvalue > alpha",
    ),
    Fault(
        "horizon not passed on", IN_PYTHON, "results/similarity.py",
        "Question.among(locals())", "Question.among(locals() | {'horizon': None})",
    ),
    Fault(
        "event at the horizon censored", PAPER, "data/containers.py",
        "entered.exit > horizon", "entered.exit >= horizon",
    ),
    Fault(
        "named margins swapped", PAPER, "inference/margins.py",
        "return dict(pairs)", "return dict(zip(tested, values.values()))",
    ),
    Fault(
        "flag not passed on", RATIO, "cli/similarity_options.py",
        "None) for name in keywords}", "None) for name in keywords if name != 'alpha'}",
    ),
    Fault(
        "another cause's p-value", PAPER, "inference/bootstrap_test.py",
        '"pvalue": outcome.pvalue', '"pvalue": outcomes[0].pvalue',
    ),
    Fault(
        "inverted ratio", RATIO, "contrasts/distances.py",
        "float(first / second)", "float(second / first)",
    ),
    Fault(
        "difference with the wrong sign", PAPER, "contrasts/distances.py",
        "Contrast(first - second,", "Contrast(second - first,",
    ),
    Fault(
        "95% interval labelled 90%", PAPER, "inference/question.py",
        "quantile(self.alpha)", "quantile(self.alpha / 2)",
    ),
    Fault(
        "group names swapped", PAPER, "inference/analysis.py",
        "in zip(data.groups, counts,", "in zip(data.groups[::-1], counts,",
    ),
    Fault(
        "wrong n in the analytic p-value", ANALYTIC, "resampling/analytic.py",
        "laws[g], int(n[g]))", "laws[g], int(n[1]))",
    ),
    Fault(
        "analytic p-value 0.005 too small", ANALYTIC, "inference/bootstrap.py",
        "Outcome(hypothesis, pvalue)", "Outcome(hypothesis, max(pvalue - 0.005, 0))",
    ),
    Fault(
        "resampled p-value 5 errors too small", PAPER, "inference/bootstrap.py",
        "pvalue = small / n_resamples",
        "pvalue = max(small - 5 * (small - small**2 / n_resamples) ** 0.5, 0)"
        " / n_resamples",
    ),
    Fault(
        "Monte Carlo error halved", PAPER, "inference/bootstrap.py",
        "(1 - rate) / runs)", "(1 - rate) / runs) / 2",
    ),
    Fault(
        "resamples with the other group's n", PAPER, "resampling/models.py",
        "self.laws[group], self.n[group])", "self.laws[group], self.n[1])",
    ),
    Fault(
        "Weibull p-value halved", WEIBULL, "inference/bootstrap.py",
        "pvalue = small / n_resamples", "pvalue = small / n_resamples / 2",
    ),
    Fault(
        "Weibull cells with too much noise", WEIBULL, "resampling/cell_resamplers.py",
        "events @ self.mean + noise", "events @ self.mean + 8 * noise",
    ),
    Fault(
        "Gompertz cells with too much time", GOMPERTZ, "resampling/cell_resamplers.py",
        "self.used] * self.height", "self.used] * self.height * 1.1",
    ),
    Fault(
        "piecewise cells with too much time", PIECEWISE,
        "resampling/cell_resamplers.py",
        "schedule.end * exposure[:, None]", "1.1 * schedule.end * exposure[:, None]",
    ),
    Fault(
        "every interval ends at the last time", PIECEWISE,
        "inference/bootstrap_test.py",
        "end=edges[p + 1]", "end=edges[-1]",
    ),
    Fault(
        "risks compared at the wrong times", RISKS,
        "inference/limits_test.py",
        "(times, self.estimand.contrast(self.risks, event, times))",
        "(times, self.estimand.contrast(self.risks, event, times / 2))",
    ),
    Fault(
        "model-free p-value two-sided", RISKS, "contrasts/limits.py",
        "return bound, tail(z, self.df)", "return bound, 2 * tail(z, self.df)",
    ),
    Fault(
        "risks shown at the first time", RISKS, "contrasts/newcombe.py",
        "self.risk[:, -1]", "self.risk[:, 0]",
    ),
    Fault(
        "weighted variance without weights", WEIGHTED, "estimators/aalen_johansen.py",
        "coefficients *= self.weight[owner]", "coefficients *= self.weight.mean()",
    ),
    Fault(
        "effective size is the count", WEIGHTED, "estimators/aalen_johansen.py",
        "self.weight.sum() ** 2 / (self.weight @ self.weight)", "len(sample)",
    ),
    Fault(
        "second opinion always confirms", SIMILAR, "inference/second_opinion.py",
        "if pvalue < alpha:", "if pvalue < 1:",
    ),
    Fault(
        "second opinion in unequal thirds", SIMILAR, "inference/second_opinion.py",
        "np.array([1, 2]) / 3", "np.array([1, 2]) / 4",
    ),
    Fault(
        "check's statistic with the wrong weights", REPORT, "diagnostics/omnibus.py",
        "widths / (inner * (1 - inner))", "widths / inner",
    ),
    Fault(
        "check's early over late", REPORT, "diagnostics/omnibus.py",
        "late / (early + late),", "early / (early + late),",
    ),
    Fault(
        "check's overall p-value not adjusted", REPORT, "diagnostics/constancy.py",
        "np.fmin.reduce(adjusted)", "np.fmin.reduce(pvalues)",
    ),
    Fault(
        "report tests another margin", REPORT, "report/page.py",
        "replace(question, rng=seed)", "replace(question, rng=seed, margin=0.21)",
    ),
    Fault(
        "least likely null for all causes", ALL_AT_ONCE, "inference/bootstrap_test.py",
        "else max(fits, key=model.log_likelihood)",
        "else min(fits, key=model.log_likelihood)",
    ),
    Fault(
        "table's risks at half the time", SIMILAR, "inference/analysis.py",
        "pair.at(event, [time])",
        "pair.at(event, [time / 2])",
    ),
    Fault(
        "table's own limits mirrored", SIMILAR, "inference/analysis.py",
        "[found.risk - below, found.risk + above]",
        "[found.risk - above, found.risk + below]",
    ),
    Fault(
        "table's events of all follow-up", RISKS, "inference/analysis.py",
        " & (s.exit <= time)",
        "",
    ),
    Fault(
        "table's numbers at risk too early", RISKS, "inference/analysis.py",
        "number_at(time)",
        "number_at(0.9 * time)",
    ),
    Fault(
        "censored counts one cause as censored", PAPER, "inference/analysis.py",
        "censored = data.n - data.events.sum(axis=1)",
        "censored = data.n - data.events[:, 0]",
    ),
    Fault(
        "risk ratio's limits mirrored", RISK_RATIO, "contrasts/newcombe.py",
        "return -upper(1, 0), upper(0, 1)",
        "return -upper(0, 1), upper(1, 0)",
    ),
    Fault(
        "risk ratio's error not of its log", RISK_RATIO, "contrasts/newcombe.py",
        "1 / np.where(self.risk > 0, self.risk, np.nan)",
        "1.0, 1.0",
    ),
    Fault(
        "time lost without competing events", TIME_LOST, "estimators/aalen_johansen.py",
        "self.surviving * own * rest",
        "own * rest",
    ),
    Fault(
        "time lost with the span's square", TIME_LOST, "estimands/time_lost.py",
        "covariance(influences) / span**2",
        "covariance(influences) / span",
    ),
    Fault(
        "Cox with Breslow's ties", COX, "estimators/cox.py",
        "- self._gone * events[:, time]",
        "- 0 * events[:, time]",
    ),
    Fault(
        "Cox's trend on another scale", COX, "estimators/cox.py",
        "1 - np.cumprod(np.append(1, 1 - hazard[:-1]))",
        "np.cumsum(hazard)",
    ),
    Fault(
        "sides swapped", ONE_SIDED, "contrasts/limits.py",
        'upper if side == "less"',
        'upper if side == "greater"',
    ),
    Fault(
        "one cause's side for all", ONE_SIDED, "inference/limits_test.py",
        "self.sides[causes[0]]",
        "self.sides[0]",
    ),
    Fault(
        "landmark keeps events at it", LANDMARK, "inference/analysis.py",
        "sample.exit > landmark",
        "sample.exit >= landmark",
    ),
    Fault(
        "landmark's span from time 0", LANDMARK, "estimands/time_lost.py",
        "span = end - pair.start",
        "span = end",
    ),
    Fault(
        "another target's weights", ADJUSTED, "estimators/propensity.py",
        "(p * q, q - p)",
        "(p, q)",
    ),
    Fault(
        "propensity taken as known", ADJUSTED, "estimators/propensity.py",
        "slope - self._residual",
        "0 * self._residual",
    ),
    Fault(
        "balance after with the weights before", ADJUSTED, "inference/case_mix.py",
        "[mean, own @ weight / weight.sum(),",
        "[mean, mean,",
    ),
    Fault(
        "crude estimate adjusted", ADJUSTED, "inference/limits_test.py",
        "RiskPair(self.data, self.start, None, self._shared)",
        "self.risks",
    ),
    Fault(
        "clusters with normal limits", CLUSTERED, "estimators/sandwich.py",
        "min(self.df, worth - 1)",
        "math.inf",
    ),
    Fault(
        "clusters with no allowance", CLUSTERED, "estimators/sandwich.py",
        "append(1 / (1 - share))",
        "append(1 + 0 * share)",
    ),
    Fault(
        "clusters not shared by the groups", CLUSTERED, "estimators/sandwich.py",
        "if g == h or self._codes:",
        "if g == h:",
    ),
    Fault(
        "any event left out of the decision", ANY_EVENT, "results/similarity.py",
        "[*(outcomes or causes), *joined]",
        "[*(outcomes or causes)]",
    ),
    Fault(
        "any event is the first cause", ANY_EVENT, "inference/limits_test.py",
        "self._row(self.merged,",
        "self._row(self.merged[:1],",
    ),
    Fault(
        "any event resampled at another margin", ANY_RESAMPLED,
        "inference/bootstrap_test.py",
        '"margin": question.any_event,',
        '"margin": 1.2 * question.any_event,',
    ),
    Fault(
        "pooling by Bonferroni's rule", POOL, "pooling/pairs.py",
        "np.arange(len(order), 0, -1)",
        "len(order)",
    ),
    Fault(
        "pooling decides unadjusted", POOL, "pooling/api.py",
        "min(p, largest) < question.alpha",
        "row.pvalue < question.alpha",
    ),
    Fault(
        "pooling by the smallest p-value", POOL, "pooling/api.py",
        "pvalue = max(row.pvalue for row in rows)",
        "pvalue = min(row.pvalue for row in rows)",
    ),
    Fault(
        "pooling's sets from one subgroup", POOL, "pooling/api.py",
        "for row in comparisons if not row.similar}",
        "for row in comparisons[:1] if not row.similar}",
    ),
    Fault(
        "pooling's subgroups swapped", POOL, "data/cohort.py",
        "stratum == self.strata.index(stratum)",
        "stratum != self.strata.index(stratum)",
    ),
    Fault(
        "benchmark's sets keep failed pairs", BENCHMARK, "pooling/api.py",
        "for pair in pairs if pair not in failed",
        "for pair in pairs",
    ),
    Fault(
        "smallest margin at twice alpha", MARGINS, "results/smallest_margins.py",
        "pvalue, question.alpha)",
        "pvalue, 2 * question.alpha)",
    ),
    Fault(
        "margins' curve shifted", MARGINS, "results/smallest_margins.py",
        "pvalues = [pvalue(cause, margin) for",
        "pvalues = [pvalue(cause, 1.05 * margin) for",
    ),
    Fault(
        "smallest margin is the estimate", BOUNDS, "results/smallest_margins.py",
        "max(row.bound, scale.to_margin(0))",
        "row.statistic",
    ),
    Fault(
        "smallest margin of the best cause", BOUNDS, "results/smallest_margins.py",
        "max(cause.margin for",
        "min(cause.margin for",
    ),
    Fault(
        "printed pairs swapped", ("text", "tables"), "results/text.py",
        "map(number, pair)",
        "map(number, pair[::-1])",
    ),
    Fault(
        "printed confidence of one side", ("text", "tables"), "results/conclusion.py",
        "1 - 2 * analysis.question.alpha",
        "1 - analysis.question.alpha",
    ),
    Fault(
        "printed conclusion names the wrong causes", ("text", "conclusion"),
        "results/conclusion.py",
        "in rows if not r.similar",
        "in rows if r.similar",
    ),
    Fault(
        "beyond the margin by the wrong end", ("text", "wholly"),
        "inference/bootstrap_test.py",
        "max(lower, -upper)",
        "max(upper, -lower)",
    ),
    Fault(
        "beyond the margin by the wrong limit", ("text", "wholly"),
        "inference/limits_test.py",
        "looks[cause].reach(-z,",
        "looks[cause].reach(z,",
    ),
    Fault(
        "second opinion prints another p-value", ("text", "opinion"),
        "inference/second_opinion.py",
        "pvalue_text(pvalue, alpha)",
        "pvalue_text(min(pvalues.values()), alpha)",
    ),
    Fault(
        "methods say 95% for 90%", ("text", "methods"), "report/methods.py",
        "given with {confidence(test)} score",
        "given with 95% score",
    ),
]  # fmt: skip
