"""Find R and its libraries, and say what would mend R or rpy2."""

import importlib.metadata
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_NEWEST_RPY2_NEEDS = (4, 5)
_OLDEST_R = (4, 0)
PATIENCE = 120  # seconds for a program to start

_START_UP_FILES = ("R_ENVIRON", "R_ENVIRON_USER", "R_PROFILE", "R_PROFILE_USER")
_SETTINGS = re.compile(r"_R_|R_(\w*DEFAULT_PACKAGES|SESSION_|TESTS)")
_LOCALE = {"darwin": "en_US.UTF-8", "win32": ""}.get(sys.platform, "C.UTF-8")
# A profile may print, divert output, and mask or set anything.
_WRITE_LIBRARIES = (
    "base::local({writeBin(charToRaw(paste(.libPaths(), collapse = "
    ".Platform$path.sep)), commandArgs(TRUE)[1]); quit('no', runLast = FALSE)}, "
    "base::baseenv())"
)


class Unusable(Exception):
    """R or rpy2 cannot be used; the message says why."""

    def remedy(self) -> str | None:
        """Return the command that mends it, if one is known."""
        if re.search("R_TempDir|TMPDIR", str(self)):
            return "set TMPDIR=C:\\Temp" if os.name == "nt" else "export TMPDIR=/tmp"
        return None

    def explained(self) -> str:
        """Say what is wrong, and how to mend it."""
        remedy = self.remedy()
        return f"{self}. To mend it: `{remedy}`." if remedy else f"{self}."


class NotInstalled(Unusable):
    """There is no R, or only one that is too old."""

    def remedy(self) -> str:
        return r_command()


def _last_line(
    command: Sequence[str], environment: dict[str, str] | None = None
) -> str:
    """Run `command`, and return the last line that it prints."""
    try:
        done = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=PATIENCE,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Unusable(str(error)) from None
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    if done.returncode:
        raise Unusable(lines[-1] if lines else f"exit status {done.returncode}")
    return lines[-1] if lines else ""


def find_r() -> tuple[str, str]:
    """Return the path of Rscript and R's version, looking where rpy2 does."""
    places = [_rscript_in(os.environ.get("R_HOME")), shutil.which("Rscript")]
    places += map(_rscript_in, [*_in_conda(), *_registered()])
    rscript = next(filter(None, places), None)
    if not rscript:
        raise NotInstalled(
            "R was not found: Rscript is not on the PATH or under R_HOME"
        )
    rscript = _behind_launcher(rscript)
    return rscript, _version_of(rscript)


def _behind_launcher(rscript: str) -> str:
    """Find the real Rscript of Windows: to kill its launcher leaves R running."""
    if sys.platform != "win32":
        return rscript
    folder = Path(rscript).parent
    real = (folder / "x64", folder.parent / "lib/R/bin/x64")  # CRAN's, and conda's
    return shutil.which("Rscript", path=os.pathsep.join(map(str, real))) or rscript


def _in_conda() -> list[str]:
    """List R's homes beside this Python, whose environment need not be activated."""
    if not Path(sys.prefix, "conda-meta").is_dir():
        return []
    return [sys.prefix, str(Path(sys.prefix, "lib", "R"))]


def _rscript_in(home: str | None) -> str | None:
    return home and shutil.which("Rscript", path=f"{home}{os.sep}bin")


def _registered() -> list[str]:
    """List R's homes from Windows' registry: the installer leaves the PATH alone."""
    homes: list[str] = []
    if sys.platform == "win32":
        import winreg

        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(hive, r"Software\R-core\R") as key:
                count = winreg.QueryInfoKey(key)[0]
                versions = (winreg.EnumKey(key, place) for place in range(count))
                for name in (*sorted(versions, key=_numbered, reverse=True), ""):
                    with suppress(OSError), winreg.OpenKey(key, name) as entry:
                        homes.append(winreg.QueryValueEx(entry, "InstallPath")[0])
    return homes


@cache
def _version_of(rscript: str) -> str:
    code = "cat('', format(getRversion()), fill=1)"
    command = [rscript, "--vanilla", "--default-packages=base", "-e", code]
    try:
        version = _last_line(command, _without_set_up())
    except Unusable as error:
        raise does_not_run(rscript, error) from None
    if not re.fullmatch(r"\d+(\.\d+)+", version):
        raise Unusable(f"{rscript} did not report a version of R")
    if _numbered(version) < _OLDEST_R:
        raise NotInstalled(f"R {version} is too old: 4.0 or later is needed")
    return version


def does_not_run(rscript: str, error: Exception) -> Unusable:
    """Pass on why an R that is there fails, with the likely cause."""
    problem = f"{rscript} does not run ({error})"
    if " " in (folder := tempfile.gettempdir()) and os.name != "nt":
        problem += f". R cannot work in {folder!r}, since TMPDIR has a space in it"
    return Unusable(problem)


def environment_for(rscript: str) -> dict[str, str]:
    """Return variables that give R the user's libraries, and no other set-up."""
    variables = _without_set_up()
    # rpy2 looks for R on the PATH alone.
    folders = (variables.get("PATH", os.defpath), str(Path(rscript).parent))
    variables["PATH"] = os.pathsep.join(folders)
    if libraries := _libraries(rscript):
        variables |= {"R_LIBS": libraries, "R_LIBS_USER": "NULL", "R_LIBS_SITE": "NULL"}
    return variables


def _without_set_up() -> dict[str, str]:
    kept = {
        name: text for name, text in os.environ.items() if not _SETTINGS.match(name)
    }
    # --vanilla would not reach the Rscripts that rpy2 runs as it starts.
    no_files = dict.fromkeys(_START_UP_FILES, os.devnull)
    return kept | no_files | {"LC_ALL": _LOCALE, "LANGUAGE": "en"}


def _libraries(rscript: str) -> str | None:
    """Ask an R that has run the user's set-up, or as much of it as works."""
    for flags in ([], ["--no-init-file"], ["--no-init-file", "--no-site-file"]):
        with tempfile.TemporaryDirectory() as folder, suppress(Unusable, OSError):
            answer = Path(folder, "libraries")
            _last_line([rscript, *flags, "-e", _WRITE_LIBRARIES, str(answer)])
            return os.fsdecode(answer.read_bytes())
    return None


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
    return tuple(map(int, re.findall(r"\d+", version)))
