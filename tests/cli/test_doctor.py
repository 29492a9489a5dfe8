"""The doctor on machines that lack something; tests/agreement has a healthy one."""

import json
import shutil
import sys
import tempfile
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from crsim_xval.xval import doctor
from crsim_xval.xval.r import installation

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="R is a shell script")


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """A machine without R, whose rpy2 fails at import as a mismatched one does."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "env"))
    (tmp_path / "rpy2.py").write_text("raise OSError('undefined symbol: R_getVar')")
    (tmp_path / "rpy2-3.6.9.dist-info").mkdir()
    (tmp_path / "rpy2-3.6.9.dist-info/METADATA").write_text(
        "Name: rpy2\nVersion: 3.6.9"
    )

    def with_rscript(code):
        (tmp_path / "Rscript").write_text(f"#!/bin/sh\n{code}\n")
        (tmp_path / "Rscript").chmod(0o755)

    return with_rscript


def components(run):
    return {part["name"]: part for part in json.loads(run.out)["components"]}


def test_without_r_it_exits_3_and_prints_the_command_on_one_line(cli, machine):
    run = cli("doctor")
    assert run.status == 3
    assert "R was not found" in run.out
    assert f"    {installation.r_command()}" in run.out.splitlines()


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("echo 'libR.so: cannot open' >&2; exit 127", "libR.so: cannot open"),
        ("echo 3.6.3", "too old"),
        ("echo hello", "did not report a version"),
    ],
)
def test_an_unusable_r_is_named(cli, machine, code, words):
    machine(code)
    run = cli("doctor", "--json")
    assert run.status == 3
    r = components(run)["R"]
    assert words in r["problem"]
    assert r["remedy"] == (installation.r_command() if words == "too old" else None)


@pytest.mark.parametrize(
    ("r", "pin"),
    [("4.2.2", "rpy2==3.6.6"), ("4.5.0", "rpy2>=3.6.7"), ("4.10.1", "rpy2>=3.6.7")],
)
def test_a_broken_rpy2_gets_the_pins_for_this_r(cli, machine, r, pin):
    machine(f"echo {r}")
    rpy2 = components(cli("doctor", "--json"))["rpy2"]
    assert rpy2["version"] == "3.6.9"
    assert "undefined symbol: R_getVar" in rpy2["problem"]
    assert sys.executable in rpy2["remedy"]
    assert pin in rpy2["remedy"]


def test_a_broken_plugin_is_listed(cli, machine, monkeypatch):
    monkeypatch.setattr(doctor, "installed_names", lambda: ["ruined.py"])
    assert (
        "no file" in components(cli("doctor", "--json"))["plugin ruined.py"]["problem"]
    )


def test_on_windows_the_newest_r_in_the_registry_is_found(
    machine, monkeypatch, tmp_path
):
    """The registry is a mock; 4.11.0 was removed, and left its entry behind."""
    for version in ("4.9.1", "4.10.0"):
        machine(f"echo {version}")
        (tmp_path / version / "bin").mkdir(parents=True)
        (tmp_path / "Rscript").rename(tmp_path / version / "bin/Rscript")
    entries = {
        name: {"InstallPath": str(tmp_path / name.split()[0])}
        for name in ("4.9.1", "4.10.0 patched", "4.11.0")
    }

    def open_key(key, name):
        if name not in key:
            raise FileNotFoundError(name)
        return nullcontext(key[name])

    winreg = SimpleNamespace(
        HKEY_CURRENT_USER={},
        HKEY_LOCAL_MACHINE={r"Software\R-core\R": entries},
        OpenKey=open_key,
        QueryInfoKey=lambda key: (len(key), 0, 0),
        EnumKey=lambda key, place: list(key)[place],
        QueryValueEx=lambda key, name: (key[name], 1),
    )
    monkeypatch.setitem(sys.modules, "winreg", winreg)
    windows = SimpleNamespace(platform="win32", prefix=sys.prefix)
    monkeypatch.setattr(installation, "sys", windows)
    launcher = tmp_path / "4.10.0/bin/Rscript"
    assert installation.find_r() == (str(launcher), "4.10.0")

    # Ctrl-C kills the process that we started, so that must be R itself.
    (launcher.parent / "x64").mkdir()
    real = shutil.copy(launcher, launcher.parent / "x64")
    assert installation.find_r() == (real, "4.10.0")


def test_the_r_of_a_conda_environment_needs_no_activation(machine, tmp_path):
    machine("echo 4.4.1")
    for folder in ("bin", "conda-meta"):
        (tmp_path / "env" / folder).mkdir(parents=True)
    rscript = (tmp_path / "Rscript").rename(tmp_path / "env/bin/Rscript")
    assert installation.find_r() == (str(rscript), "4.4.1")
    path = installation.environment_for(str(rscript))["PATH"]
    assert shutil.which("Rscript", path=path) == str(rscript)


def test_a_space_in_tmpdir_is_named(cli, machine, monkeypatch, tmp_path):
    machine("echo 'Fatal error: cannot start' >&2; exit 2")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "a b"))
    r = components(cli("doctor", "--json"))["R"]
    assert "TMPDIR has a space" in r["problem"]
    assert r["remedy"] == "export TMPDIR=/tmp"
