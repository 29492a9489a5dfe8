"""Python against what the R reference answered, without R."""

import runpy
from pathlib import Path

import pytest

from crsim_xval.xval.rules import protocol_rules, run_rules
from crsim_xval.xval.suite import CASES, RISK_CASES

RECORD = runpy.run_path(str(Path(__file__).with_name("record.py")))


@pytest.mark.parametrize("case", CASES | RISK_CASES)
def test_python_agrees_with_recorded_r(case):
    run = RECORD["recorded_run"](case, RECORD["playback"](case))
    checks, not_checked = run_rules(protocol_rules(case in RISK_CASES), run)
    assert [check for check in checks if not check.passed] == []
    expected = {"estimate.constrained_fit", "bootstrap.pvalues"}
    if case in RISK_CASES:
        expected = {"curves.var_aalen_johansen", "risks.bound", "risks.global_pvalue"}
    assert expected <= {check.name for check in checks}
    assert not [line for line in not_checked if "answer" in line]


def test_a_recording_of_another_question_fails():
    run = RECORD["recorded_run"]("uncensored", RECORD["playback"]("ratio"))
    check = next(protocol_rules()).apply(run)
    assert not check.passed
    assert "stale" in check.detail
