"""The example plugin, installed for real, and the checks in someone else's pytest."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

PLUGIN = Path(__file__).parents[2] / "examples" / "plugin"
THEIR_TESTS = """
import pytest

@pytest.mark.crsim_xval({"estimate": lambda case: {"n": [0, 0]}})
def test_wrong(crsim_xval_check):
    crsim_xval_check()

@pytest.mark.crsim_xval({})
def test_empty(crsim_xval_check):
    crsim_xval_check()

@pytest.mark.crsim_xval("missing.py")
def test_broken(crsim_xval_check):
    crsim_xval_check()

def test_unmarked(crsim_xval_check):
    pass

def test_unrelated():
    pass
"""


def python(*words, folder, site=""):
    environment = os.environ | {"PYTHONPATH": str(site), "PYTEST_ADDOPTS": ""}
    command = [sys.executable, *map(str, words)]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True
    )


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """Install the example's wheel in a folder of its own, and run pytest beside it."""
    folder = tmp_path_factory.mktemp("elsewhere")
    built = python(
        "-m", "hatchling", "build", "-t", "wheel", "-d", folder, folder=PLUGIN
    )
    assert built.returncode == 0, built.stderr
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    (folder / "test_example.py").write_text(
        (PLUGIN / "test_conformance.py").read_text()
    )
    (folder / "test_theirs.py").write_text(THEIR_TESTS)
    chosen = "conforms or fourD-estimate or anything or unmarked or unrelated"
    flags = ("--strict-markers", "--junitxml=out.xml", "-k", chosen)
    python("-m", "pytest", *flags, folder=folder, site=folder / "site")
    return {
        test.get("name"): next((f"{c.tag}: {c.get('message')}" for c in test), "passed")
        for test in ElementTree.parse(folder / "out.xml").iter("testcase")
    }


def test_the_installed_example_conforms(outcomes):
    own = {name: o for name, o in outcomes.items() if name.startswith("test_conforms")}
    assert {outcome.split(":")[0] for outcome in own.values()} == {"passed", "skipped"}
    assert own["test_conforms[fourD-curves.aalen_johansen]"] == "passed"
    assert own["test_conforms[anything_compared]"] == "passed"
    assert "declined" in own["test_conforms[abortion-curves.aalen_johansen]"]


def test_a_wrong_answer_fails_the_test_of_its_check(outcomes):
    outcome = outcomes["test_wrong[fourD-estimate.subjects]"]
    assert outcome.startswith("failure")
    assert "theirs 0" in outcome


def test_skipping_everything_fails(outcomes):
    assert "Nothing could be compared" in outcomes["test_empty[anything_compared]"]


def test_a_broken_plugin_fails_only_its_own_tests(outcomes):
    assert "no file 'missing.py'" in outcomes["test_broken[fourD-estimate.events]"]
    assert "Name the implementation" in outcomes["test_unmarked"]
    assert outcomes["test_unrelated"] == "passed"


def test_the_plugin_is_cheap_to_load(tmp_path):
    code = (
        "import json, sys, crsim_xval.xval.pytest_plugin;"
        "print(json.dumps(list(sys.modules)))"
    )
    loaded = json.loads(python("-c", code, folder=tmp_path).stdout)
    assert not {"numpy", "scipy", "pandas", "rpy2"} & set(loaded)
