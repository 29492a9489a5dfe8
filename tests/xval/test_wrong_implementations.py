"""One line of a correct implementation is made wrong; the checks must point at it."""

import runpy
from pathlib import Path

import pytest

import crsim_xval as cx
from crsim_xval.xval.plugins import find_implementation
from crsim_xval.xval.rules import protocol_rules, run_rules
from crsim_xval.xval.suite import CASES, SUITE_RESAMPLES, suite_run

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "calibration" / "conform.py"))
FEW = ["null-crosses-first", "null-crosses-second", "tie-at-zero", "far-apart"]
FEW += ["small-group-lower-first", "small-group-lower-second"]
# The right text, the wrong text, a case that shows it, the first check to fail there,
# and words of its explanation.
FAULTS = {
    "unconstrained null": (
        "if self.distance(cause) >= margin:",
        "if True:",
        ("uncensored", "estimate.null_distance", "constrained"),
    ),
    "only one sign of the constraint": (
        "for high in np.eye(2)]",
        "for high in np.eye(2)[:1]]",
        ("prostate", "estimate.constrained_fit", "either group"),
    ),
    "censoring ignored in the bootstrap": (
        'np.minimum(law["times"][planned], dropout)',
        "np.inf",
        ("just-shown-first", "replay.subjects", "censored"),
    ),
    "censored person-time left out": (
        "np.sum(exit - entry)",
        "np.sum((exit - entry)[status > 0])",
        ("kaplan-meier", "estimate.person_time", "the censored too"),
    ),
    "< for <=": (
        "replicates <= self",
        "replicates < self",
        ("no-events", "replay.pvalues", "ties count"),
    ),
    "smallest p-value for largest": (
        '"pvalue": max(',
        '"pvalue": min(',
        ("prostate", "replay.global_pvalue", "largest"),
    ),
    "margins out of order": (
        'case["margins"], strict',
        'sorted(case["margins"]), strict',
        ("administrative", "estimate.null_distance", "its own cause's margin"),
    ),
    "smoothed ties": (
        "np.cumsum(own / at_risk)",
        "np.cumsum([sum(1 / (y - np.arange(d))) for d, y in zip(own, at_risk)])",
        ("rounded-times", "curves.nelson_aalen", "no smoothing"),
    ),
    "1 - Kaplan-Meier as the incidence": (
        "1 - every / at_risk",
        "1 - own / at_risk",
        ("uncensored", "curves.aalen_johansen", "not 1 - Kaplan-Meier"),
    ),
}


def failures(source, case):
    run = suite_run(case, find_implementation(source), SUITE_RESAMPLES, seed=0)
    checks, _ = run_rules(protocol_rules(), run)
    return [check for check in checks if not check.passed]


def test_the_unedited_implementation_conforms(literal):
    result = cx.conform(literal(), n_resamples=200, rng=0, case=[*CASES])
    assert result.agree
    assert {check.case for check in result.checks} == set(result.cases)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_first_failure_names_the_fault(literal, fault):
    right, wrong, (case, name, words) = FAULTS[fault]
    first = failures(literal((right, wrong)), case)[0]
    assert first.name == name
    assert words in first.detail
    assert first.difference > first.tolerance


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        ("unconstrained null", "bootstrap.distribution"),
        ("only one sign of the constraint", "bootstrap.distribution"),
        ("censoring ignored in the bootstrap", "bootstrap.distribution"),
        ("margins out of order", "bootstrap.distribution"),
        ("< for <=", "bootstrap.counting"),
        ("smallest p-value for largest", "bootstrap.global_pvalue"),
    ],
)
def test_a_bootstrap_alone_shows_the_fault(literal, fault, name):
    right, wrong, (case, _, _) = FAULTS[fault]
    bootstrap = find_implementation(literal((right, wrong))).functions["bootstrap"]
    assert name in [check.name for check in failures({"bootstrap": bootstrap}, case)]


@pytest.mark.parametrize("slip", STUDY["SLIPS"])
def test_the_sharp_cases_show_a_slip_in_pvalues_alone(slip):
    assert STUDY["failures"](slip, seed=0, forms=["p-values"], cases=FEW) == [True]


def test_a_decision_alone_can_pass_and_fail():
    assert STUDY["failures"](None, seed=0, cases=FEW) == [False] * 3
    assert STUDY["failures"]("only the observed sign", seed=0, cases=FEW) == [True] * 3
