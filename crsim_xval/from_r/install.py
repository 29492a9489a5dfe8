"""Install the R package, tied to this Python."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from crsim_xval.errors import MissingDependencyError
from crsim_xval.xval.r import installation
from crsim_xval.xval.r.scripts import reference_folder


def install_r_package() -> str:
    """Install it into the user's R library, have R start the engine, and say so."""
    try:
        rscript, _ = installation.find_r()
    except installation.Unusable as error:
        raise MissingDependencyError(error.explained()) from None
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copytree(reference_folder(), Path(folder, "crsimxval")))
        (copy / "inst" / "python-path").write_bytes(os.fsencode(sys.executable) + b"\n")
        # R starts in the user's folder, where renv and the like choose its library.
        done = subprocess.run(
            [rscript, Path(__file__).with_name("install.R"), copy],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
        )
    if done.returncode:
        raise MissingDependencyError(done.stderr.strip())
    return done.stdout.strip()
