"""Find R and rpy2, see whether they work, and say what would mend them."""

import importlib.metadata
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec

_NEWEST_RPY2_NEEDS = (4, 5)
_OLDEST_R = (4, 0)
_PATIENCE = 120  # seconds for a program to start


class Unusable(Exception):
    """R or rpy2 cannot be used; the message says why."""


def _last_line(command: Sequence[str]) -> str:
    """Run `command`, and return the last line that it prints."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_PATIENCE,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Unusable(str(error)) from None
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    if done.returncode:
        raise Unusable(lines[-1] if lines else f"exit status {done.returncode}")
    return lines[-1] if lines else ""


def find_r() -> tuple[str, str]:
    """Return the path of Rscript and R's version. ``R_HOME`` wins, as in rpy2."""
    home = os.environ.get("R_HOME")
    rscript = home and shutil.which("Rscript", path=f"{home}{os.sep}bin")
    rscript = rscript or shutil.which("Rscript")
    if not rscript:
        raise Unusable("R was not found: Rscript is not on the PATH or under R_HOME")
    try:
        version = _last_line([rscript, "-e", "cat('', format(getRversion()), fill=1)"])
    except Unusable as error:
        raise Unusable(f"{rscript} does not run ({error})") from None
    if not re.fullmatch(r"\d+(\.\d+)+", version):
        raise Unusable(f"{rscript} did not report a version of R")
    if _numbered(version) < _OLDEST_R:
        raise Unusable(f"R {version} is too old: 4.0 or later is needed")
    return rscript, version


def probe_rpy2() -> None:
    """Start rpy2 in a child process, since a mismatched one can crash its host."""
    if installed_version("rpy2") is None:
        raise Unusable("rpy2 is not installed")
    code = "import rpy2.rinterface as r; r.initr(); r.baseenv['loadNamespace']('stats')"
    try:
        _last_line([sys.executable, "-P", "-c", code])
    except Unusable as error:
        raise Unusable(f"rpy2 is installed but does not start ({error})") from None


def installed_version(distribution: str) -> str | None:
    """Return the version of a Python distribution, without importing it."""
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None


def r_command() -> str:
    """Return the command that installs R here, with the packages compared against."""
    if shutil.which("conda") and "CONDA_PREFIX" in os.environ:
        return "conda install -c conda-forge r-base r-etm r-survival r-cmprsk"
    if sys.platform == "darwin":
        return "brew install r"
    if sys.platform == "win32":
        return "winget install RProject.R"
    if shutil.which("dnf"):
        return "sudo dnf install R"
    return (
        "sudo apt-get install r-base-dev libtirpc-dev r-cran-etm r-cran-survival "
        "r-cran-cmprsk"
    )


def extra_for(r_version: str) -> str:
    """Name the extra whose rpy2 works with this R."""
    return "r" if _numbered(r_version) >= _NEWEST_RPY2_NEEDS else "r-legacy"


def _requirements(extra: str) -> list[str]:
    return [
        line.partition(";")[0].strip()
        for line in importlib.metadata.requires("crsim-xval") or []
        if re.search(f"extra == .{re.escape(extra)}.$", line)
    ]


def has_extra(extra: str) -> bool:
    """Say whether all of an extra's packages are installed."""
    names = (re.split(r"[^\w.-]", wanted)[0] for wanted in _requirements(extra))
    return all(map(installed_version, names))


def extra_command(extra: str, *flags: str) -> str:
    """Return a command that installs an extra's packages, from any folder."""
    return pip_command(*flags, *_requirements(extra))


def rpy2_command(r_version: str) -> str:
    """Return the command that installs, or rebuilds, the right rpy2."""
    # A cached build is linked to whichever R it was built for.
    again = ("--force-reinstall", "--no-cache-dir") if installed_version("rpy2") else ()
    return extra_command(extra_for(r_version), *again)


def pip_command(*words: str) -> str:
    """Return the command that installs into this Python."""
    command = [sys.executable, "-m", "pip", "install", *words]
    if find_spec("pip") is None:  # as in an environment made by uv
        command = ["uv", "pip", "install", "--python", sys.executable, *words]
    if os.name == "nt":
        return " ".join(f'"{w}"' if re.search("[ <>]", w) else w for w in command)
    return shlex.join(command)


def _numbered(version: str) -> tuple[int, ...]:
    return tuple(map(int, version.split(".")))
