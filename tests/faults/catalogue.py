"""One-line faults between the loaded data and the printed result."""

from typing import NamedTuple


class Fault(NamedTuple):
    name: str
    analysis: tuple[str, str]
    file: str
    right: str
    wrong: str


# Cause 2's p-value lies between 0.05 and 0.1, so that the decision is at stake.
PAPER = "xval", "--horizon 1.5 --margin 2=0.095,1=0.2"
ANALYTIC = "xval", f"{PAPER[1]} --method analytic"
RATIO = "xval", "--margin 2 --scale ratio --alpha 0.1"
SIMILAR = "xval", "--margin 0.25"
PIECEWISE = "xval", "--margin 0.3 --model piecewise --breaks 0.8 --causes 1"
WEIBULL = "xval", "--margin 0.35 --model weibull --window 0.2,2 --causes 1"
GOMPERTZ = "xval", "--margin 0.25 --model gompertz --window 0,2 --causes 1"
_NO_MODEL = "--margin 0.15 --model nonparametric --scale incidence --horizon 2"
RISKS = "xval", f"{_NO_MODEL} --at 1,1.5"
WEIGHTED = "xval", f"{_NO_MODEL} --weights w"
IN_PYTHON = "python", '{"margin": 0.2, "horizon": 1.5, "n_resamples": 200}'
REPORT = "report", "--margin 0.2 --resamples 200"

FAULTS = [
    Fault(
        "smallest p-value for the largest", PAPER, "results/similarity.py",
        "pvalue, mc_error = max(", "pvalue, mc_error = min(",
    ),
    Fault(
        "twice alpha in the decision", PAPER, "results/similarity.py",
        "similar=pvalue < question.alpha", "similar=pvalue < 2 * question.alpha",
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
        "exits > horizon", "exits >= horizon",
    ),
    Fault(
        "named margins swapped", PAPER, "inference/margins.py",
        "return dict(pairs)", "return dict(zip(tested, values.values()))",
    ),
    Fault(
        "flag not passed on", RATIO, "cli/similarity_options.py",
        '"censoring", "alpha", ', '"censoring", ',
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
        "ndtri(self.alpha)", "ndtri(self.alpha / 2)",
    ),
    Fault(
        "group names swapped", PAPER, "inference/analysis.py",
        "map(Group, data.groups,", "map(Group, data.groups[::-1],",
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
        "return times, self.risks.at(cause, times)",
        "return times, self.risks.at(cause, times / 2)",
    ),
    Fault(
        "model-free p-value two-sided", RISKS, "contrasts/risk_limits.py",
        "float(ndtr(-z))", "float(2 * ndtr(-z))",
    ),
    Fault(
        "risks shown at the first time", RISKS, "inference/limits_test.py",
        "risk=table[-1].risk", "risk=table[0].risk",
    ),
    Fault(
        "weighted variance without a term", WEIGHTED, "estimators/aalen_johansen.py",
        "+ shared**2 * staying(weight**2)", "+ 0",
    ),
    Fault(
        "effective size is the count", WEIGHTED, "estimators/aalen_johansen.py",
        "self.weight.sum() ** 2 / (self.weight @ self.weight)", "n",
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
        "printed pairs swapped", PAPER, "results/text.py",
        '" / ".join(map(number, values))', '" / ".join(map(number, values[::-1]))',
    ),
    Fault(
        "printed confidence of one side", PAPER, "results/text.py",
        "1 - 2 * result.settings['alpha']", "1 - result.settings['alpha']",
    ),
    Fault(
        "printed conclusion names the wrong causes", PAPER, "results/text.py",
        "result.causes if not cause.similar", "result.causes if cause.similar",
    ),
]  # fmt: skip
