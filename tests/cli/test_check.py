import shlex

import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval._plotting import off_screen

QUICK = ("--resamples", 500, "--seed", 1)


def run_named(cli, command):
    """Run a remedy's command, with a margin in place of its last word."""
    program, *words, placeholder = shlex.split(command)
    assert (program, placeholder) == ("crsim-xval", "M")
    return cli(*words, 0.1, "--resamples", 20, "--seed", 1, "--json").json


def test_json_has_the_promised_fields(cli):
    document = cli("check", "--example", "abortion", *QUICK, "--json").json
    assert (document["schema"], document["seed"]) == (1, 1)
    assert document["settings"]["n_resamples"] == 500
    assert document["departure_found"] is True
    assert document["pvalue"] == pytest.approx(1 - (500 / 501) ** 6)
    curve = document["curves"][0]
    assert (curve["group"], curve["cause"], curve["pvalue"]) == ("0", "1", 1 / 501)
    assert (curve["time"][0], curve["at_risk"][0]) == (7, 261)
    assert curve["nelson_aalen"][0] == pytest.approx(2 / 261)
    assert len(curve["aalen_johansen"]) == len(curve["time"])


def test_the_printed_command_runs(cli):
    run = cli("check", "--example", "abortion", *QUICK)
    assert run.status == 0
    assert "(overall p < 0.012)" in " ".join(run.out.split())
    (command,) = (
        line for line in run.out.splitlines() if line.startswith("crsim-xval")
    )
    assert run_named(cli, command)["settings"]["model"] == "gompertz"


def test_commands_keep_how_an_awkward_file_is_read(cli, tmp_path, monkeypatch):
    rng = np.random.default_rng(1)
    first, second = 10 * rng.weibull(3, 900), rng.exponential(30, 900)
    outcome = np.where(first < second, "relapse, 'late'", "a=b").astype(object)
    outcome[::10], outcome[1::50] = "lost", "-9"
    frame = pd.DataFrame(
        {
            "days at risk": np.minimum(first, second),
            "status": outcome,
            "group": ["x, y", "z", "other"] * 300,
        }
    )
    frame.loc[3, "days at risk"] = np.nan
    monkeypatch.chdir(tmp_path)
    frame.to_csv("my $data.csv", index=False)
    flags = ["--time", "days at risk", "--censored", "lost", "--censored=-9"]
    flags += ["--compare", 'z,"x, y"', "--drop-missing", "--horizon", 14.125]
    remedies = cli("check", "my $data.csv", *flags, *QUICK, "--json").json["remedies"]
    assert remedies[1]["options"]["model"]["relapse, 'late'"] == "weibull"
    for remedy in remedies:
        test = run_named(cli, remedy["command"])
        assert remedy["options"].items() <= test["settings"].items()
        assert [(g["name"], g["n"]) for g in test["groups"]] == [
            ("z", 300),
            ("x, y", 299),
        ]


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_plots_are_saved(cli, tmp_path, name, start):
    flags = ("--example", "fourD", "--causes", 1, *QUICK, "--plot-kind", "incidences")
    assert cli("check", *flags, "--plot", tmp_path / name).status == 0
    (saved,) = tmp_path.iterdir()
    assert saved.read_bytes().startswith(start)
    assert name != "a.SVG" or b"Aalen-Johansen" in saved.read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--example", "prostate"], "counts alone"),
        (["--example", "fourD", "--resamples", 20], "Use at least 78"),
        (["--example", "fourD", "--plot", "a.jpg"], ".png, .svg or .pdf"),
        (["--example", "fourD", "--plot", "absent/a.png"], "no folder"),
        (["--example", "fourD", "--plot-kind", "hazards"], "needs --plot"),
    ],
)
def test_bad_input_exits_with_2(cli, flags, message):
    run = cli("check", *flags)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.fixture
def centres():
    """Three groups, of which C alone has a rising intensity."""
    waits = -np.log((np.arange(200) + 0.5) / 200)
    time = np.concatenate([waits, 1.1 * waits, waits**0.4])
    group = np.repeat(["A", "B", "C"], 200)
    columns = {"time": np.minimum(time, 1.4), "status": 1 * (time < 1.4)}
    return pd.DataFrame(columns | {"centre": group, "age": np.arange(600) % 7 + 50})


def test_many_groups_are_checked_each_and_sent_to_pool(cli, centres, tmp_path):
    centres.to_csv(path := tmp_path / "centres.csv", index=False)
    document = cli("check", path, "--group", "centre", *QUICK, "--json").json
    assert [curve["shape"] for curve in document["curves"]] == [None, None, "rising"]
    assert document["pvalue"] == pytest.approx(1 - (500 / 501) ** 3)
    assert len(document["remedies"]) > 1
    for remedy in document["remedies"]:
        pairs = run_named(cli, remedy["command"])["comparisons"]
        assert [pair["reason"] for pair in pairs] == [None] * 3


def test_one_group_needs_no_column_and_gets_no_test(centres):
    among = cx.check_constant_hazards(centres, group="centre", rng=1)
    alone = cx.check_constant_hazards(centres[centres.centre == "C"], rng=1)
    assert alone.curves[0].statistic == among.curves[2].statistic
    assert (alone.departure_found, alone.remedies) == (True, ())
    assert "another method" not in str(alone)
    with off_screen():
        assert (alone.plot().shape, among.plot().shape) == ((1, 1), (1, 3))


@pytest.mark.parametrize("option", ["weights", "adjust", "cluster"])
def test_what_the_check_cannot_allow_for_is_refused_by_name(centres, option):
    with pytest.raises(cx.InputError, match=f"cannot take `{option}`"):
        cx.check_constant_hazards(centres, group="centre", **{option: "age"})
