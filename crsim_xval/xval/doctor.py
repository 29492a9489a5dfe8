"""What is installed, what is missing, and the command that mends it."""

import platform
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from crsim_xval._results import Result
from crsim_xval._text import Block, Table
from crsim_xval.errors import InputError, MissingDependencyError
from crsim_xval.xval.checks.r_packages import COLUMNS_OF_PACKAGE
from crsim_xval.xval.plugins import find_implementation, installed_names
from crsim_xval.xval.r import installation
from crsim_xval.xval.r.bridge import through_rpy2
from crsim_xval.xval.r.installation import Unusable, installed_version

if TYPE_CHECKING:
    import pandas as pd

_REQUIRED = ("numpy", "scipy", "pandas", "lifelines", "matplotlib")
_EXTRAS = {
    "formats": "reading R, Excel, Parquet, SPSS, Stata and SAS files",
    "dask": "running on a cluster",
    "compare": "statsmodels' test beside ours",
}


@dataclass(frozen=True)
class Component:
    """Something that is used; `problem` and `remedy` are None if it works."""

    name: str
    version: str | None = None
    problem: str | None = None
    remedy: str | None = None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Diagnosis(Result):
    """`bridge` is how R would be reached, or None if it cannot be."""

    bridge: str | None
    components: tuple[Component, ...]

    def summary(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(map(asdict, self.components)).set_index("name")

    def blocks(self) -> list[Block]:
        verdict = (
            f"Cross-validation with R works, through {self.bridge}."
            if self.bridge
            else "Cross-validation with R does not work yet. The test needs no R."
        )
        rows = [
            [c.name, c.version or "-", "see below" if c.problem else "ok"]
            for c in self.components
        ]
        blocks: list[Block] = [verdict, Table(["", "version", "state"], rows, 3)]
        for part in self.components:
            if part.problem:
                blocks.append(f"{part.name}: {part.problem}")
            if part.remedy:
                # A table is never wrapped, so the command can be pasted.
                blocks.append(Table([f"    {part.remedy}"], []))
        return blocks


def diagnose() -> Diagnosis:
    """Try each part, in the way that it would be used."""
    bridge, of_r = _examine_r()
    components = (*_python_packages(), *of_r, *_plugins())
    return Diagnosis(
        settings={}, seed=None, warnings=(), bridge=bridge, components=components
    )


def _python_packages() -> Iterator[Component]:
    yield Component("Python", platform.python_version())
    for name in _REQUIRED:
        version = installed_version(name)
        missing = ("Not installed.", installation.pip_command(name))
        yield Component(name, version, *(() if version else missing))
    for extra, purpose in _EXTRAS.items():
        if installation.has_extra(extra):
            yield Component(f"extra {extra}")
        else:
            problem = f"Not installed. It is needed only for {purpose}."
            remedy = installation.extra_command(extra)
            yield Component(f"extra {extra}", None, problem, remedy)


def _examine_r() -> tuple[str | None, list[Component]]:
    try:
        rscript, version = installation.find_r()
    except Unusable as error:
        return None, [Component("R", None, f"{error}.", error.remedy())]

    found = [Component("R", version), _examine_rpy2(rscript, version)]
    try:
        reference = find_implementation("r")
    except (InputError, MissingDependencyError) as error:
        return None, [*found, Component("R reference", None, str(error))]
    for package in COLUMNS_OF_PACKAGE:
        if package in reference.versions:
            found.append(Component(package, reference.versions[package]))
            continue
        problem = "Not installed. It is optional: xval compares with it if it is there."
        remedy = f'install.packages("{package}")  # in R'
        found.append(Component(package, None, problem, remedy))
    return reference.bridge, found


def _examine_rpy2(rscript: str, r_version: str) -> Component:
    version, started = installed_version("rpy2"), through_rpy2(rscript)
    if isinstance(started, str):
        problem = (
            f"{started}. Without it Rscript runs the same R code. R "
            f"{r_version} needs the extra `{installation.extra_for(r_version)}`; "
            "building it takes R's headers (on Debian, r-base-dev and libtirpc-dev)."
        )
        return Component("rpy2", version, problem, installation.rpy2_command(r_version))
    return Component("rpy2", version)


def _plugins() -> Iterator[Component]:
    for name in installed_names():
        if name in ("python", "r"):
            continue
        try:
            offered = find_implementation(name).functions
            problem = None if offered else "It has none of the protocol's functions."
        except (InputError, MissingDependencyError) as error:
            problem = str(error)
        yield Component(f"plugin {name}", None, problem)
