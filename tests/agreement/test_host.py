"""A user's R set-up reaches neither our results, our output nor our process."""

import json
import os
import signal
import subprocess
import sys
from subprocess import PIPE

import pytest

from crsim_xval.xval.r import installation
from crsim_xval.xval.r.bridge import Script, open_bridge

pytestmark = pytest.mark.usefixtures("through_rpy2")

LOOK = """
look <- function() {
  set.seed(1)
  list(
    text = c(as.character(1), format(0.5), months(.Date(60))),
    error = tryCatch(log("a"), error = conditionMessage), letters = nchar("é"),
    draw = runif(1), workspace = ls(globalenv()), attached = .packages(),
    variable = Sys.getenv("FROM_RENVIRON"), folder = getwd(), libraries = .libPaths()
  )
}
pid <- function() Sys.getpid()
"""
PROFILE = """
.libPaths(c("bücher", .libPaths()))
setwd("bücher"); cat("hello"); message("aside"); library(splines)
options(scipen = -5, OutDec = ","); RNGkind("Wichmann-Hill")
paste <- function(...) stop("masked")
.Last <- function() cat("bye\\n")
sink(nullfile())
"""
HOST = """
import json, locale, os, pathlib, signal, subprocess, sys
from crsim_xval.xval.r.bridge import Script, open_bridge

def state():
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    inherited = subprocess.check_output("env")  # os.environ misses what C code sets
    return os.getcwd(), inherited, locale.setlocale(locale.LC_ALL), handlers

signal.signal(signal.SIGINT, lambda *_: None)
before = state()
script = Script(open_bridge(), [pathlib.Path("look.R")])
pid = script.call("pid")
os.killpg(0, signal.SIGINT)  # Ctrl-C while R is idle, which this host ignores
if os.fork() == 0:
    sys.exit(script.call("pid") == pid)
assert os.wait()[1] == 0
print(json.dumps(script.call("look")))
assert script.call("pid") == pid
assert state() == before
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("bücher", "site", "user", "tmp"):
        (tmp_path / folder).mkdir()
    (tmp_path / "look.R").write_text(LOOK, encoding="utf-8")
    return tmp_path


def test_only_the_libraries_of_a_set_up_count(either_bridge, project):
    plain = Script(open_bridge(), [project / "look.R"]).call("look")
    saved = ".First <- function() cat('first'); save.image()"
    subprocess.run(["Rscript", "--vanilla", "-e", saved], check=True)
    (project / ".Rprofile").write_text(PROFILE, encoding="utf-8")
    (project / ".Renviron").write_text("FROM_RENVIRON=1\nR_LIBS_USER=user\n")
    (project / "site.R").write_text("cat(1); .libPaths(c('site', .libPaths()))\n")
    variables = {
        "R_PROFILE": "site.R",
        "R_DEFAULT_PACKAGES": "tools",
        "LANGUAGE": "de",
        "LC_ALL": "de_DE.UTF-8",
        "TMPDIR": str(project / "tmp"),
    }
    done = subprocess.run(
        [sys.executable, "-c", HOST],
        env=os.environ | variables,
        capture_output=True,
        start_new_session=True,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    seen = json.loads(done.stdout)
    libraries = [str(project / name) for name in ("bücher", "site", "user")]
    assert seen["libraries"][:3] == libraries
    assert seen | {"libraries": None} == plain | {"libraries": None}
    assert seen["text"] == ["1", "0.5", "March"]
    assert (seen["letters"], seen["folder"]) == (1, str(project))
    assert not list((project / "tmp").iterdir())


@pytest.mark.parametrize("profile", ["library(nosuchpackage)", "quit()"])
def test_a_broken_profile_hides_no_other_library(project, profile):
    (project / ".Rprofile").write_text(f"{profile}\n")
    (project / ".Renviron").write_text("R_LIBS_USER=user\n")
    rscript, _ = installation.find_r()
    libraries = installation.environment_for(rscript)["R_LIBS"]
    assert libraries.split(os.pathsep)[0] == str(project / "user")


def test_the_hosts_own_r_and_ours_do_not_meet(either_bridge, project, own_r):
    own_r("set.seed(2); before <- .Random.seed; saved <- options(scipen = -5)")
    try:
        seen = Script(open_bridge(), [project / "look.R"]).call("look")
        assert seen["text"][0] == "1"
        assert "before" not in seen["workspace"]
        assert own_r("identical(before, .Random.seed) && getOption('scipen') < 0")[0]
    finally:
        own_r("options(saved); rm(before, saved)")


def test_ctrl_c_ends_the_command_and_r(either_bridge, project):
    endless = "estimate <- function(case) { message(Sys.getpid()); repeat try(1) }"
    (project / "endless.R").write_text(endless)
    words = [
        "xval",
        "--example",
        "prostate",
        "--margin",
        "0.001",
        "--against",
        "endless.R",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "crsim_xval", *words],
        stdout=PIPE,
        stderr=PIPE,
        text=True,
        start_new_session=True,
        # A shell's background jobs inherit an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        try:
            r = int(command.stderr.readline().removeprefix("R:"))
            os.killpg(command.pid, signal.SIGINT)
            assert command.communicate(timeout=60) == ("", "crsim-xval: interrupted\n")
        except BaseException:
            os.killpg(command.pid, signal.SIGKILL)
            raise
    assert command.returncode == 130
    with pytest.raises(ProcessLookupError):
        os.kill(r, 0)
