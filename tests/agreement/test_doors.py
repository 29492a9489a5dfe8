"""One question has one answer: in Python, the command, the report and R."""

import html
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx

FREE = {"scale": "incidence", "model": "nonparametric", "horizon": 3}
FREE_FLAGS = "--scale incidence --model nonparametric --horizon 3"
FREE_IN_R = "scale = 'incidence', model = 'nonparametric', horizon = 3"


class Asked(NamedTuple):
    """A question in each door's words, and a warning that it must draw, if any."""

    table: str
    margin: float
    keywords: dict
    flags: str
    arguments: str
    reading: dict | None = None
    warning: str | None = None


QUESTIONS = {
    "the paper's test": Asked("fourD", 0.08, {}, "", "", {}, "rests-on-model"),
    "changing intensities": Asked(
        "abortion",
        0.03,
        {"causes": ["3"]},
        "--causes 3 --uncensored",
        "causes = 3, uncensored = TRUE",
        {"uncensored": True},
        "non-constant-intensities",
    ),
    "risks of all causes at once": Asked(
        "fourD",
        0.2,
        {"scale": "incidence", "horizon": 3, "combine": "max"},
        "--scale incidence --horizon 3 --combine max",
        "scale = 'incidence', horizon = 3, combine = 'max'",
    ),
    "analytic and unchecked": Asked(
        "fourD",
        0.06,
        {
            "method": "analytic",
            "censoring": "exponential",
            "alpha": 0.1,
            "check": False,
        },
        "--method analytic --censoring exponential --alpha 0.1 --no-check",
        "method = 'analytic', censoring = 'exponential', alpha = 0.1, check = FALSE",
    ),
    "piecewise ratios": Asked(
        "fourD",
        2,
        {"scale": "ratio", "model": "piecewise", "breaks": [2]},
        "--scale ratio --model piecewise --breaks 2",
        "scale = 'ratio', model = 'piecewise', breaks = 2",
    ),
    "a family for each cause": Asked(
        "fourD",
        0.03,
        {"model": {"1": "weibull", "2": "gompertz"}, "window": [1, 3], "check": False},
        "--model 1=weibull,2=gompertz --window 1,3 --no-check",
        "model = c('2' = 'gompertz', '1' = 'weibull'), window = c(1, 3), check = FALSE",
    ),
    "weighted risks in a subset": Asked(
        "fourD",
        0.2,
        {**FREE, "at": [1, 3]},
        f"{FREE_FLAGS} --at 1,3 --weights w --where site=x",
        f"{FREE_IN_R}, at = c(1, 3), weights = w, subset = site == 'x'",
        {"weights": "w", "where": {"site": "x"}},
    ),
    "rounded times": Asked(
        "years",
        0.08,
        {"check": False},
        "--rounded up --no-check",
        "rounded = 'up', check = FALSE",
        {"rounded": "up"},
    ),
    "repeated subjects": Asked(
        "twice", 0.1, FREE, FREE_FLAGS, FREE_IN_R, {}, "repeated-id"
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("doors"), np.random.default_rng(1)
    four_d = cx.example("fourD").to_frame().round(6)
    four_d["w"] = rng.uniform(0.5, 2, len(four_d)).round(6)
    four_d["site"] = rng.choice(["x", "y"], len(four_d))
    tables = {"fourD": four_d, "abortion": cx.example("abortion").to_frame()}
    tables["years"] = four_d.assign(time=np.ceil(four_d["time"]))
    tables["twice"] = pd.concat([four_d.assign(patient=four_d.index + 1)] * 2)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def r(in_r, folder):
    def call(asked):
        entry = "entry, " if asked.table == "abortion" else ""
        arguments = [f"Surv({entry}time, status) ~ group"]
        arguments += [f"read.csv('{asked.table}.csv')", str(asked.margin)]
        arguments += filter(None, [asked.arguments, "n_resamples = 200, seed = 7"])
        return f"similarity_test({', '.join(arguments)})"

    return in_r(folder, {name: call(asked) for name, asked in QUESTIONS.items()})


@pytest.mark.parametrize("name", QUESTIONS)
def test_every_door_gives_the_same_figures_and_warnings(
    name, folder, r, cli, assert_same_figures, monkeypatch
):
    asked = QUESTIONS[name]
    path, page = folder / f"{asked.table}.csv", folder / "report.html"
    data = cx.load(path, **asked.reading or {})
    keywords = {**asked.keywords, "n_resamples": 200, "rng": 7}
    expected = cx.similarity_test(data, asked.margin, **keywords).to_dict()
    codes = [warning["code"] for warning in expected["warnings"]]
    assert asked.warning is None or asked.warning in codes

    words = [path, "--margin", asked.margin, *asked.flags.split()]
    words += ["--resamples", 200, "--seed", 7, "--json"]
    assert_same_figures(cli("test", *words).json, expected)

    # Drawing takes most of a page's time, and tests/report looks at it.
    if name != "changing intensities":
        monkeypatch.setattr("crsim_xval.report.page.render", lambda *_: "")
    report = cx.write_report(data, asked.margin, page, xval=False, **keywords).to_dict()
    assert_same_figures(report["test"], expected)
    assert [warning["code"] for warning in report["warnings"]] == codes
    if name == "changing intensities":
        shown = html.unescape(page.read_text(encoding="utf-8"))
        assert all(warning["message"] in shown for warning in report["warnings"])

    assert "error" not in r[name], r[name]["error"]
    assert_same_figures(r[name]["result"], expected)
    assert r[name]["raised"] == codes
