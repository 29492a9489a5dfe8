"""What was released keeps working: each folder was recorded from that commit."""

import json
import runpy
from functools import cache
from pathlib import Path

import pytest

import crsim_xval as cx

NOW = runpy.run_path(str(Path(__file__).with_name("record.py")))
FOLDERS = [Path(__file__).with_name(commit) for commit in ("cf4f3f2", "54759d4")]
RELEASES = [json.loads((folder / "interface.json").read_text()) for folder in FOLDERS]
SEEDLESS = ["events", "intensity", "null_intensity", "estimate", "interval", "time"]
SEEDLESS += ["statistic", "risk", "bound"]


def released(part):
    """Give each name of a part of the interface, with what every release had for it."""
    names = dict.fromkeys(name for release in RELEASES for name in release[part])
    return pytest.mark.parametrize(
        ("name", "releases"),
        [(n, [r[part][n] for r in RELEASES if n in r[part]]) for n in names],
        ids=names,
    )


@cache
def document(run):
    return json.loads(NOW["printed"](f"{NOW['RUNS'][run]} --json"))


def test_names():
    for then in RELEASES:
        assert set(then["names"]) <= set(cx.__all__)


@released("functions")
def test_keywords_keep_their_places_and_defaults(name, releases):
    now = NOW["functions"]()[name]
    for then in releases:
        for keyword, described in then.items():
            assert now[keyword][: len(described)] == described, keyword
        by_place = [keyword for keyword in then if then[keyword][0] != "KEYWORD_ONLY"]
        assert list(now)[: len(by_place)] == by_place
        assert all(len(now[keyword]) == 2 for keyword in now.keys() - then.keys())


@released("flags")
def test_flags(name, releases):
    now = NOW["flags"]()[name]
    for then in releases:
        for flag, was in then.items():
            assert now[flag]["values"] == was["values"], flag
            if now[flag]["choices"]:
                assert set(was["choices"]) <= set(now[flag]["choices"]), flag
        assert all(then[flag]["required"] for flag in now if now[flag]["required"])


@released("r")
def test_r_arguments_keep_their_order_and_defaults(name, releases):
    now = NOW["r_functions"]()[name]
    for then in releases:
        assert now[: len(then)] == then


@released("fields")
def test_json_fields(name, releases):
    for then in releases:
        assert set(then) - NOW["fields"](document(name)) == set()


def assert_same_figures(then, now):
    names = SEEDLESS + ["pvalue"] * (then["method"] == "analytic")
    assert now["statistic"] == pytest.approx(then["statistic"], rel=1e-6)
    for was, cause in zip(then["causes"], now["causes"], strict=True):
        rows = [(was, cause), *zip(was["pieces"], cause["pieces"], strict=True)]
        for old, new in [*rows, *zip(was.get("at", ()), cause["at"], strict=True)]:
            for name in (name for name in names if old.get(name) is not None):
                assert new[name] == pytest.approx(old[name], rel=1e-6), name


@pytest.mark.parametrize("run", NOW["TESTS"])
def test_figures_that_need_no_seed(run):
    stored = [folder / f"{run}.json" for folder in FOLDERS]
    assert stored[-1].exists()
    for path in filter(Path.exists, stored):
        assert_same_figures(json.loads(path.read_text()), document(run))


@pytest.mark.parametrize("run", NOW["POOLS"])
def test_pooling_figures(run):
    then, now = json.loads((FOLDERS[1] / f"{run}.json").read_text()), document(run)
    assert (now["similar"], now["sets"]) == (then["similar"], then["sets"])
    for was, row in zip(then["comparisons"], now["comparisons"], strict=True):
        assert row["adjusted_pvalue"] == pytest.approx(was["adjusted_pvalue"], rel=1e-6)
        assert_same_figures(was["test"], row["test"])


def test_the_smallest_margin():
    found = cx.smallest_margins(cx.example("prostate")).margin
    assert found == pytest.approx(RELEASES[0]["smallest_margin"], rel=2e-5)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
@pytest.mark.parametrize("layout", ["time", "etm"])
def test_simulated_files_open_whole(folder, layout):
    stored = cx.load(folder / f"{layout}.csv")
    rows = (folder / "time.csv").read_text().splitlines()[1:]
    assert stored.n.tolist() == [20, 20]
    assert stored.events.sum() == sum(",censored," not in row for row in rows)
    total = sum(float(row.split(",")[0]) for row in rows)
    assert stored.exposure.sum() == pytest.approx(total, rel=1e-12)
    assert stored.warnings == ()
