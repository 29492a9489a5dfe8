"""Call functions of R scripts: through rpy2, or else in an Rscript subprocess."""

import os
import secrets
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from crsim_xval._arguments import one_of
from crsim_xval._results import Notice
from crsim_xval.errors import MissingDependencyError
from crsim_xval.xval.r import installation
from crsim_xval.xval.r.exchange import decode, encode
from crsim_xval.xval.r.installation import Unusable

BRIDGE_VARIABLE = "CRSIM_XVAL_R_BRIDGE"
_LIBRARY_PATHS = ("LD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH")
_SERVER = Path(__file__).with_name("bridge.R")
# Sourced apart from the workspace, which a script may clear.
_SERVE_FILES = (
    "local({a <- commandArgs(TRUE); sys.source(a[1], environment()); "
    "serve_files(a[2], a[3])}, new.env(parent = baseenv()))"
)


class RError(Exception):
    """R code stopped with an error."""


@dataclass(frozen=True)
class Bridge:
    """A way to have ``bridge.R`` answer a request."""

    name: str
    serve: Callable[[bytes], bytes]
    warnings: tuple[Notice, ...] = ()


class Script:
    """R files, sourced into an environment of their own.

    A script with a `key` is ours: it is sourced once, and cannot see R's workspace.
    """

    def __init__(
        self, bridge: Bridge, paths: Sequence[Path], key: str | None = None
    ) -> None:
        self._bridge = bridge
        self._source = {
            "paths": [str(path.resolve()) for path in paths],
            "key": key or secrets.token_hex(8),
            "isolated": key is not None,
        }

    def describe(self) -> tuple[list[str], dict[str, str]]:
        """Return a single file's functions, and the versions of what it uses."""
        about = self._ask({"script": self._source})
        if self._bridge.name == "rpy2":
            about["versions"]["rpy2"] = installation.installed_version("rpy2")
        return about["functions"], about["versions"]

    def call(self, name: str, *arguments: Any) -> Any:
        """Call one of its functions, with plain lists and dicts."""
        by_place = {str(place): value for place, value in enumerate(arguments)}
        return self._ask({"script": self._source, "name": name, "arguments": by_place})

    def _ask(self, request: dict[str, Any]) -> Any:
        reply, said = decode(self._bridge.serve(encode(request)))
        for line in said:
            print(f"R: {line}", file=sys.stderr)
        if "error" in reply:
            raise RError(reply["error"])
        return reply["value"]


def open_bridge() -> Bridge:
    """Return rpy2 if it works, and else Rscript with a warning that says why."""
    wanted = os.environ.get(BRIDGE_VARIABLE) or "auto"
    one_of(wanted, BRIDGE_VARIABLE, ("auto", "rpy2", "Rscript"))
    obstacle = None
    if wanted != "Rscript":
        embedded = _why_not_here() or _embed()
        if isinstance(embedded, Bridge):
            return embedded
        obstacle = embedded
    try:
        rscript, version = installation.find_r()
    except Unusable as error:
        raise MissingDependencyError(
            f"{error}. Install R with `{installation.r_command()}`, then run "
            "`crsim-xval doctor`."
        ) from None
    if obstacle is None:
        return Bridge("Rscript", partial(_in_subprocess, rscript))
    if not _why_not_here():
        obstacle += f". To mend it: `{installation.rpy2_command(version)}`"
    if wanted == "rpy2":
        raise MissingDependencyError(
            f"{BRIDGE_VARIABLE} asks for rpy2, but {obstacle}."
        )
    message = f"The same R code ran through Rscript, because {obstacle}."
    fallback = (Notice("rscript-fallback", message),)
    return Bridge("Rscript", partial(_in_subprocess, rscript), fallback)


def _why_not_here() -> str | None:
    if "rpycall" in sys.modules:  # reticulate's own module
        return "rpy2 cannot start R inside R"
    if threading.current_thread() is not threading.main_thread():
        return "rpy2 is safe only on the main thread"
    return None


@cache
def _embed() -> Bridge | str:
    """Start R in this process, or say why it does not start."""
    try:
        if "rpy2.rinterface" not in sys.modules:
            installation.probe_rpy2()
        with _process_kept_as_it_is():
            from rpy2 import rinterface

            rinterface.initr()
        base = rinterface.baseenv
        home = base["new.env"](parent=base)
        base["sys.source"](str(_SERVER), home)
    except Unusable as error:
        return str(error)
    except Exception as error:  # rpy2 fails to import with errors of many kinds
        return f"rpy2 does not start ({error})"

    def serve(request: bytes) -> bytes:
        vector = rinterface.ByteSexpVector.from_memoryview(memoryview(request))
        reply = home["serve"](vector)
        return np.asarray(reply).tobytes()

    return Bridge("rpy2", serve)


@contextmanager
def _process_kept_as_it_is() -> Iterator[None]:
    """Undo what starting rpy2 does to Ctrl-C and to the search for libraries.

    With R's search path, Python's worker processes can load another Python's library.
    """
    handler = signal.getsignal(signal.SIGINT)
    paths = {name: os.environ.get(name) for name in _LIBRARY_PATHS}
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
        for name, value in paths.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _in_subprocess(rscript: str, request: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        asked, answered = Path(folder, "request"), Path(folder, "reply")
        asked.write_bytes(request)
        done = subprocess.run(
            [rscript, "-e", _SERVE_FILES, _SERVER, asked, answered],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
        )
        if done.returncode or not answered.exists():
            raise RError(
                f"Rscript ended with status {done.returncode} and no answer. "
                f"{done.stderr.strip()[-500:]}"
            )
        return answered.read_bytes()
