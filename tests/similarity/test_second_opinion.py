import shlex

import numpy as np
import pytest
from scipy.stats import expon
from statsmodels.stats.rates import tost_poisson_2indep

import crsim_xval as cx

QUICK = {"n_resamples": 200, "rng": 1}
RISK = {"scale": "incidence", "horizon": 1}


def stepping(early, late, n=2000):
    """Exact quantiles of an intensity that changes at time 0.5."""
    accrued = expon.ppf((np.arange(n) + 0.5) / n)
    time = np.interp(accrued, [0, early / 2, early / 2 + 99.5 * late], [0, 0.5, 100])
    return np.minimum(time, 1.5), (time <= 1.5).astype(int)


@pytest.fixture(scope="module")
def crossing(subjects):
    return subjects(stepping(1, 0.2), stepping(0.2, 1.15), horizon=1)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize(("scale", "margin"), [("difference", 0.15), ("ratio", 2.5)])
def test_the_thirds_are_statsmodels_score_tests(scale, margin):
    data = cx.example("fourD")
    opinion = cx.similarity_test(data, margin, scale=scale, **QUICK).second_opinion
    edges, pvalues = np.array([0, *opinion.breaks, np.inf]), []
    time = [np.diff([np.minimum(s.exit, e).sum() for e in edges]) for s in data.samples]
    assert sum(time) == pytest.approx([data.exposure.sum() / 3] * 3)
    low, compare = (1 / margin, "ratio") if scale == "ratio" else (-margin, "diff")
    for status in (1, 2):
        a, b = (
            np.histogram(s.exit[s.status == status], edges)[0] for s in data.samples
        )
        tost = tost_poisson_2indep(
            a, time[0], b, time[1], low, margin, "score", compare
        )
        pvalues += list(tost.pvalue)
    assert opinion.pvalue == pytest.approx(max(pvalues))


@pytest.mark.parametrize("question", [{"margin": 0.3}, {"margin": 0.15, **RISK}])
def test_crossing_intensities_contradict_the_model_but_leave_its_answer(
    crossing, question
):
    result = cx.similarity_test(crossing, **question, **QUICK)
    bare = cx.similarity_test(crossing, **question, **QUICK, check=False)
    assert (result.similar, result.pvalue) == (True, bare.pvalue)
    assert (result.second_opinion.verdict, bare.second_opinion) == (
        "contradicted",
        None,
    )
    assert "model-contradicted" in codes(result)
    # Following the advice keeps the margin and its unit, and ends in the truth.
    again = cx.similarity_test(crossing, **result.remedies[0].options, **QUICK)
    assert not again.similar
    for name in ("margin", "scale", "horizon"):
        assert again.settings[name] == result.settings[name]


def test_a_contradiction_turns_the_report_red(crossing, tmp_path):
    page = tmp_path / "report.html"
    options = {"model": "piecewise", "breaks": [0.01], "xval": False, **QUICK}
    report = cx.write_report(crossing, 1.2, page, **options)
    assert report.test.second_opinion.verdict == "confirmed"
    assert "verdict failed" not in page.read_text()
    cx.write_report(crossing, 0.3, page, xval=False, **QUICK)
    assert "verdict failed" in page.read_text()
    assert "The data contradict this result" in page.read_text()


def test_on_risks_it_is_the_model_free_test():
    data, options = cx.example("fourD"), {"scale": "incidence", "horizon": 2, **QUICK}
    result = cx.similarity_test(data, 0.15, **options)
    free = cx.similarity_test(data, 0.15, model="nonparametric", **options)
    assert result.second_opinion.pvalue == free.pvalue
    assert (result.second_opinion.verdict == "confirmed") == free.similar


def test_risks_that_only_the_model_identifies_rest_on_it():
    result = cx.similarity_test(
        cx.example("fourD"), 0.3, **RISK | {"horizon": 9}, **QUICK
    )
    assert result.to_dict()["second_opinion"]["pvalue"] is None
    assert "rests-on-model" in codes(result)
    assert "follow-up ends before 9" in result.remedies[0].reason


def test_there_is_none_without_a_claim_or_without_subjects():
    assert cx.similarity_test(cx.example("fourD"), 0.01, **QUICK).second_opinion is None
    counts = cx.similarity_test(cx.example("prostate"), 0.002, **QUICK)
    assert (counts.similar, counts.second_opinion) == (True, None)


@pytest.mark.parametrize(
    ("flags", "scales"),
    [
        ("--scale incidence --margin 0.15", ["incidence"]),
        ("--scale ratio --margin 1.5", ["ratio"] * 3),
        ("--scale difference --margin 0.3", ["difference"] * 2),
        ("", ["incidence", "difference", "difference"]),
    ],
)
def test_the_checks_remedies_keep_the_question_and_run(
    cli, crossing, tmp_path, flags, scales
):
    crossing.to_frame().to_csv(path := tmp_path / "data.csv", index=False)
    words = ("check", path, "--horizon", 1, "--seed", 1, *flags.split())
    remedies, asked = cli(*words, "--json").json["remedies"], flags.split()[-1:]
    found = []
    for remedy in remedies:
        _, *command, margin = shlex.split(remedy["command"])
        assert [margin] == (asked or ["M"])
        run = cli(*command, *(asked or [0.2]), "--resamples", 20, "--json")
        found.append(run.json["settings"]["scale"])
    assert found == scales
    if not flags:
        assert "M is your margin, in absolute risk" in cli(*words).out


def test_a_change_of_unit_is_said_and_the_margin_is_not_carried_over():
    data = cx.example("abortion")  # no one is at risk in the first weeks
    check = cx.check_constant_hazards(data, margin=0.1, scale="incidence", rng=1)
    assert check.remedies
    for remedy in check.remedies:
        assert "needs a new margin" in remedy.reason
        assert "margin" not in remedy.options
