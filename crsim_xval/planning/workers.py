"""Run tasks in this process, in several, or on a Dask cluster.

This may run inside R. So it sets no signal handler here, and leaves no worker behind.
"""

import numbers
import operator
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, TypeVar

from crsim_xval._progress import progress, stage
from crsim_xval._version import __version__
from crsim_xval.errors import InputError, MissingDependencyError
from crsim_xval.messages.doors import spell

T = TypeVar("T")

_CONNECT_SECONDS = 10
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Workers:
    """Runs tasks through an executor's `map`, or here."""

    map: Callable[..., Iterator[Any]] = map

    def run(self, tasks: Sequence[Callable[[], T]], label: str) -> list[T]:
        """Return the tasks' results in order, showing progress on a terminal."""
        # A search is many runs, each of which may be too short for a bar.
        with stage(f"Simulating {label}"):
            return list(progress(self.map(operator.call, tasks), len(tasks), "blocks"))


@contextmanager
def start_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    """Validate `jobs` and `scheduler`, and provide the workers that they ask for."""
    is_whole = isinstance(jobs, numbers.Integral) and not isinstance(jobs, bool)
    if not is_whole or jobs == 0 or jobs < -1:
        raise InputError(
            f"{spell('jobs')} must be a number of processes, or -1 for one a core; "
            f"not {jobs!r}."
        )
    if jobs == 1 and scheduler is None:
        yield Workers()
    elif scheduler is None:
        with _processes(int(jobs)) as workers:
            yield workers
    elif jobs != 1:
        raise InputError(
            f"Give {spell('jobs')} or {spell('scheduler')}, not both: a cluster has "
            "its workers."
        )
    else:
        with _connect(scheduler) as client:
            yield Workers(client.get_executor(pure=False).map)


@contextmanager
def _processes(jobs: int) -> Iterator[Workers]:
    from joblib.externals.loky import ProcessPoolExecutor, cpu_count

    count = cpu_count() if jobs == -1 else min(jobs, max(cpu_count(), 2))
    setup = {"initializer": _serve, "initargs": (os.getpid(),), "env": _ONE_THREAD}

    def spread(call: Callable[..., T], tasks: Sequence[Any]) -> Iterator[T]:
        """Hand out a few tasks at a time, so that Ctrl-C has few to wait for."""
        pending = [executor.submit(call, task) for task in tasks[: 2 * count]]
        for task in tasks[2 * count :]:
            yield pending.pop(0).result()
            pending.append(executor.submit(call, task))
        yield from (future.result() for future in pending)

    with ProcessPoolExecutor(count, **setup) as executor:
        with _ctrl_c_held():
            executor.submit(int)  # any task starts the processes
        yield Workers(spread)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end this worker when the parent is killed."""

    def watch() -> None:
        while sys.platform == "win32" or os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Let new processes start deaf to Ctrl-C, or each could print a traceback."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing.resource_tracker import ensure_running

    ensure_running()  # whose start would lift the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def _connect(scheduler: str) -> Iterator[Any]:
    example = "such as tcp://127.0.0.1:8786"
    if not isinstance(scheduler, str) or ":" not in scheduler:
        raise InputError(
            f"{spell('scheduler')} must be an address {example}; not {scheduler!r}."
        )
    try:
        from distributed import Client
    except ImportError:
        raise MissingDependencyError(
            "A scheduler needs Dask: pip install 'dask[distributed]'. "
            f"On one machine, {spell('jobs')} needs nothing more."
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
