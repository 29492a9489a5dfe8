"""What a reader needs to repeat an analysis."""

import hashlib
import json
import platform
from importlib.metadata import version
from typing import Any

import numpy as np

from crsim_xval._results import plain
from crsim_xval._version import __version__
from crsim_xval.data.containers import Data
from crsim_xval.inference.question import Question
from crsim_xval.messages.doors import Source, spell_call
from crsim_xval.xval.result import CrossValidation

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
        for name in ("weight", "cluster", "covariates"):
            arrays += [a for s in data.samples if (a := getattr(s, name)) is not None]
    for array in arrays:
        digest.update(np.asarray(array + 0, dtype="<f8").tobytes())  # -0.0 + 0 is 0.0
    return digest.hexdigest()


def page_call(
    command: str, question: Question, source: Source, seed: int | None, **more: Any
) -> str:
    """Spell the call that writes the same page."""
    options = plain(question.stated())
    if question.is_by_limits:
        options = options | {"model": None} | question.estimand.keywords
    return spell_call(command, {**options, "rng": seed, **more}, source)


def versions(xval: CrossValidation | None) -> dict[str, str]:
    """Return the versions of this package, Python, its libraries and, if it ran, R."""
    ours = {"crsim-xval": __version__, "Python": platform.python_version()}
    ours |= {name: version(name) for name in _LIBRARIES}
    return ours | dict(xval.versions if xval else {})
