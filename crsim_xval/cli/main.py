"""Pick the command, and turn errors into exit statuses."""

import argparse
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import TextIO

from crsim_xval._version import __version__
from crsim_xval.cli.common import check_outputs
from crsim_xval.errors import InputError, MissingDependencyError
from crsim_xval.messages.doors import SHELL, entered_by

# Each command is a module here, with add_arguments(parser) and run(args) -> status.
COMMANDS = {
    "test": "test whether two groups are similar",
    "check": "check that the intensities are constant",
    "report": "check, test and cross-validate, on one HTML page",
    "pool": "find which of many groups may be pooled",
    "margins": "find the smallest margins at which similarity is shown",
    "xval": "recompute an analysis with R or a plugin, and compare",
    "conform": "run a suite of cases against an implementation",
    "power": "simulate the power of a design",
    "sample-size": "find the group sizes that reach a power",
    "simulate": "generate competing-risks data",
    "reproduce": "recompute the paper's tables",
    "install-r": "install the R package, which calls this Python",
    "doctor": "show what is installed, and how to mend what is not",
}


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="crsim-xval",
        description="Are two groups with competing risks similar enough to pool?",
        epilog="Exit status: 0 it ran, whatever the decision; 1 the implementations "
        "disagree; 2 bad input; 3 R or an optional package is missing.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, job in COMMANDS.items():
        # No abbreviations: a flag added later must not break a script.
        command = commands.add_parser(
            name,
            help=job,
            description=f"{job[0].upper()}{job[1:]}.",
            allow_abbrev=False,
        )
        if name == chosen:
            module = import_module(f"crsim_xval.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if sys.stdout is None:
        return _fail(f"error: Standard output is closed. Send it to {os.devnull}.", 2)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(words)
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except MissingDependencyError as error:
        return _fail(f"error: {error}", 3)
    except MemoryError:
        return _fail("error: out of memory. Use less data or fewer resamples.", 2)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except BrokenPipeError:
        _abandon(sys.stdout)
        return 141
    except OSError as error:
        _abandon(sys.stdout)
        place = error.filename or "The output is incomplete"
        return _fail(f"error: {place}: {error.strerror or error}.", 2)


def _run(words: Sequence[str]) -> int:
    try:
        with entered_by(SHELL), _unwinding_on_sigterm():
            args = _parser(words[0] if words else None).parse_args(words)
            check_outputs(args)
            status: int = args.run(args)
        return status
    finally:
        sys.stdout.flush()  # here, so that a failure is ours to report


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """End workers and R, and remove scratch files, unless a host has its own plans."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _abandon(stream: TextIO) -> None:
    """Drop what cannot be written: Python flushes at exit, and would complain."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _fail(message: str, status: int) -> int:
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"crsim-xval: {message}", file=sys.stderr)
        _abandon(sys.stderr)
    return status
