"""Run pyreadstat in a process of its own, as damaged files can crash its C library."""

import io
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def reader(function: str, raw: bytes) -> Iterator[Callable[..., Any]]:
    """Yield pyreadstat's `function` for the file `raw`, to be called with options."""
    with subprocess.Popen(
        [sys.executable, "-P", __file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    ) as process:

        def read(**options: Any) -> Any:
            assert process.stdin is not None
            assert process.stdout is not None
            try:
                pickle.dump((function, raw, options), process.stdin)
                process.stdin.flush()
                answer = pickle.load(process.stdout)
            except (EOFError, BrokenPipeError):
                raise RuntimeError("pyreadstat crashed") from None
            if isinstance(answer, str):
                raise RuntimeError(answer)
            return answer

        try:
            yield read
        finally:
            process.kill()


def _serve() -> None:
    import pyreadstat

    # The C library prints its complaints, which must not mix with the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while True:
        function, raw, options = pickle.load(sys.stdin.buffer)
        try:
            answer = getattr(pyreadstat, function)(io.BytesIO(raw), **options)
        except Exception as error:
            answer = str(error)
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
