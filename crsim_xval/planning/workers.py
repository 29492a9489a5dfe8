"""Run tasks in this process, in several, or on a Dask cluster."""

import numbers
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, TypeVar

from crsim_xval._progress import progress
from crsim_xval._version import __version__
from crsim_xval.errors import InputError, MissingDependencyError

T = TypeVar("T")

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """Runs tasks through a `joblib.Parallel`, or here if there is none."""

    parallel: Any = None

    def run(self, tasks: Sequence[Callable[[], T]], label: str) -> list[T]:
        """Return the tasks' results in order, showing progress on a terminal."""
        if self.parallel is None:
            results = (task() for task in tasks)
        else:
            results = self.parallel((task, (), {}) for task in tasks)
        try:
            return list(progress(results, len(tasks), label))
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # that Ctrl-C left tasks unfinished
                results.close()


@contextmanager
def start_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    """Validate `jobs` and `scheduler`, and provide the workers that they ask for."""
    is_whole = isinstance(jobs, numbers.Integral) and not isinstance(jobs, bool)
    if not is_whole or jobs == 0 or jobs < -1:
        raise InputError(
            f"jobs must be a number of processes, or -1 for one a core; not {jobs!r}."
        )
    if jobs == 1 and scheduler is None:
        yield Workers()
        return

    import joblib

    if scheduler is None:
        count = -1 if jobs == -1 else min(int(jobs), max(joblib.cpu_count(), 2))
        with joblib.Parallel(count, "loky", return_as="generator") as parallel:
            with _ctrl_c_ignored():
                started = parallel([(int, (), {})])  # any task starts the processes
            list(started)
            yield Workers(parallel)
    elif jobs != 1:
        raise InputError("Give jobs or scheduler, not both: a cluster has its workers.")
    else:
        with (
            _connect(scheduler) as client,
            joblib.parallel_config("dask", client=client),
            joblib.Parallel(-1, return_as="generator") as parallel,
        ):
            yield Workers(parallel)


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Let new processes inherit deafness to Ctrl-C, or each would print a traceback."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield  # the handler could not be put back
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _connect(scheduler: str) -> Iterator[Any]:
    example = "such as tcp://127.0.0.1:8786"
    if not isinstance(scheduler, str) or ":" not in scheduler:
        raise InputError(f"scheduler must be an address {example}; not {scheduler!r}.")
    try:
        from distributed import Client
    except ImportError:
        raise MissingDependencyError(
            "A scheduler needs Dask: pip install 'dask[distributed]'. "
            "On one machine, --jobs needs nothing more."
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one, and "
            f"give its address, {example}."
        ) from None
    with client:
        found = client.run(version, "crsim-xval", on_error="return")
        if not found or any(answer != __version__ for answer in found.values()):
            raise InputError(
                f"The cluster at {scheduler} needs one or more workers, each with "
                f"crsim-xval {__version__} installed."
            )
        yield client
