"""What a reader needs to repeat an analysis."""

import hashlib
import json
import platform
from importlib.metadata import version

import numpy as np

from crsim_xval._version import __version__
from crsim_xval.data.containers import Data

_LIBRARIES = ("numpy", "scipy", "pandas", "lifelines", "matplotlib")


def data_sha256(data: Data) -> str:
    """Hash the data as analysed, so that the file's format does not matter.

    The order of a group's subjects does, as it decides who gets which random draw.
    """
    names = [data.groups, data.causes, data.horizon, data.n.tolist()]
    digest = hashlib.sha256(json.dumps(names).encode())
    if data.samples is None:
        arrays = [data.events, data.exposure]
    else:
        arrays = [a for s in data.samples for a in (s.entry, s.exit, s.status)]
        arrays += [s.weight for s in data.samples if s.weight is not None]
    for array in arrays:
        digest.update(np.asarray(array + 0, dtype="<f8").tobytes())  # -0.0 + 0 is 0.0
    return digest.hexdigest()


def versions() -> dict[str, str]:
    """Return the versions of this package, Python and the libraries behind a report."""
    ours = {"crsim-xval": __version__, "Python": platform.python_version()}
    return ours | {name: version(name) for name in _LIBRARIES}
