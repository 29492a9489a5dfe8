"""R code as an implementation: our reference, or one file of a user's."""

import re
from functools import partial
from pathlib import Path

from crsim_xval.xval.protocol import FUNCTIONS, Implementation
from crsim_xval.xval.r.bridge import Script, open_bridge


def reference() -> Implementation:
    """Return the R reference, with the published R packages that are installed."""
    bridge, folder = open_bridge(), _reference_folder()
    code = Script(bridge, sorted(folder.glob("R/ref-*.R")), "reference")
    published = Script(bridge, [Path(__file__).with_name("packages.R")], "packages")
    _, versions = published.describe()
    description = (folder / "DESCRIPTION").read_text(encoding="utf-8")
    about = dict(re.findall(r"^(\w+): (.*)", description, re.MULTILINE))
    return Implementation(
        name="r",
        functions={name: partial(code.call, f"ref_{name}") for name in FUNCTIONS},
        versions=versions | {about["Package"]: about["Version"]},
        bridge=bridge.name,
        warnings=bridge.warnings,
        published=lambda name, case: published.call(f"from_{name}", case),
    )


def from_r_file(path: Path, name: str) -> Implementation:
    """Source one file, and take those of the protocol's functions that it defines."""
    bridge = open_bridge()
    script = Script(bridge, [path])
    defined, versions = script.describe()
    return Implementation(
        name=name,
        functions={f: partial(script.call, f) for f in FUNCTIONS if f in defined},
        versions=versions,
        bridge=bridge.name,
        warnings=bridge.warnings,
    )


def _reference_folder() -> Path:
    package = Path(__file__).parents[2]
    in_wheel = package / "r_reference"
    return in_wheel if in_wheel.is_dir() else package.parent / "r_reference"
