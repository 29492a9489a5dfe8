"""A progress bar for long runs."""

import sys
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def progress(steps: Iterable[T], total: int, label: str) -> Iterable[T]:
    """Iterate over `steps`; on a terminal, show a bar once a second has passed."""
    if total < 2 or sys.stderr is None or not sys.stderr.isatty():
        return steps
    from tqdm import tqdm

    bar: Iterable[T] = tqdm(steps, total=total, desc=label, delay=1, leave=False)
    return bar
