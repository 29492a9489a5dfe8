import pytest

from crsim_xval.xval.r import bridge

PROSTATE = ("xval", "--example", "prostate", "--margin", 0.001, "--resamples", 200)


def test_agreement_exits_0_with_the_json_of_the_interface(cli):
    document = cli(*PROSTATE, "--against", "python", "--seed", 1, "--json").json
    assert (document["agree"], document["against"]) == (True, "python")
    assert (document["seed"], document["settings"]["n_resamples"]) == (1, 200)
    assert all(c["difference"] <= c["tolerance"] for c in document["checks"])


def test_the_flags_of_the_test_reach_both_sides(cli):
    flags = "--margin 2 --scale ratio --combine max --horizon 3 --effort 0.1 --seed 1"
    words = ("xval", "--example", "fourD", "--against", "python", *flags.split())
    document = cli(*words, "--json").json
    assert (document["settings"]["horizon"], document["agree"]) == (3, True)
    (row,) = document["pvalues"]
    assert (row["test"], row["their_resamples"]) == ("all causes", 200)


def test_disagreement_exits_1_and_shows_both_values(cli, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("def estimate(case): return {'exposure': [16800, 35000]}")
    run = cli(*PROSTATE, "--against", path)
    assert run.status == 1
    assert "DISAGREE" in run.out
    assert "ours 35800, theirs 35000" in run.out


def test_what_a_plugin_prints_stays_out_of_the_json(cli, tmp_path):
    path = tmp_path / "chatty.py"
    path.write_text(
        "print('loading')\ndef estimate(case): return print('hi') or {'n': [213, 482]}"
    )
    run = cli(*PROSTATE, "--against", path, "--json")
    assert run.json["agree"]
    assert run.err.split() == ["loading", "hi"]


def test_an_unknown_implementation_exits_2(cli):
    run = cli(*PROSTATE, "--against", "sas")
    assert (run.status, run.out) == (2, "")
    assert "no implementation 'sas'" in run.err


@pytest.mark.parametrize("against", ["r", "mine.R"])
def test_without_r_it_exits_3_with_advice(cli, monkeypatch, tmp_path, against):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    (tmp_path / "mine.R").touch()
    run = cli(*PROSTATE, "--against", against)
    assert (run.status, run.out) == (3, "")
    assert "R was not found" in run.err
    assert "crsim-xval doctor" in run.err


def test_an_unknown_bridge_exits_2(cli, monkeypatch):
    monkeypatch.setenv(bridge.BRIDGE_VARIABLE, "rserve")
    run = cli(*PROSTATE)
    assert run.status == 2
    assert "auto, rpy2, Rscript" in run.err
