"""Call another's code: each function once, within a time limit, whatever it raises."""

import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from crsim_xval._arguments import positive_number
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell
from crsim_xval.xval.differences import BadAnswer, CallFailed, Declined, NotChecked
from crsim_xval.xval.r.bridge import RCrashed
from crsim_xval.xval.r.process import RError


class _OutOfTime(BaseException):
    """Not an `Exception`, so that a plugin's own handlers let it through."""


class Calls:
    """The calls of one case.

    `not_done` collects what broke through no fault of the implementation under test.
    An error in our own R reference is such: it says nothing about the result.
    """

    def __init__(self, is_reference: bool, timeout: float | None = None) -> None:
        self.not_done: list[str] = []
        self._is_reference, self._timeout, self._spent = is_reference, timeout, 0.0
        self._answers: dict[str, Any] = {}

    def once(self, key: str, compute: Callable[[], Any]) -> Any:
        """Return what `compute` first returned, or raise what it first raised."""
        if key not in self._answers:
            try:
                self._answers[key] = compute()
            except (NotChecked, BadAnswer) as problem:
                self._answers[key] = problem
        if isinstance(self._answers[key], NotChecked | BadAnswer):
            raise self._answers[key]
        return self._answers[key]

    def make(
        self,
        name: str,
        function: Callable[..., Any],
        *arguments: Any,
        is_ours: bool = True,
    ) -> Any:
        """Return its answer. What it prints goes to stderr, to keep JSON whole."""
        try:
            with self._time_limit(), redirect_stdout(sys.stderr):
                answer = function(*arguments)
        except NotImplementedError:
            answer = None
        except _OutOfTime:
            raise NotChecked(
                f"no answer within {spell(timeout=self._timeout)}"
            ) from None
        except (Exception, SystemExit) as error:
            if (self._is_reference and is_ours) or isinstance(error, RCrashed):
                self.not_done.append(f"in {name}, {str(error).rstrip('. ')}")
                raise NotChecked(f"R stopped {self.not_done[-1]}") from error
            raise CallFailed(name, _described(name, arguments, error)) from error
        if answer is None:
            raise Declined("declined by the implementation")
        return answer

    @contextmanager
    def _time_limit(self) -> Iterator[None]:
        def interrupt(*_: object) -> None:
            raise _OutOfTime

        if self._timeout is None:
            yield
            return
        if self._spent >= self._timeout:
            raise _OutOfTime
        start, handler = time.monotonic(), signal.signal(signal.SIGALRM, interrupt)
        earlier = signal.setitimer(signal.ITIMER_REAL, self._timeout - self._spent)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, *earlier)
            signal.signal(signal.SIGALRM, handler)
            self._spent += time.monotonic() - start


def time_limit_in(timeout: float | None) -> float | None:
    """Check a timeout. Only a signal can stop code that never returns."""
    if timeout is None:
        return None
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and hasattr(signal, "setitimer")):
        raise InputError(
            f"{spell('timeout')} needs the main thread of Linux or macOS. Leave it "
            f"out, and choose cases with {spell('case')}."
        )
    return min(positive_number(timeout, spell("timeout")), 1e8)


def _described(name: str, arguments: tuple[Any, ...], error: BaseException) -> str:
    words = [str(a) if isinstance(a, int) else "draws" for a in arguments[1:]]
    text = f"{name} raised {type(error).__name__}: {str(error).rstrip('. ')}"
    text += f". The call was {name}({', '.join(['case', *words])})"
    frames = traceback.extract_tb(error.__traceback__)[1:]
    if frames and not isinstance(error, RError):
        last = [frame for frame in frames if frame.filename == frames[0].filename][-1]
        text += f", and it stopped at line {last.lineno} of {Path(last.filename).name}"
    return f"{text}."
