"""Write options as the command line reads them."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any


def flag_words(name: str, value: Any) -> list[str]:
    """Write an option as the command line reads it."""
    if isinstance(value, Mapping):
        value = [f"{key}={item}" for key, item in value.items()]
    text = _joined(value) if isinstance(value, list) else _spelled(value)
    flag = f"--{name.replace('_', '-')}"
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _spelled(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _joined(values: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(map(_spelled, values))
    return line.getvalue()
