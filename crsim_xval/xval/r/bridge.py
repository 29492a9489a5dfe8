"""Call functions of R scripts, in an R that rpy2 starts, or else Rscript."""

import os
import secrets
import struct
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from crsim_xval._arguments import one_of
from crsim_xval._results import Notice
from crsim_xval.errors import MissingDependencyError
from crsim_xval.messages.doors import spell_command
from crsim_xval.xval.r import installation
from crsim_xval.xval.r.exchange import decode, encode
from crsim_xval.xval.r.installation import Unusable
from crsim_xval.xval.r.process import RError, RProcess

BRIDGE_VARIABLE = "CRSIM_XVAL_R_BRIDGE"
_SERVER = str(Path(__file__).with_name("bridge.R"))
# Each sources the server apart from the workspace, which a script may clear.
_IN_RSCRIPT = (
    "local({a <- commandArgs(TRUE); sys.source(a[1], environment()); serve(a[2])}, "
    "new.env(parent = baseenv()))"
)
_IN_RPY2 = """
import signal, sys
from rpy2 import rinterface
rinterface.embedded.set_initoptions(("rpy2", "--vanilla", "--no-echo"))
rinterface.initr(interactive=False)
signal.signal(signal.SIGINT, signal.SIG_IGN)
base = rinterface.baseenv
base["loadNamespace"]("stats")
home = base["new.env"](parent=base)
base["sys.source"](sys.argv[1], home)
home["serve"](sys.argv[2])
"""


class RCrashed(RError, MissingDependencyError):
    """R ended, or a temporary file failed. That says nothing of the code it ran."""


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
            "paths": [_for_r(path) for path in paths],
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
        """Call one of its functions, with plain lists and dicts, or read a variable."""
        by_place = {str(place): value for place, value in enumerate(arguments)}
        return self._ask({"script": self._source, "name": name, "arguments": by_place})

    def _ask(self, request: dict[str, Any]) -> Any:
        content = encode(request | {"folder": _for_r(Path())})
        try:
            reply = decode(self._bridge.serve(content))
        except RError as error:
            raise RCrashed(str(error)) from None
        except (OSError, ValueError, struct.error) as error:  # a full disk cuts a reply
            raise RCrashed(f"A temporary file for R failed: {error}") from None
        if "error" in reply:
            raise RError(reply["error"])
        return reply["value"]


def _for_r(path: Path) -> str:
    """Spell a path so that R gets the file system's own bytes."""
    return os.fsencode(path.resolve()).decode(errors="surrogateescape")


def open_bridge() -> Bridge:
    """Return rpy2 if it works, and else Rscript with a warning that says why."""
    wanted = os.environ.get(BRIDGE_VARIABLE) or "auto"
    one_of(wanted, BRIDGE_VARIABLE, ("auto", "rpy2", "Rscript"))
    try:
        return _open(wanted, *installation.find_r())
    except Unusable as error:
        advice = f"{spell_command('doctor')} shows what is installed."
        raise MissingDependencyError(f"{error.explained()} {advice}") from None


def _open(wanted: str, rscript: str, version: str) -> Bridge:
    if wanted == "Rscript":
        return Bridge("Rscript", _through_rscript(rscript).serve)
    started = through_rpy2(rscript)
    if isinstance(started, RProcess):
        return Bridge("rpy2", started.serve)
    obstacle = f"{started}. To mend it: `{installation.rpy2_command(version)}`"
    if wanted == "rpy2":
        raise MissingDependencyError(
            f"{BRIDGE_VARIABLE} asks for rpy2, but {obstacle}."
        )
    message = f"The same R code ran through Rscript, because {obstacle}."
    fallback = (Notice("rscript-fallback", message),)
    return Bridge("Rscript", _through_rscript(rscript).serve, fallback)


@cache
def through_rpy2(rscript: str) -> RProcess | str:
    """Start R through rpy2, or say why it does not start."""
    if installation.installed_version("rpy2") is None:
        return "rpy2 is not installed"
    command = [sys.executable, "-P", "-u", "-c", _IN_RPY2, _SERVER]
    try:
        return RProcess(command, installation.environment_for(rscript))
    except (OSError, RError) as error:
        return f"rpy2 is installed but does not start ({error})"


@cache
def _through_rscript(rscript: str) -> RProcess:
    command = [rscript, "--vanilla", "-e", _IN_RSCRIPT, _SERVER]
    try:
        return RProcess(command, installation.environment_for(rscript))
    except (OSError, RError) as error:
        raise installation.does_not_run(rscript, error) from None
