"""rpy2 and Rscript, with our R code and with a user's."""

import json
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from crsim_xval.xval.r.bridge import BRIDGE_VARIABLE, Script, open_bridge
from crsim_xval.xval.r.process import RError

EXAMPLES = Path(__file__).parents[2] / "examples"
PROSTATE = ("xval", "--example", "prostate", "--margin", "0.001", "--seed", "1")
QUICKLY = (*PROSTATE, "--resamples", "100", "--json")

pytestmark = pytest.mark.usefixtures("through_rpy2")


@pytest.fixture
def r_file(tmp_path):
    def write(source):
        path = tmp_path / 'it\'s "my" code.R'
        path.write_text(source, encoding="utf-8")
        return path

    return write


def in_new_process(*words, **variables):
    environment = os.environ | {BRIDGE_VARIABLE: "auto"} | variables
    command = [sys.executable, "-m", "crsim_xval", *words]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_an_rpy2_that_crashes_gives_way_to_rscript_with_the_same_numbers(cli, tmp_path):
    (tmp_path / "rpy2.py").write_text("import os; os._exit(139)")
    done = in_new_process(*QUICKLY, PYTHONPATH=str(tmp_path))
    assert done.returncode == 0, done.stderr
    fallback, embedded = json.loads(done.stdout), cli(*QUICKLY).json
    assert (fallback["bridge"], embedded["bridge"]) == ("Rscript", "rpy2")
    assert fallback["checks"] == embedded["checks"]
    assert fallback["warnings"][-1]["code"] == "rscript-fallback"
    assert "pip install" in fallback["warnings"][-1]["message"]
    assert "rpy2" not in fallback["versions"]

    strict = {BRIDGE_VARIABLE: "rpy2", "PYTHONPATH": str(tmp_path)}
    assert in_new_process(*QUICKLY, **strict).returncode == 3


def test_with_rpy2_but_no_r_it_exits_3(tmp_path):
    done = in_new_process(*QUICKLY, PATH=str(tmp_path), R_HOME="")
    assert (done.returncode, done.stdout) == (3, "")
    assert done.stderr.startswith("crsim-xval: error: R was not found")


def test_threads_take_turns(either_bridge, r_file):
    path = r_file("same <- function(x) x")
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(
            lambda x: Script(open_bridge(), [path]).call("same", x), range(20)
        )
    assert list(answers) == list(range(20))


def test_r_starts_again_after_it_has_ended(either_bridge, r_file):
    code = "die <- function() tools::pskill(Sys.getpid(), 9); one <- function() 1"
    script = Script(open_bridge(), [r_file(code)])
    with pytest.raises(RError, match="R ended with status -9"):
        script.call("die")
    assert script.call("one") == 1


def test_values_cross_exactly_and_text_stays_text(either_bridge, r_file):
    script = Script(open_bridge(), [r_file("same <- function(...) list(...)")])
    value = {
        "numbers": [0.1 + 0.2, 5e-324, -math.inf, 2**53],
        "nested": [[1, 2], [], None, {"stop('x')": "'); quit(); ('"}],
        "nothing": None,
    }
    assert script.call("same", value, 7) == [value, 7]


def test_an_r_file_may_answer_as_r_users_do(either_bridge, r_file, cli):
    path = r_file("""
        rm(list = ls())
        unused <- function() etm::etm
        estimate <- function(case) {
          print("chatter"); message("aside"); warning("careful")
          list(
            n = c(a = 213L, b = 482L),
            events = rbind(case$groups[[1]]$events, case$groups[[2]]$events)
          )
        }
    """)
    run = cli(*QUICKLY, "--against", path)
    assert [c["passed"] for c in run.json["checks"] if c["compares"]] == [True, True]
    assert run.json["bridge"] == either_bridge
    assert "etm" in run.json["versions"]
    assert run.err.splitlines() == ['R: [1] "chatter"', "R: aside", "R: careful"]


@pytest.mark.parametrize(
    ("source", "status", "words"),
    [
        ("estimate <- function(", 2, "could not be loaded"),
        ("library(nosuchpackage)", 2, "nosuchpackage"),
        ("quit()", 2, "called quit()"),
        ("", 1, "Nothing could be compared"),
        ("estimate <- function(case) stop('no fit')", 1, "no fit"),
        ("estimate <- function(case) q('no')", 1, "called quit()"),
        ("estimate <- function(case) list(n = c(213L, NA))", 1, "theirs nan"),
        ("estimate <- function(case) {sink(nullfile()); stop('!?')}", 1, "!?"),
        ("estimate <- function(case) list(n = sum)", 1, "holds a function"),
    ],
)
def test_a_broken_r_file_is_explained(
    either_bridge, r_file, cli, source, status, words
):
    run = cli(*QUICKLY, "--against", r_file(source))
    assert run.status == status
    assert words in run.out + run.err


def test_the_r_example_conforms(cli):
    document = cli("conform", EXAMPLES / "poisson.R", "--json").json
    assert "estimate.parameters" in {check["name"] for check in document["checks"]}


def test_the_doctor_finds_this_machine_healthy(cli):
    document = cli("doctor", "--json").json
    problems = {part["name"]: part["problem"] for part in document["components"]}
    assert document["bridge"] == "rpy2"
    assert not any(
        problems[name] for name in ("R", "rpy2", "etm", "survival", "cmprsk")
    )


def test_a_crash_of_r_or_of_a_temporary_file_is_not_done(r_file, cli, monkeypatch):
    dying = r_file("estimate <- function(case) tools::pskill(Sys.getpid(), 9)")
    run = cli(*QUICKLY, "--against", dying)
    assert (run.status, run.out) == (3, "")
    assert "not done: R stopped in estimate, R ended with status -9" in run.err

    def write_bytes(path, content):
        if len(content) > 1000:
            raise OSError(28, "No space left on device")
        return write(path, content)

    write = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    run = cli(*QUICKLY)
    assert (run.status, run.out) == (3, "")
    assert "No space left on device" in run.err


def test_an_r_script_of_one_shape_that_only_decides(r_file, cli):
    path = r_file(f"""
        {(EXAMPLES / "pvalues.R").read_text()}
        rm(bootstrap)
        crsim_xval_options <- "decisions"
        crsim_xval_shape <- list(causes = 3, censoring = "administrative")
        decisions <- function(case, n_resamples, seed) {{
          set.seed(seed)
          rest <- list(case$groups, case$horizon, n_resamples)
          unlist(Map(my_pvalue, 1:3, case$margins, MoreArgs = rest)) < case$alpha
        }}
    """)
    cases = ("--case", "null-crosses-first", "--case", "just-shown-second")
    document = cli("conform", path, *cases, "--seed", 1, "--json").json
    names = {check["name"] for check in document["checks"]}
    assert names == {"decisions.by_test", "decisions.overall"}


def test_r_goes_on_after_a_timeout(r_file, cli):
    path = r_file("""estimate <- function(case) {
      if (case$scale == "ratio") Sys.sleep(60)
      list(n = c(60, 80))
    }""")
    cases = ("--case", "ratio", "--case", "max", "--timeout", 3)
    document = cli("conform", path, *cases, "--json").json
    assert [check["case"] for check in document["checks"]] == ["max"]
