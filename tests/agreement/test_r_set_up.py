"""Setting up the R package, and what R says when that has gone wrong."""

import shlex
import subprocess
import sys

import pytest

ASK = "crsimxval::similarity_power(rbind(1, 1), 50, 1, n_simulations = 10)"


def refusal(env, code=ASK):
    done = subprocess.run(
        ["Rscript", "-e", code], env=env, capture_output=True, text=True
    )
    assert done.returncode == 1, done.stdout
    return done.stderr


def with_package(env, folder, source):
    """Put another crsim_xval first on Python's path."""
    (folder / "crsim_xval").mkdir()
    (folder / "crsim_xval" / "__init__.py").write_text(source)
    return env | {"PYTHONPATH": str(folder)}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_missing_python(r_library, tmp_path):
    said = refusal(r_library | {"RETICULATE_PYTHON": str(tmp_path / "python")})
    assert "Python could not be started" in said
    assert "-m crsim_xval install-r" in said
    assert "without RETICULATE_PYTHON" in said


def test_a_python_that_cannot_load_the_package(r_library, tmp_path):
    said = refusal(with_package(r_library, tmp_path, "import no_such_module"))
    assert "cannot load crsim-xval" in said
    assert "-m pip install . && " in said


def test_a_newer_python_package(r_library, tmp_path):
    said = refusal(with_package(r_library, tmp_path, "__version__ = '99.0'"))
    python, *words = shlex.split(said.splitlines()[1])
    assert "is 99.0" in said
    assert (python, words) == (sys.executable, ["-m", "crsim_xval", "install-r"])
