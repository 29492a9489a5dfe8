"""The simulate command."""

import csv
import io
import re

import pandas as pd
import pytest

import crsim_xval as cx

DESIGN = ("--intensities", "0.1,0.2", "0.3,0.1", "--n", "30,40", "--horizon", 4)
SEEDED = ("simulate", *DESIGN, "--seed", 7)


@pytest.mark.parametrize("layout", ["time", "etm"])
def test_the_file_reads_back_as_the_function_gives_it(layout, cli, tmp_path):
    run = cli(
        *SEEDED, "--censoring-rate", 0.1, "--layout", layout, "-o", tmp_path / "a"
    )
    assert (run.status, run.out) == (0, "")
    expected = cx.simulate(
        [[0.1, 0.2], [0.3, 0.1]], [30, 40], horizon=4, censoring_rate=0.1, rng=7
    )
    pd.testing.assert_frame_equal(
        cx.load(tmp_path / "a").to_frame(), expected.to_frame(), check_exact=True
    )


def test_a_drawn_seed_repeats_the_run(cli):
    first = cli("simulate", *DESIGN)
    seed = re.search(r"Seed: (\d+)", first.err)[1]
    assert cli("simulate", *DESIGN, "--seed", seed).out == first.out
    assert len(first.out.splitlines()) == 1 + 70


def test_json(cli):
    document = cli(*SEEDED, "--json").json
    assert (document["schema"], document["seed"], document["warnings"]) == (1, 7, [])
    assert document["settings"]["n"] == [30, 40]
    rows = csv.DictReader(io.StringIO(cli(*SEEDED).out))
    assert document["columns"]["time"] == [float(row["time"]) for row in rows]


def test_names_stay_text_in_a_spreadsheet(cli):
    run = cli(*SEEDED, "--group-names=-1,@A", "--cause-names", "=1+1,a;+b")
    rows = list(csv.DictReader(io.StringIO(run.out)))
    assert {row["group"] for row in rows} == {"-1", "'@A"}
    assert {row["status"] for row in rows} == {"censored", "'=1+1", "a;'+b"}
    assert "names-escaped" in run.err


def test_what_the_file_cannot_show_is_said(cli):
    run = cli("simulate", "--intensities", "1,0", "1,0", "--n", "5,5", "--json")
    codes = [warning["code"] for warning in run.json["warnings"]]
    assert codes == ["no-one-censored", "cause-absent"]


def test_an_interruption_leaves_the_old_file(cli, tmp_path, monkeypatch):
    def interrupted(frame, path, **options):
        path.write_text("time,sta")
        raise KeyboardInterrupt

    path = tmp_path / "old.csv"
    path.write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", interrupted)
    assert cli(*SEEDED, "-o", path).status == 130
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("-o", "out.xlsx"), "must end in .csv"),
        (("-o", "absent/out.csv"), "no folder"),
        (("--cause-names", "0,1"), "read as censored or missing"),
        (("--group-names", "a,A"), "differ"),
        (("--group-names", "1,1.0"), "differ"),
        (("--cause-names", "0.0,1"), "read as censored or missing"),
        (("--cause-names", "x"), "2 different names"),
    ],
)
def test_refusals(words, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = cli(*SEEDED, *words)
    assert (run.status, run.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in run.err


def test_the_pilot_is_not_replaced(cli, tmp_path):
    pilot = tmp_path / "pilot.csv"
    cli(*SEEDED, "-o", pilot)
    before = pilot.read_bytes()
    run = cli("simulate", "--pilot", pilot, "--n", "9,9", "--horizon", 2, "-o", pilot)
    assert (run.status, "is the data file" in run.err) == (2, True)
    assert pilot.read_bytes() == before
