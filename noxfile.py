"""The project's checks. ``nox -l`` lists them; docs/development.md explains them."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nox

nox.needs_version = ">=2025.2.9"
nox.options.default_venv_backend = "uv|virtualenv"
# Apart from other folders in .nox, which uv would refuse to replace.
nox.options.envdir = ".nox/sessions"
nox.options.sessions = ["checks"]
# uv compiles nothing, so without a cache every process would compile SciPy and pandas.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

ROOT = Path(__file__).parent.resolve()
PROJECT = nox.project.load_toml(ROOT / "pyproject.toml")
# The work is spread over processes, which BLAS threads would only slow down.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

R_PACKAGES = (
    *("bit64", "cmprsk", "etm", "generics", "ggplot2", "knitr", "lintr", "lubridate"),
    *("pkgload", "remotes", "reticulate", "survival", "testthat"),
)
R_LINT = """
pkgload::load_all("r_reference", quiet = TRUE)
found <- unlist(lapply(commandArgs(TRUE), lintr::lint), recursive = FALSE)
for (lint in found) print(lint)
quit(status = length(found) > 0)
"""


def install(session: nox.Session, *extras: str, group: str | None = None) -> None:
    """Install the checkout with `extras`, and a dependency group."""
    tools = nox.project.dependency_groups(PROJECT, group) if group else ()
    session.install("-e", f".[{','.join(extras)}]" if extras else ".", *tools)
    session.env.update(ONE_THREAD)


def r_version(session: nox.Session) -> tuple[int, ...]:
    """Return R's version. Without R the session fails; it is never skipped."""
    if not shutil.which("Rscript"):
        session.error("R is not installed. Run `nox -s install_r`.")
    command = ["Rscript", "-e", "cat(format(getRversion()))"]
    return tuple(map(int, subprocess.check_output(command, text=True).split(".")))


def rpy2_extra(session: nox.Session) -> str:
    """Name the extra whose rpy2 works with the installed R."""
    return "r" if r_version(session) >= (4, 5) else "r-legacy"


def run_scripts(session: nox.Session, folder: str) -> None:
    """Run the script that is named, with its arguments, or else all in `folder`."""
    if session.posargs:
        name, *arguments = session.posargs
        session.run("python", f"{folder}/{name}.py", *arguments)
        return
    missed = []
    for script in sorted(Path(folder).glob("[a-z]*.py")):
        try:
            session.run("python", script)
        except nox.command.CommandFailed:
            missed.append(script.stem)
    if missed:
        session.error(f"A bound was missed in: {', '.join(missed)}")


@nox.session(python=False)
def install_r(session: nox.Session) -> None:
    """Install R and its packages with apt, or print the line for brew or conda."""
    if not shutil.which("apt-get"):
        if shutil.which("Rscript"):
            session.log(f"R is installed. It also needs: {', '.join(R_PACKAGES)}.")
            return
        vector = ", ".join(f'"{name}"' for name in R_PACKAGES)
        session.error(
            "There is no apt here. Install R with one of these, and run again:\n"
            f"  brew install r && R -e 'install.packages(c({vector}))'\n"
            f"  conda install -c conda-forge r-base r-{' r-'.join(R_PACKAGES)}"
        )
    # The headers and the compiler are for building rpy2.
    packages = ["r-base-dev", "libtirpc-dev", "python3-dev", "git"]
    packages += [f"r-cran-{name}" for name in R_PACKAGES]
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}\n", *packages]
    states = subprocess.run(query, capture_output=True, text=True).stdout.split()
    if states == ["installed"] * len(packages):
        session.log("R and its packages are already installed.")
        return
    as_root = [] if os.geteuid() == 0 else ["sudo"]
    apt = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    session.run(*apt, "update")
    session.run(*apt, "install", "--no-install-recommends", *packages, silent=True)


@nox.session(python=False)
def checks(session: nox.Session) -> None:
    """Run the test suites, and beside them the checks that use only one core."""
    command = [sys.executable, "-m", "nox", "-s"]
    beside = [*command, "lint", "types", "wheel", "r_check"]
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        with subprocess.Popen(beside, stdout=log, stderr=log) as others:
            suites = subprocess.run([*command, "tests", "agreement"])
        log.seek(0)
        print(log.read(), flush=True)
    if suites.returncode or others.returncode:
        session.error("A session failed; see above.")


@nox.session
def lint(session: nox.Session) -> None:
    """Run ruff and import-linter on Python, and lintr on all R."""
    session.install(*nox.project.dependency_groups(PROJECT, "lint"))
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")
    session.run("lint-imports", "--no-cache")
    r_version(session)
    folders = ("benchmarks", "crsim_xval", "examples", "r_reference", "tests")
    files = sorted(path for folder in folders for path in Path(folder).rglob("*.R"))
    session.log(f"lintr on {len(files)} files")
    session.run("Rscript", "-e", R_LINT, *files, external=True, log=False)


@nox.session
def types(session: nox.Session) -> None:
    """Run mypy on the source."""
    install(session, group="types")
    session.run("mypy")


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests that need no R; its answers are recorded."""
    install(session, "formats", "dask", "compare", group="test")
    session.run("pytest", "-q", "-nauto", "--ignore=tests/agreement", *session.posargs)


@nox.session(python="3.11", venv_backend="uv")
def lowest(session: nox.Session) -> None:
    """Run those tests at the lowest versions that pyproject.toml allows."""
    session.env["UV_RESOLUTION"] = "lowest-direct"
    # Old matplotlib calls pyparsing by names that it has since deprecated.
    session.env["PYTEST_ADDOPTS"] = "-W ignore::pyparsing.PyparsingDeprecationWarning"
    tests(session)


@nox.session
def agreement(session: nox.Session) -> None:
    """Compare with live R through rpy2, on real data and a grid of designs."""
    install(session, "formats", rpy2_extra(session), group="test")
    session.env["CRSIM_XVAL_R_BRIDGE"] = "rpy2"  # no falling back to Rscript
    session.run("crsim-xval", "doctor")
    del session.env["CRSIM_XVAL_R_BRIDGE"]
    session.run("pytest", "-q", "-nauto", *session.posargs or ["tests/agreement"])


@nox.session(reuse_venv=False)
def wheel(session: nox.Session) -> None:
    """Install from a built wheel and from a git URL, and run from another folder."""
    folder = Path(session.create_tmp()).resolve()
    session.install("build", *PROJECT["build-system"]["requires"])
    build = ["python", "-m", "build", "--no-isolation", "--outdir", folder]
    session.run(*build, silent=True)
    sources = [str(max(folder.glob("*.whl"), key=os.path.getmtime))]
    if (ROOT / ".git").exists():
        sources.append(f"crsim-xval @ git+{ROOT.as_uri()}")
    reinstall = ["--force-reinstall", "--no-deps"]
    session.install(sources[0])
    session.chdir(folder)
    analysis = ["--example", "fourD", "--margin", "0.08", "--seed", "1"]
    for source in sources:
        session.install(*reinstall, source)
        printed = session.run("crsim-xval", "test", *analysis, silent=True)
        if "Conclusion: similarity is shown" not in str(printed):
            session.error(f"Installed from {source}, the test printed:\n{printed}")
    # These need the files that are not Python: the template, the tables and the R code.
    session.run("crsim-xval", "reproduce", "--simulations", "10", silent=True)
    question = ["--scale", "risk", "--horizon", "3", "--margin", "0.15"]
    report = ["report", "--example", "fourD", *question]
    printed = session.run("crsim-xval", *report, "-o", "report.html", silent=True)
    if shutil.which("Rscript"):
        if "R agrees" not in str(printed):
            session.error(f"R did not confirm the wheel's report:\n{printed}")
        # Installed in a scratch library, the R package must find this Python unaided.
        (folder / "library").mkdir()
        r_env = {"R_LIBS": str(folder / "library"), "RETICULATE_PYTHON": None}
        session.run("crsim-xval", "install-r", env=r_env)
        found = "invisible(crsimxval:::import_engine())"
        session.run("Rscript", "-e", found, env=r_env, external=True)


@nox.session
def r_check(session: nox.Session) -> None:
    """Run R CMD check on the R package, with its tests, examples and vignette."""
    r_version(session)
    install(session)
    # With this set, the testthat tests fail rather than skip if Python is unusable.
    session.env["RETICULATE_PYTHON"] = shutil.which("python", path=session.bin)
    folder = Path(session.create_tmp()).resolve()
    shutil.rmtree(folder, ignore_errors=True)
    # An empty repository keeps the check off the network.
    index = folder / "src" / "contrib" / "PACKAGES"
    index.parent.mkdir(parents=True)
    index.touch()
    profile = folder / "profile"
    profile.write_text('options(repos = Sys.getenv("EMPTY_REPOSITORY"))\n')
    environment = {
        "R_PROFILE_USER": str(profile),
        "EMPTY_REPOSITORY": folder.as_uri(),
        "_R_CHECK_VIGNETTES_SKIP_RUN_MAYBE_": "true",  # rebuilding it runs its code
    }
    session.chdir(folder)
    session.run("R", "CMD", "build", ROOT / "r_reference", silent=True, external=True)
    (archive,) = folder.glob("*.tar.gz")
    check = ["R", "CMD", "check", "--no-manual", archive]
    session.run(*check, env=environment, external=True)
    (log,) = folder.glob("*.Rcheck/00check.log")
    if "Status: OK" not in log.read_text():
        session.error(f"R CMD check has notes or warnings: see {log}")


@nox.session
def faults(session: nox.Session) -> None:
    """Plant one-line faults in a copy of the package; `xval` must catch each."""
    install(session, rpy2_extra(session), group="test")
    session.run("python", "tests/faults/run.py", *session.posargs)


@nox.session
def record_r(session: nox.Session) -> None:
    """Refresh the recorded answers of the R reference."""
    install(session, rpy2_extra(session))
    session.run("python", "tests/xval/record.py")


@nox.session
def reproduce(session: nox.Session) -> None:
    """Recompute the paper's tables; fail if a rate is 4 standard errors off."""
    install(session, "compare")
    options = ["--seed", "1", "--jobs", "-1", "--statsmodels", "--strict"]
    session.run("crsim-xval", "reproduce", *options, *session.posargs)


@nox.session
def calibration(session: nox.Session) -> None:
    """Measure levels, power and approximation errors: all, or `-- NAME [FLAGS]`."""
    install(session)
    run_scripts(session, "calibration")


@nox.session
def benchmarks(session: nox.Session) -> None:
    """Measure speed and memory against their targets: all, or `-- NAME [FLAGS]`."""
    install(session)
    run_scripts(session, "benchmarks")
