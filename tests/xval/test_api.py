import inspect
import json

import numpy as np
import pytest

import crsim_xval as cx
from crsim_xval.xval import python
from crsim_xval.xval.rules import protocol_rules
from crsim_xval.xval.suite import CASES, generated

PROSTATE = cx.example("prostate")


def against(other, data=PROSTATE, margin=0.001, **options):
    options = {"n_resamples": 500, "rng": 1} | options
    return cx.cross_validate(data, margin, against=other, **options)


def failed(result):
    return [check.name for check in result.checks if not check.passed]


def altered(function, change):
    """Offer one of our own functions, with its answer changed."""

    def call(*arguments):
        answer = getattr(python, function)(*arguments)
        change(answer)
        return answer

    return {function: call}


def test_it_takes_every_option_of_the_test_with_the_same_default():
    ours = inspect.signature(cx.cross_validate).parameters
    for name, parameter in inspect.signature(cx.similarity_test).parameters.items():
        assert name == "margin" or ours[name] == parameter


@pytest.mark.parametrize("method", ["bootstrap", "analytic"])
def test_our_pvalues_are_those_of_the_test_and_theirs_are_not(method):
    test = cx.similarity_test(PROSTATE, 0.0005, method=method, n_resamples=500, rng=1)
    result = against("python", margin=0.0005, method=method)
    assert result.agree
    assert [row.ours for row in result.pvalues] == [c.pvalue for c in test.causes]
    assert [row.theirs for row in result.pvalues] != [c.pvalue for c in test.causes]
    has_analytic = "analytic.pvalues" in result.summary().index
    assert has_analytic == (method == "analytic")


def test_the_document_is_strict_json_and_the_seed_repeats_it():
    first = against("python", rng=None)
    document = json.loads(json.dumps(first.to_dict(), allow_nan=False))
    assert document == against("python", rng=first.seed).to_dict()
    assert (document["schema"], document["against"]) == (1, "python")
    assert document["versions"]["numpy"] == np.__version__
    assert document["warnings"][0]["code"] == "assumed-person-time"
    assert "curves: counts alone have no curves" in document["not_checked"]
    assert {"name", "difference", "tolerance", "passed"} <= set(document["checks"][0])


def spoil(answer):
    """Move every number by a thousandth, and some by more."""
    for key, value in answer.items() if isinstance(answer, dict) else enumerate(answer):
        if isinstance(value, dict | list):
            spoil(value)
        elif key == "pvalue":
            answer[key] = 0.999 - value / 2
        else:
            answer[key] = value * (2 if key in ("censoring", "replicates") else 1.001)


def test_every_check_can_fail():
    functions = {}
    for name in ("estimate", "curves", "replay", "bootstrap"):
        functions |= altered(name, spoil)
    result = against(functions, generated(1, dropout=0.4), [0.3, 0.1])
    names = [rule.name for rule in protocol_rules()]
    assert failed(result) == [*names, "result.pvalues", "result.global_pvalue"]
    assert f"DISAGREE on 28 of {len(result.checks)} quantities" in str(result)


@pytest.mark.parametrize(("error", "agree"), [(5e-11, True), (2e-10, False)])
def test_closed_forms_are_held_to_1e_10(error, agree):
    def change(answer):
        answer["exposure"] = answer["exposure"] * (1 + error)

    assert against(altered("estimate", change)).agree == agree


@pytest.mark.parametrize(("error", "agree"), [(2e-7, True), (2e-6, False)])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_constrained_fits_are_held_to_1e_6_in_any_time_unit(error, agree, unit):
    def change(answer):
        answer["tests"][0]["null_parameters"][0][1][0] *= 1 + error

    data = cx.from_counts(
        PROSTATE.events, PROSTATE.exposure * unit, PROSTATE.n, horizon=90 * unit
    )
    assert against(altered("estimate", change), data, 0.001 / unit).agree == agree


def test_either_of_two_equally_likely_nulls_is_right_and_said_so():
    def mirror(answer):
        answer["tests"][0]["null_parameters"].reverse()

    twins = cx.from_counts([[20], [20]], [900, 900], [100, 100], horizon=10)
    result = against(altered("estimate", mirror), twins, 0.01)
    assert result.agree
    assert [note.code for note in result.warnings] == ["null-not-unique"]
    unequal = cx.from_counts([[20], [20]], [900, 901], [100, 100], horizon=10)
    result = against(altered("estimate", mirror), unequal, 0.01)
    assert "estimate.constrained_fit" in failed(result)


def test_a_wrong_analytic_pvalue_is_caught(monkeypatch):
    monkeypatch.setattr(
        "crsim_xval.contrasts.distances.analytic_pvalue", lambda *_: 0.3
    )
    assert failed(against("python", method="analytic")) == [
        "analytic.pvalues",
        "result.pvalues",
        "result.global_pvalue",
    ]


def test_the_other_side_cuts_and_chooses_the_censoring_by_itself():
    seen = []
    against({"estimate": seen.append}, cx.example("fourD"), 0.08, horizon=2)
    (case,) = seen
    assert (case["horizon"], case["censoring"]) == (2, "auto")
    assert max(case["groups"][0]["exit"]) > 2
    assert json.loads(json.dumps(case)) == case


def test_large_data_leave_checks_out_and_say_what_includes_them():
    n = [3_000_000] * 2
    data = cx.from_counts([[9000], [9100]], [2.99e6] * 2, n, horizon=1)
    result = against("python", data, 1e-4)
    assert result.agree
    assert {c.name.split(".")[0] for c in result.checks if c.compares} == {"estimate"}
    assert not result.decision_confirmed
    line = "bootstrap, result: too slow for 6,000,000 subjects; `effort=16` would"
    assert any(text.startswith(line) for text in result.not_checked)
    only = {"bootstrap": python.bootstrap}
    assert against(only, data, 1e-4, effort=16).pvalues[0].their_resamples == 106


def test_too_few_resamples_are_not_taken_for_agreement():
    result = against({"bootstrap": python.bootstrap}, n_resamples=20)
    assert failed(result) == ["anything_compared"]
    assert any("fewer than 100 resamples" in line for line in result.not_checked)


@pytest.mark.parametrize("options", [{"effort": 0}, {"margin": -1}, {"rng": "x"}])
def test_bad_options_are_refused(options):
    with pytest.raises(cx.InputError, match=next(iter(options))):
        against("python", **options)


def test_the_suite_has_what_its_names_say():
    for name in ("administrative", "kaplan-meier", "exponential"):
        make, options = CASES[name]
        assert cx.similarity_test(make(), **options, n_resamples=20).censoring == name
    assert CASES["absent-causes"][0]().events[:, 1:].astype(bool).sum() == 1
    assert CASES["rounded-times"][0]().samples[0].exit.min() == 0


def test_labels_stay_text_in_a_notebook():
    data = cx.from_counts([[5], [6]], [90, 95], [10, 11], horizon=10, causes=["<b>"])
    html = against("python", data, 0.1)._repr_html_()
    assert "cause &lt;b&gt;" in html
    assert "<b>" not in html


def test_near_alpha_the_decision_is_not_confirmed():
    near, far = (against("python", margin=margin) for margin in (0.0011, 0.002))
    assert near.overall.passing[0] < 0.05 < near.overall.passing[1]
    assert (near.agree, near.decision_confirmed) == (True, False)
    assert "does not confirm the decision" in " ".join(str(near).split())
    assert (far.agree, far.decision_confirmed) == (True, True)


def test_a_fault_in_the_cells_of_time_is_caught(monkeypatch):
    data = generated(1, n=(200, 200))
    options = {"model": "piecewise", "breaks": [0.7], "causes": [1]}
    other = {"estimate": python.estimate}
    assert against(other, data, 0.4, **options).agree
    monkeypatch.setattr(
        "crsim_xval.resampling.cell_resamplers.per_time",
        lambda events, time: 1.3 * events / time,
    )
    assert failed(against(other, data, 0.4, **options)) == ["self.by_subjects"]
