"""Grades, options and shapes of `conform`."""

import json
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import crsim_xval as cx
from crsim_xval.data.counts_file import load_counts
from crsim_xval.xval import conformance, python
from crsim_xval.xval.protocol import CENSORING_LAWS, groups_of
from crsim_xval.xval.sharp_cases import SHARP_CASES, sharp_case


def text(result):
    return " ".join(str(result).split())


def null_off_by(error):
    def estimate(case):
        answer = python.estimate(case)
        for test in answer["tests"]:
            test["null_parameters"] = np.multiply(test["null_parameters"], 1 + error)
        return answer

    return {"estimate": estimate}


def test_an_optimisers_noise_is_graded_and_can_be_allowed():
    noisy, case = null_off_by(7e-4), "small-group-lower-first"
    result = cx.conform(noisy, case=case, rng=1)
    assert {check.effect for check in result.checks if not check.passed} == {"none"}
    assert "no p-value or decision is seen to differ" in text(result)
    assert cx.conform(noisy, case=case, rng=1, tolerance=1e-3).agree
    assert not cx.conform(noisy, case=case, rng=1, tolerance=5e-4).agree


@pytest.mark.parametrize(("error", "effect"), [(0.04, "p-value"), (0.13, "decision")])
def test_a_wrong_null_says_what_it_does_to_the_pvalue(error, effect):
    cases = ["small-group-lower-first"]
    result = cx.conform(null_off_by(error), case=cases, rng=1, tolerance=1e-3)
    check = result.summary().loc["estimate.constrained_fit"]
    assert check.effect == effect
    assert "from their null, our p-value of" in check.detail


def test_the_worst_case_comes_first_and_an_error_counts_once():
    def estimate(case):
        answer = python.estimate(case)
        answer["exposure"] = answer["exposure"] * (1.2 if case["horizon"] else 1.001)
        return answer

    def bootstrap(case, n_resamples, seed):
        return case["no such field"]

    cases = ["uncensored", "administrative"]
    result = cx.conform({"estimate": estimate, "bootstrap": bootstrap}, case=cases)
    shown = text(result)
    assert "DISAGREE on 1 of 11 quantities" in shown
    assert "Failed estimate.person_time: in administrative," in shown
    assert shown.count("raised KeyError") == 1
    assert "The call was bootstrap(case, 1000, " in shown
    assert "of test_conform.py" in shown
    assert [check.case for check in result.checks if check.call_failed] == cases


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs signals")
def test_a_case_that_never_ends_is_given_up(monkeypatch, capsys):
    def estimate(case):
        while case["scale"] == "ratio":
            try:
                time.sleep(0.01)
            except Exception:
                continue
        return {"n": [len(group["exit"]) for group in case["groups"]]}

    monkeypatch.setattr(conformance, "_QUIET_SECONDS", 0)
    handler = signal.getsignal(signal.SIGALRM)
    result = cx.conform({"estimate": estimate}, case=["ratio", "max"], timeout=0.3)
    assert {check.case for check in result.checks} == {"max"}
    assert "estimate: no answer within `timeout=0.3` (ratio)" in result.not_checked
    assert "conform: case 1 of 2, ratio" in capsys.readouterr().err
    assert signal.getsignal(signal.SIGALRM) == handler
    with ThreadPoolExecutor(1) as pool, pytest.raises(cx.InputError, match="main thr"):
        pool.submit(cx.conform, "python", timeout=1).result()


def test_a_failing_case_is_saved_as_the_plugin_got_it(tmp_path):
    seen = []

    def estimate(case):
        seen.append(case)
        return {"n": [60, 80] if case["scale"] == "ratio" else [0, 0]}

    cases = ["delayed-entry", "prostate", "ratio"]
    result = cx.conform({"estimate": estimate}, case=cases, save=tmp_path / "new")
    subjects, counts = result.saved
    options = json.loads((tmp_path / "new" / "delayed-entry.json").read_text())
    groups = groups_of(cx.load(subjects, entry="entry", time="exit"))
    assert options | {"groups": groups} == seen[0]
    assert groups_of(load_counts(counts)) == seen[1]["groups"]


@pytest.mark.parametrize(
    "options", [{"case": "nope"}, {"case": []}, {"tolerance": 0}, {"timeout": -1}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(cx.InputError, match=next(iter(options))):
        cx.conform("python", **options)


@pytest.mark.parametrize("censoring", CENSORING_LAWS)
@pytest.mark.parametrize("causes", [1, 3])
def test_the_sharp_cases_lie_on_either_side_of_alpha(causes, censoring):
    for name, design in list(SHARP_CASES.items())[1:8:2]:
        data, options = sharp_case(name, causes, censoring)
        test = cx.similarity_test(data, **options, check=False, rng=1)
        assert test.pvalue == pytest.approx(design.pvalue, abs=0.02), name


def test_a_plugin_gets_only_cases_of_its_shape():
    seen = []

    def decisions(case, n_resamples, seed):
        seen.append((case["n_causes"], case["censoring"], case["horizon"]))
        return python.bootstrap(case, n_resamples, seed)["pvalue"] < case["alpha"]

    plugin = {"decisions": decisions, "crsim_xval_options": "decisions"}
    plugin["crsim_xval_shape"] = {"causes": 3, "censoring": "exponential"}
    result = cx.conform(plugin, rng=1)
    assert (result.agree, result.cases) == (True, tuple(SHARP_CASES))
    assert set(seen) == {(3, "exponential", None)}
    assert "Only decisions were compared" in text(result)
    other = cx.cross_validate(cx.example("prostate"), 0.001, against=plugin, rng=1)
    assert "crsim_xval_shape" in other.not_checked[0]
    with pytest.raises(cx.InputError, match="may name `causes`"):
        cx.conform({"crsim_xval_shape": {"cause": 3}})


def test_with_no_shape_the_sharp_cases_find_a_censoring_that_is_answered():
    def bootstrap(case, *rest):
        if case["censoring"] == "kaplan-meier":
            return python.bootstrap(case, *rest)["pvalue"]
        return None

    result = cx.conform(bootstrap, case="null-crosses-first", rng=1)
    assert result.agree
    assert 0.015 < result.passing[0] < 0.05 < result.passing[1] < 0.09


def test_an_older_plugins_own_decisions_are_not_called():
    plugin = {"estimate": python.estimate, "decisions": lambda: 1 / 0}
    assert cx.conform(plugin, case="far-apart").agree
