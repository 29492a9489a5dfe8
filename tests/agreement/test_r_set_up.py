"""Setting up the R package, and what R says when that has gone wrong."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from crsim_xval.xval.r.scripts import reference_folder

ASK = "crsimxval::similarity_power(rbind(1, 1), 50, 1, n_simulations = 10)"


def rscript(env, code, status=0):
    done = subprocess.run(
        ["Rscript", "-e", code], env=env, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def refusal(env, code=ASK):
    return rscript(env, code, 1).stderr


def unchosen(env):
    """Leave the choice of Python open."""
    choices = ("RETICULATE_PYTHON", "VIRTUAL_ENV", "PYTHONPATH")
    return {name: value for name, value in env.items() if name not in choices}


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
    assert "crsimxval::install_engine(" in said


def test_a_python_that_cannot_load_the_package(r_library, tmp_path):
    said = refusal(with_package(r_library, tmp_path, "import no_such_module"))
    assert "cannot load crsim-xval" in said
    assert "crsimxval::install_engine(" in said


def test_a_newer_python_package(r_library, tmp_path):
    said = refusal(with_package(r_library, tmp_path, "__version__ = '99.0'"))
    python, *words = shlex.split(said.splitlines()[1])
    assert "is 99.0" in said
    assert (python, words) == (sys.executable, ["-m", "crsim_xval", "install-r"])


def test_the_users_choice_of_python_wins(r_library, tmp_path):
    record = tmp_path / "R" / "crsimxval" / "engine" / "python-path"
    record.parent.mkdir(parents=True)
    record.write_text(f"{sys.executable}\n")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "own"], check=True)
    env = unchosen(r_library) | {"R_USER_DATA_DIR": str(tmp_path)}
    said = refusal(env, f"reticulate::use_virtualenv('./own', required = TRUE); {ASK}")
    assert f"The Python in use, {tmp_path}/own/bin/python," in said
    assert f'Sys.setenv(RETICULATE_PYTHON = "{sys.executable}")' in said
    assert f'envname = "{tmp_path}/own")' in said


def test_someone_who_starts_in_r_gets_the_engine(r_library, tmp_path):
    source, library = tmp_path / "source", tmp_path / "library"
    root = reference_folder().parent
    for folder in ("crsim_xval", "r_reference"):
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(root / folder, source / folder, ignore=caches)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(root / name, source)
    git = ["git", "-C", source, "-c", "user.name=A", "-c", "user.email=a@b.invalid"]
    for words in ("init -q", "add .", "commit -q --no-gpg-sign -m Start"):
        subprocess.run([*git, *words.split()], check=True)
    # The dependencies are borrowed from this Python, so that nothing is downloaded.
    (borrowed := tmp_path / "borrowed").mkdir()
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if "crsim" not in path.name:
            (borrowed / path.name).symlink_to(path)
    library.mkdir()
    env = unchosen(r_library) | {
        "R_LIBS": os.pathsep.join([str(library), os.environ.get("R_LIBS", "")]),
        "R_USER_DATA_DIR": str(tmp_path),
        "PYTHONPATH": str(borrowed),
        "PIP_NO_INDEX": "1",
        "PIP_NO_BUILD_ISOLATION": "0",  # which, to pip, means no isolation
    }
    code = f"""
    remotes::install_git(
      '{source.as_uri()}', subdir = 'r_reference', git = 'external', build = FALSE,
      dependencies = FALSE, INSTALL_opts = c('--no-docs', '--no-byte-compile')
    )
    crsimxval::install_engine(python = '{sys.executable}')
    stopifnot({ASK}$power > 0, Sys.getenv('RETICULATE_PYTHON_FALLBACK') == '')
    cat('\\n', reticulate::import('crsim_xval')$`__file__`)
    """
    done = rscript(env, code)
    assert done.stderr.rstrip().endswith("R has started it.")
    assert Path(done.stdout.split()[-1]).is_relative_to(tmp_path / "R" / "crsimxval")


def test_install_r_fails_if_r_cannot_start_the_engine(
    r_library, tmp_path, cli, monkeypatch
):
    monkeypatch.setenv("R_LIBS", os.pathsep.join([str(tmp_path), r_library["R_LIBS"]]))
    monkeypatch.setenv("RETICULATE_PYTHON", str(tmp_path / "python"))
    run = cli("install-r")
    assert (run.status != 0, run.out) == (True, "")
    assert "R cannot start the engine" in run.err
    assert f'Sys.setenv(RETICULATE_PYTHON = "{sys.executable}")' in run.err


def test_workers_leave_ctrl_c_alive_and_end_with_their_call(r_library):
    """Workers that outlived R would hold its output open, past the timeout."""
    code = f"""
    x <- {ASK.removesuffix(")")}, jobs = 2)
    cat(tryCatch(
      {{ tools::pskill(Sys.getpid(), {signal.SIGINT:d}); Sys.sleep(5); 'deaf' }},
      interrupt = function(condition) 'heard'
    ))
    """
    assert rscript(r_library, code).stdout == "heard"
