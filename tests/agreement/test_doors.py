"""One question has one answer: in Python, the command, the report and R."""

import html
import re
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval.estimands import ESTIMANDS
from crsim_xval.estimands.base import ByLimits
from crsim_xval.from_r.door import RDoor
from crsim_xval.messages.doors import FUNCTIONS, Source, entered_by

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
    four_d["age"] = rng.integers(40, 80, len(four_d))
    four_d["centre"] = rng.integers(30, size=len(four_d))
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


VARIANTS = {
    "plain": {},
    "one-sided": {"alternative": "less"},
    "adjusted": {"adjust": ["age", "site"]},
    "clustered": {"cluster": "centre"},
}
EVERYTHING = [
    *product(ESTIMANDS, VARIANTS, ("test", "margins", "pool", "report", "power"))
]
# Drawing takes most of a page's time, and test_from_r.py has R write a whole one.
SETUP = """
d <- read.csv("fourD.csv")
reticulate::py_run_string(
  "from crsim_xval.report import page; page.render = lambda *_, **__: ''"
)
"""


def door_for(command):
    data = {"formula": "Surv(time, status) ~ group", "data": "d"}
    return RDoor({} if command == "power" else data)


def options_for(name, variant, command):
    estimand = ESTIMANDS[name]
    options = {**estimand.keywords, **VARIANTS[variant], "horizon": 3, "rng": 7}
    if command != "margins":
        options["margin"] = 1.8 if estimand.is_ratio else 0.2
    if command == "power":
        risks = [[0.3, 0.2], [0.3, 0.2]]
        return options | {"risks": risks, "n": 150, "n_simulations": 20}
    options |= {"compare": ["Male", "Female"], "n_resamples": 100, "check": False}
    if command == "pool" and variant == "one-sided":
        options["reference"] = "Female"
    return options | (
        {"path": "any.html", "xval": False} if command == "report" else {}
    )


@pytest.fixture(scope="module")
def every_r(in_r, folder):
    """Run each call as the door spells it, which tests the spelling too."""

    def call(name, variant, command):
        source = None if command == "power" else Source()
        return door_for(command).call(
            command, options_for(name, variant, command), source
        )

    return in_r(folder, {" ".join(case): call(*case) for case in EVERYTHING}, SETUP)


@pytest.mark.parametrize(("name", "variant", "command"), EVERYTHING)
def test_every_estimand_gives_r_the_same_answer_or_refusal(
    name, variant, command, every_r, folder, assert_same_figures, monkeypatch
):
    monkeypatch.chdir(folder)
    monkeypatch.setattr("crsim_xval.report.page.render", lambda *_, **__: "")
    found, options = (
        every_r[f"{name} {variant} {command}"],
        options_for(name, variant, command),
    )
    function, data = (
        getattr(cx, FUNCTIONS[command]),
        ["fourD.csv"] * (command != "power"),
    )
    is_planned = command != "power" or variant == "one-sided"
    if variant == "plain" or (isinstance(ESTIMANDS[name], ByLimits) and is_planned):
        assert "error" not in found, found["error"]
        expected = function(*data, **options).to_dict()
        assert_same_figures(found["result"], expected)
        assert found["raised"] == [warning["code"] for warning in expected["warnings"]]
        assert not re.search(r"--[a-z]|cx\.", found["printed"])
        return
    with entered_by(door_for(command)), pytest.raises(cx.InputError) as refusal:
        function(*data, **options)
    assert found == {"error": str(refusal.value)}
    assert f"`{next(iter(VARIANTS[variant]))}`" in found["error"]
