"""R in a child process, whether rpy2 or Rscript starts it.

R shares the folder, environment, locale and signals of the process that it runs in,
and a process can hold only one. In a child it disturbs neither us nor our user's own.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from crsim_xval.xval.r.installation import PATIENCE

_READY = b"<crsim-xval: ready>"  # as bridge.R prints it


class RError(Exception):
    """R code stopped with an error, or R itself ended."""


class RProcess:
    """Answers requests one at a time, and starts again if it has ended.

    `command` gets a private folder as its last argument. A line on its standard input
    asks it to turn the file ``request`` there into the file ``reply``.
    """

    def __init__(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self._command, self._environment = command, environment
        self._start()

    def serve(self, request: bytes) -> bytes:
        """Return R's reply. What R prints meanwhile goes to standard error."""
        if self._owner != os.getpid():  # a fork must not share its parent's R
            self._start()
        with self._turn:
            if self._child.poll() is not None:
                self._stop()
                self._launch()
            reply = self._folder / "reply"
            (self._folder / "request").write_bytes(request)
            self._wait(lambda line: print(f"R: {line}", file=sys.stderr), prompt=b"\n")
            content = reply.read_bytes()
            reply.unlink()
            return content

    def _start(self) -> None:
        self._owner, self._turn = os.getpid(), threading.Lock()
        self._launch()

    def _launch(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="crsim-xval-"))
        self._child = subprocess.Popen(
            [*self._command, self._folder],
            # A killed R leaves its temporary files behind.
            env={**self._environment, "TMPDIR": str(self._folder)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self._stop = weakref.finalize(
            self, _end, self._child, self._folder, self._owner
        )
        said: list[str] = []
        deadline = threading.Timer(PATIENCE, self._child.kill)
        deadline.start()
        try:
            self._wait(said.append)
        except RError as error:
            raise RError(said[-1] if said else str(error)) from None
        finally:
            deadline.cancel()

    def _wait(self, hear: Callable[[str], None], prompt: bytes = b"") -> None:
        """Pass on R's lines until it is ready. Ctrl-C, or any error, ends R."""
        stdin, stdout = self._child.stdin, self._child.stdout
        assert stdin is not None
        assert stdout is not None
        try:
            with suppress(OSError):  # an R that has ended is reported below
                os.write(stdin.fileno(), prompt)
            for line in stdout:
                text, ready, _ = line.rstrip().partition(_READY)
                if text:
                    hear(text.decode(errors="replace"))
                if ready:
                    return
            raise RError(f"R ended with status {self._child.wait()} and no answer.")
        except BaseException:
            self._stop()
            raise


def _end(child: "subprocess.Popen[bytes]", folder: Path, owner: int) -> None:
    if owner == os.getpid():
        with child:  # closes its pipes, and waits
            child.kill()
        shutil.rmtree(folder, ignore_errors=True)
