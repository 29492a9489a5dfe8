"""The result itself against the table that R works out from the question."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval.xval.suite import RISK_CASES, generated

RELEASED = Path(__file__).parents[1] / "released" / "cf4f3f2"
TABLE = {"result.groups", "result.estimates", "result.intervals"}


def agreeing(reference, data, **options):
    result = cx.cross_validate(data, against=reference, **{"rng": 1} | options)
    assert result.agree, result
    made = {check.name for check in result.checks}
    assert made >= TABLE
    return result, made


@pytest.mark.parametrize("case", RISK_CASES)
def test_the_model_free_test(reference, case):
    make, options = RISK_CASES[case]
    result, made = agreeing(reference, make(), **options)
    assert {"result.risks", "risks.bound", "survival.aalen_johansen"} <= made
    assert ("survival.var_aalen_johansen" in made) == ("weighted" in case)
    assert result.decision_confirmed


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ({"margin": 0.6}, "confirmed"),
        ({"margin": 0.25}, "unconfirmed"),
        ({"margin": 0.3, "scale": "incidence"}, "confirmed"),
    ],
)
def test_the_second_opinion_and_the_check(reference, options, verdict):
    data = generated(4, [[0.5], [0.5]], (150, 150))
    test = cx.similarity_test(data, **options, horizon=1.5, n_resamples=100, rng=1)
    assert test.second_opinion.verdict == verdict
    _, made = agreeing(reference, data, result=test, effort=0.1)
    assert {"result.second_opinion", "check.statistic", "check.global_pvalue"} <= made


def test_each_edited_figure_of_a_document_disagrees(reference):
    document = json.loads((RELEASED / "analytic.json").read_text())
    document["causes"][0]["estimate"] *= -1
    document["causes"][1]["interval"][1] *= 1.0001
    document["causes"][2]["pvalue"] += 0.005
    only = replace(reference, functions={"test": reference.functions["test"]})
    result = cx.cross_validate(cx.example("prostate"), result=document, against=only)
    failed = {check.name for check in result.checks if not check.passed}
    assert {"result.estimates", "result.intervals", "result.pvalues"} <= failed


def test_an_age_scale_gives_no_false_disagreement(reference):
    rng = np.random.default_rng(1)
    entry = rng.uniform(50, 70, 200)
    death = 75 * ((entry / 75) ** 8 + rng.exponential(size=200)) ** (1 / 8)
    frame = {"entry": entry, "time": np.minimum(death, entry + 10)}
    frame |= {"status": 1 * (death < entry + 10), "group": np.arange(200) % 2}
    options = {"model": "weibull", "window": [55, 75], "n_resamples": 100}
    _, made = agreeing(reference, cx.load(pd.DataFrame(frame)), margin=0.3, **options)
    assert {"estimate.constrained_fit", "lifelines.weibull", "result.pvalues"} <= made


@pytest.mark.parametrize(
    "flags", ["--margin 0.1", "--margin 0.3 --model nonparametric --scale incidence"]
)
def test_a_report_of_rounded_times_with_frequencies(cli, through_rpy2, tmp_path, flags):
    frame = generated(5, dropout=0.3, n=(150, 150)).to_frame()
    frame["time"] = np.ceil(5 * frame["time"])
    frame.value_counts().to_csv(tmp_path / "data.csv")
    words = f"--rounded up --frequency count --horizon 8 --resamples 200 {flags}"
    output = ("-o", tmp_path / "report.html", "--json", "--seed", 1)
    report = cli("report", tmp_path / "data.csv", *words.split(), *output).json
    assert report["agree"] is True, report["warnings"]
    assert {check["name"] for check in report["xval"]["checks"]} >= TABLE
