"""What was released keeps working: cf4f3f2/ was recorded from that commit."""

import json
import runpy
from pathlib import Path

import pytest

import crsim_xval as cx

NOW = runpy.run_path(str(Path(__file__).with_name("record.py")))
FOLDER = Path(__file__).with_name("cf4f3f2")
THEN = json.loads((FOLDER / "interface.json").read_text())


def test_names():
    assert set(THEN["names"]) <= set(cx.__all__)


@pytest.mark.parametrize("name", THEN["functions"])
def test_keywords_keep_their_places_and_defaults(name):
    then, now = THEN["functions"][name], NOW["functions"]()[name]
    for keyword, described in then.items():
        assert now[keyword][: len(described)] == described, keyword
    by_place = [keyword for keyword in then if then[keyword][0] != "KEYWORD_ONLY"]
    assert list(now)[: len(by_place)] == by_place
    assert all(len(now[keyword]) == 2 for keyword in now.keys() - then.keys())


@pytest.mark.parametrize("command", THEN["flags"])
def test_flags(command):
    then, now = THEN["flags"][command], NOW["flags"]()[command]
    for flag, was in then.items():
        assert now[flag]["values"] == was["values"], flag
        if now[flag]["choices"]:
            assert set(was["choices"]) <= set(now[flag]["choices"]), flag
    assert all(then[flag]["required"] for flag in now if now[flag]["required"])


@pytest.mark.parametrize("name", THEN["r"])
def test_r_arguments_keep_their_order_and_defaults(name):
    then, now = THEN["r"][name], NOW["r_functions"]()[name]
    assert now[: len(then)] == then


@pytest.mark.parametrize("run", THEN["fields"])
def test_json_fields(run):
    document = json.loads(NOW["printed"](f"{NOW['RUNS'][run]} --json"))
    assert set(THEN["fields"][run]) - NOW["fields"](document) == set()


@pytest.mark.parametrize("run", NOW["TESTS"])
def test_figures_that_need_no_seed(run):
    then = json.loads((FOLDER / f"{run}.json").read_text())
    now = json.loads(NOW["printed"](f"{NOW['RUNS'][run]} --json"))
    names = ["events", "intensity", "null_intensity", "estimate", "interval", "time"]
    names += ["pvalue"] * (run == "analytic")
    assert now["statistic"] == pytest.approx(then["statistic"], rel=1e-6)
    for was, cause in zip(then["causes"], now["causes"], strict=True):
        rows = zip([was, *was["pieces"]], [cause, *cause["pieces"]], strict=True)
        for old, new in rows:
            for name in (name for name in names if old[name] is not None):
                assert new[name] == pytest.approx(old[name], rel=1e-6), name


def test_the_smallest_margin():
    found = cx.smallest_margins(cx.example("prostate")).margin
    assert found == pytest.approx(THEN["smallest_margin"], rel=2e-5)


@pytest.mark.parametrize("layout", ["time", "etm"])
def test_simulated_files_open_whole(layout):
    stored = cx.load(FOLDER / f"{layout}.csv")
    rows = (FOLDER / "time.csv").read_text().splitlines()[1:]
    assert stored.n.tolist() == [20, 20]
    assert stored.events.sum() == sum(",censored," not in row for row in rows)
    total = sum(float(row.split(",")[0]) for row in rows)
    assert stored.exposure.sum() == pytest.approx(total, rel=1e-12)
    assert stored.warnings == ()
