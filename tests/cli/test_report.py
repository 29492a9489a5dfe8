import html
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from crsim_xval.xval import python
from crsim_xval.xval.protocol import FUNCTIONS, Implementation

PROSTATE = ("--example", "prostate", "--margin", 0.0015, "--resamples", 500)
REPORT = ("report", *PROSTATE, "--seed", 1, "--causes", 2, "-o", "page.html")
CSV = "days;why;arm\n" + "".join(
    f"{1 + 7 * i % 23};{('lost', 'a, b', 'alive')[i % 3]};{'xy'[i % 2]}\n"
    for i in range(60)
)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def stand_in_for_r(monkeypatch):
    """Put our own implementation, with some functions replaced, in R's place."""

    def install(**replaced):
        functions = {name: getattr(python, name) for name in FUNCTIONS} | replaced
        stand_in = Implementation(name="r", functions=functions, versions={"R": "9.9"})
        monkeypatch.setattr("crsim_xval.xval.r.scripts.reference", lambda: stand_in)

    return install


def page(name="page.html"):
    return html.unescape(Path(name).read_text(encoding="utf-8"))


def miscounted(case):
    return python.estimate(case) | {"exposure": [16_000, 35_800]}


def crash(*arguments):
    raise RuntimeError("cannot allocate vector")


def test_it_prints_the_conclusion_and_writes_the_page(cli, stand_in_for_r):
    stand_in_for_r()
    run = cli(*REPORT)
    assert run.status == 0
    assert run.out.startswith("Conclusion: similarity is shown")
    assert "Cross-validation with R: R agrees." in run.out
    assert "Wrote page.html (seed 1)." in run.out
    assert "in R 9.9 agreed in all" in page()


def test_json_holds_the_test_commands_result(cli):
    document = cli(*REPORT, "--no-xval", "--json").json
    test = cli("test", *REPORT[1:-2], "--json").json
    assert document["test"]["causes"] == test["causes"]
    assert document["warnings"] == test["warnings"]
    assert (document["similar"], document["pvalue"]) == (True, test["pvalue"])
    assert (document["schema"], document["seed"]) == (1, 1)
    assert (document["agree"], document["xval"], document["check"]) == (None,) * 3
    assert document["methods"] in page()


@pytest.mark.parametrize("more", [{}, {"bootstrap": crash}])
def test_a_disagreement_exits_1_and_heads_the_page(cli, stand_in_for_r, more):
    stand_in_for_r(estimate=miscounted, **more)
    run = cli(*REPORT, "--json")
    document = json.loads(run.out)
    assert (run.status, document["agree"]) == (1, False)
    assert document["warnings"][0]["code"] == "implementations-disagree"
    verdict = page().split('class="verdict failed"')[1].split('"findings"')[0]
    assert "R disagrees with this result" in verdict
    assert "estimate.person_time" in verdict
    assert "DISAGREED" in document["methods"]


def test_an_error_in_r_is_neither_agreement_nor_disagreement(cli, stand_in_for_r):
    stand_in_for_r(bootstrap=crash)
    document = cli(*REPORT, "--json").json
    assert document["agree"] is None
    assert "cannot allocate vector" in page()
    assert "in R" not in document["methods"]


def test_agreement_without_a_bootstrap_is_called_partial(cli, stand_in_for_r):
    stand_in_for_r(bootstrap=lambda *arguments: None)
    assert "R agrees in part" in cli(*REPORT).out


@pytest.mark.parametrize(
    ("rscript", "reason"),
    [
        (None, "R was not found"),
        ("echo no libR >&2; exit 1", "no libR"),
        ('case "$2" in cat*) echo 4.2.2;; *) exit 139;; esac', "status 139"),
    ],
)
def test_it_succeeds_without_a_working_r(cli, tmp_path, monkeypatch, rscript, reason):
    monkeypatch.setenv("CRSIM_XVAL_R_BRIDGE", "Rscript")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    if rscript:
        Path("Rscript").write_text(f"#!/bin/sh\n{rscript}\n")
        Path("Rscript").chmod(0o755)
    document = cli(*REPORT, "--json").json
    assert document["agree"] is None
    assert document["warnings"][-1]["code"] == "not-cross-validated"
    assert reason in page()


@pytest.mark.parametrize(
    "words",
    [
        "'my data.csv' --time days --status why --group arm --censored lost "
        "--censored alive --compare y,x --horizon 20 --margin '\"a, b=1.5\"' "
        "--scale ratio --model piecewise --breaks 10 --alpha 0.1",
        "--event-counts 17,18 29,60 --exposure 16800,35800 --n 213,482 --horizon 90 "
        "--cause-names x,y --margin 0.001,0.002 --method analytic",
    ],
)
def test_the_command_on_the_page_gives_the_same_page(cli, words):
    Path("my data.csv").write_text(CSV)
    first = ["report", *shlex.split(words), "--resamples", 100, "--no-xval"]
    assert cli(*first, "-o", "page.html").status == 0
    command = re.search(r"<pre[^>]*>crsim-xval (.*)</pre>", page())[1]
    assert cli(*shlex.split(command)).status == 0
    assert page("report.html") == page()


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("flag", [[], ["--counts"]])
def test_the_data_file_is_never_replaced(cli, link, flag):
    Path("data.csv").write_text(CSV)
    link("data.csv", "page.html")
    for output in ("page.html", "./data.csv"):
        run = cli("report", *flag, "data.csv", "--margin", 1, "-o", output)
        assert (run.status, "is the data file" in run.err) == (2, True)
    assert Path("data.csv").read_text() == CSV


def test_nor_is_a_file_that_came_by_standard_input():
    Path("data.html").write_text(CSV)
    words = ["-m", "crsim_xval", "report", "-", "--margin", "1", "-o", "data.html"]
    with Path("data.html").open() as data:
        done = subprocess.run([sys.executable, *words], stdin=data, capture_output=True)
    assert (done.returncode, b"is the data file" in done.stderr) == (2, True)


def test_bad_options_write_nothing(cli, tmp_path):
    run = cli(*REPORT, "--scale", "ratio")
    assert (run.status, "ratio margin must exceed 1" in run.err) == (2, True)
    assert not list(tmp_path.iterdir())


def test_the_test_command_saves_the_bootstrap_plot(cli):
    run = cli("test", *PROSTATE, "--plot", "plot.svg", "--plot-kind", "bootstrap")
    assert run.status == 0
    assert "resampled under the null" in Path("plot.svg").read_text()


def test_the_check_can_be_skipped(cli):
    words = ["--example", "fourD", "--margin", 0.08, "--method", "analytic"]
    more = ["--causes", 1, "--no-check", "--no-xval", "--json", "-o", "page.html"]
    assert cli("report", *words, *more).json["check"] is None
    assert re.search("<pre.* --no-check", page())
