import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from crsim_xval.xval.plugins import find_implementation
from crsim_xval.xval.r.bridge import BRIDGE_VARIABLE
from crsim_xval.xval.r.scripts import reference_folder

PROSE = {"message", "reason", "command", "notes", "text", "methods", "path", "detail"}
PROSE |= {"results"}
ONLY_IN_R = {"call", "p.value"}


@pytest.fixture
def through_rpy2(monkeypatch):
    """Make a missing or broken rpy2 an error, where users would get Rscript."""
    monkeypatch.setenv(BRIDGE_VARIABLE, "rpy2")


@pytest.fixture(params=["rpy2", "Rscript"])
def either_bridge(request, monkeypatch, through_rpy2):
    monkeypatch.setenv(BRIDGE_VARIABLE, request.param)
    return request.param


@pytest.fixture(scope="session")
def reference():
    """The R reference, live through rpy2."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(BRIDGE_VARIABLE, "rpy2")
        return find_implementation("r")


@pytest.fixture(scope="session")
def own_r():
    """Evaluate code in an R inside this process, as a user of rpy2 does."""
    with pytest.MonkeyPatch.context() as patch:
        # With R's search path, a child Python can load another Python's library.
        patch.setenv("LD_LIBRARY_PATH", os.environ.get("LD_LIBRARY_PATH", ""))
        from rpy2 import robjects

    return robjects.r


@pytest.fixture(scope="session")
def r_library(tmp_path_factory):
    """An environment in which R finds our package, and the package this Python."""
    folder = tmp_path_factory.mktemp("library")
    libraries = os.pathsep.join(filter(None, [str(folder), os.environ.get("R_LIBS")]))
    env = {**os.environ, "R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}
    env["R_USER_DATA_DIR"] = str(folder)  # not the engine that a developer installed
    install = ["R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "-l", folder]
    subprocess.run([*install, reference_folder()], env=env, check=True)
    return env | {"LC_ALL": "C"}  # The hardest locale for labels to survive.


@pytest.fixture(scope="session")
def in_r(r_library):
    """Run named calls in one R session, and return what each gave: see record.R."""

    def run(folder, calls, setup=""):
        (folder / "calls.json").write_text(json.dumps({"setup": setup, "calls": calls}))
        done = subprocess.run(
            ["Rscript", Path(__file__).with_name("record.R")],
            cwd=folder,
            env=r_library,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stderr
        return json.loads((folder / "records.json").read_text(encoding="utf-8"))

    return run


@pytest.fixture(scope="session")
def assert_same_figures():
    """Hold a document to every field of another, bar the wording."""

    def leaves(value, path=()):
        if isinstance(value, list) and len(value) == 1:  # R has no scalars
            yield from leaves(value[0], path)
            return
        if not isinstance(value, dict | list):
            yield path, value
            return
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if key not in PROSE | ONLY_IN_R:
                yield from leaves(item, (*path, key))

    def compare(found, expected):
        found = {key: found[key] for key in expected}
        assert dict(leaves(found)) == {
            path: pytest.approx(x, rel=1e-9, abs=1e-14) if isinstance(x, float) else x
            for path, x in leaves(expected)
        }

    return compare
