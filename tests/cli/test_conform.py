import json

import pytest

from crsim_xval.xval.suite import CASES, SHARP_CASES


@pytest.fixture
def conform(cli, tmp_path):
    def run(source, *flags):
        path = tmp_path / "mine.py"
        path.write_text(source)
        return cli("conform", path, *flags)

    return run


def test_a_right_implementation_exits_0(conform):
    run = conform("from crsim_xval.xval.python import estimate", "--seed", 3, "--json")
    assert (run.json["agree"], run.json["seed"]) == (True, 3)
    assert {check["case"] for check in run.json["checks"]} == {*CASES, *SHARP_CASES}
    assert "not offered" in " ".join(run.json["not_checked"])


def test_a_wrong_one_exits_1_and_names_the_case_and_check(conform):
    run = conform(
        "def estimate(case): return {'censoring': 'none'}",
        *("--case", "uncensored", "--case", "administrative"),
    )
    assert run.status == 1
    assert "Failed estimate.censoring_model: in administrative, ours" in run.out


def test_an_error_is_said_once_and_the_json_is_strict(conform):
    source = "def estimate(case): raise KeyError('margin')"
    few = "--case", "uncensored", "--case", "ratio"
    assert conform(source, *few).out.count("estimate raised KeyError") == 1
    document = json.loads(
        conform(source, *few, "--json").out, parse_constant=pytest.fail
    )
    assert [(c["name"], c["difference"]) for c in document["checks"]] == [
        ("estimate", None)
    ] * 2


def test_an_empty_one_exits_1(conform):
    run = conform("", "--case", "ratio")
    assert run.status == 1
    assert "Nothing could be compared" in run.out


def test_too_few_resamples_exit_2(conform):
    run = conform("", "--resamples", 10)
    assert run.status == 2
    assert "from 100 to 20,000" in run.err
