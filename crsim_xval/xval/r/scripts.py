"""R code as an implementation: our reference, or one file of a user's."""

import re
from functools import partial
from pathlib import Path

from crsim_xval.xval.protocol import (
    EVERY_CASE,
    OPTIONS_VARIABLE,
    SHAPE_VARIABLE,
    Implementation,
    functions_for,
    read_options,
    read_shape,
)
from crsim_xval.xval.r.bridge import Script, open_bridge


def reference() -> Implementation:
    """Return the R reference, with the published R packages that are installed."""
    bridge, folder = open_bridge(), reference_folder()
    code = Script(bridge, sorted(folder.glob("R/ref-*.R")), "reference")
    published = Script(bridge, [Path(__file__).with_name("packages.R")], "packages")
    _, versions = published.describe()
    description = (folder / "DESCRIPTION").read_text(encoding="utf-8")
    about = dict(re.findall(r"^(\w+): (.*)", description, re.MULTILINE))
    names = (
        *functions_for(EVERY_CASE),
        "test",
        "check",
        "holm_sidak",
        "pool",
        "margins",
    )
    return Implementation(
        name="r",
        functions={name: partial(code.call, f"ref_{name}") for name in names},
        options=EVERY_CASE,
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
    options = read_options(script.call(OPTIONS_VARIABLE), name)
    names = [function for function in functions_for(options) if function in defined]
    return Implementation(
        name=name,
        functions={function: partial(script.call, function) for function in names},
        options=options,
        shape=read_shape(script.call(SHAPE_VARIABLE), name),
        versions=versions,
        bridge=bridge.name,
        warnings=bridge.warnings,
    )


def reference_folder() -> Path:
    package = Path(__file__).parents[2]
    in_wheel = package / "r_reference"
    return in_wheel if in_wheel.is_dir() else package.parent / "r_reference"
