"""Signs of life in long runs, on a terminal only."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


def progress(steps: Iterable[T], total: int, label: str) -> Iterable[T]:
    """Iterate over `steps`, and show a bar once a second has passed."""
    if total < 2 or not _is_watched():
        return steps
    from tqdm import tqdm

    bar: Iterable[T] = tqdm(steps, total=total, desc=label, delay=1, leave=False)
    return bar


@contextmanager
def stage(label: str) -> Iterator[None]:
    """Name the work in hand until it ends. Bars appear below it."""
    if not _is_watched():
        yield
        return
    from tqdm import tqdm

    with tqdm(desc=label, bar_format="{desc}...", leave=False):
        yield


def _is_watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
