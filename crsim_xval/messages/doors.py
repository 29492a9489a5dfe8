"""Spell advice for the door by which the user came: the command, Python or R.

Messages name options only through `spell` and `spell_command`, as a translated program
uses gettext. No door reads finished text, so users' labels stay as they are.
"""

import csv
import io
import shlex
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from crsim_xval._choices import SHORT_SCALES

Options = Mapping[str, Any]

FUNCTIONS = {
    "test": "similarity_test",
    "check": "check_constant_hazards",
    "margins": "smallest_margins",
    "pool": "pool_groups",
    "report": "write_report",
    "xval": "cross_validate",
    "conform": "conform",
    "power": "power",
    "sample-size": "sample_size",
    "simulate": "simulate",
}
_FLAGS = {"n_resamples": "resamples", "n_simulations": "simulations", "rng": "seed"}
_FLAGS |= {"path": "output"}
_REPEATED = ("censored", "missing", "where", "case")


class Blank(str):
    """A place for users to fill in, such as M for their margin. It is never quoted."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True)
class Source:
    """How a later call gets the same data.

    `flags` are for the command. `keywords` are for Python, and are empty if the caller
    holds the loaded data. In both, a path is under ``"data"``.
    """

    flags: Options = field(default_factory=lambda: {"data": "DATA"})
    keywords: Options = field(default_factory=dict)

    def narrowed(self, **options: Any) -> "Source":
        """Return the source of a part, such as one pair of groups."""
        return Source({**self.flags, **options}, {**self.keywords, **options})


class Door(ABC):
    """One language for options and calls. Options go by Python's keywords."""

    @abstractmethod
    def name(self, option: str) -> str:
        """Name an option within a sentence."""

    @abstractmethod
    def options(self, options: Options) -> str:
        """Write options with their values, within a sentence."""

    @abstractmethod
    def command(self, command: str) -> str:
        """Name a command within a sentence."""

    @abstractmethod
    def call(self, command: str, options: Options, source: Source | None) -> str:
        """Write a whole call, which runs as printed."""

    def stored(self, command: str, options: Options, source: Source | None) -> str:
        """Write a remedy's `command` field."""
        return SHELL.call(command, options, source)


class Shell(Door):
    def name(self, option: str) -> str:
        if option == "data":
            return "DATA"
        return f"--{_FLAGS.get(option, option).replace('_', '-')}"

    def options(self, options: Options) -> str:
        return shlex.join(
            word for pair in options.items() for word in self._words(*pair)
        )

    def command(self, command: str) -> str:
        return f"`crsim-xval {command}`"

    def call(self, command: str, options: Options, source: Source | None) -> str:
        flags = {**(source.flags if source else {}), **options}
        return f"crsim-xval {command} {self.options(flags)}"

    def _words(self, option: str, value: Any) -> list[str]:
        flag = self.name(option)
        if option == "data":
            return [f"./{value}" if value[:1] == "-" != value else value]
        if isinstance(value, bool):
            is_on_by_default = option in ("check", "xval")
            switch = f"--no-{option}" if is_on_by_default else flag
            return [switch] * (value != is_on_by_default)
        if isinstance(value, Mapping):
            value = [f"{k}={_word(v)}" for k in value for v in _several(value[k])]
        values = _several(value)
        if values and isinstance(values[0], list | tuple):  # a list for each group
            return [flag, *map(_listed, values)]
        is_single = option in _REPEATED or not isinstance(value, list | tuple)
        return [
            word
            for text in (map(_word, values) if is_single else [_listed(values)])
            for word in ([f"{flag}={text}"] if text.startswith("-") else [flag, text])
        ]


class Python(Door):
    def name(self, option: str) -> str:
        return f"`{option}`"

    def options(self, options: Options) -> str:
        return f"`{', '.join(self._keywords(options))}`"

    def command(self, command: str) -> str:
        if command not in FUNCTIONS:
            return SHELL.command(command)
        return f"`cx.{FUNCTIONS[command]}()`"

    def call(self, command: str, options: Options, source: Source | None) -> str:
        keywords = {**(source.keywords if source else {}), **options}
        data = [repr(keywords.pop("data", Blank("data")))] if source else []
        arguments = ", ".join([*data, *self._keywords(keywords)])
        return f"cx.{FUNCTIONS[command]}({arguments})"

    def _keywords(self, options: Options) -> list[str]:
        return [
            f"{name}={_word(value) if isinstance(value, float) else repr(value)}"
            for name, value in options.items()
        ]


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _word(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _listed(values: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(map(_word, values))
    return line.getvalue()


SHELL, PYTHON = Shell(), Python()
DOOR: ContextVar[Door] = ContextVar("door", default=PYTHON)


@contextmanager
def entered_by(door: Door) -> Iterator[None]:
    """Spell all advice for `door` meanwhile, in this thread alone."""
    token = DOOR.set(door)
    try:
        yield
    finally:
        DOOR.reset(token)


def shortened(options: Options) -> dict[str, Any]:
    """Leave out what is None, and use a scale's short name."""
    given = {name: value for name, value in options.items() if value is not None}
    for short, long in SHORT_SCALES.items():
        if all(given.get(name) == value for name, value in long.items()):
            del given["model"]
            given["scale"] = short
    return given


def spell(option: str | None = None, /, **options: Any) -> str:
    """Name one option, or write some with their values.

    >>> spell("drop_missing"), spell(scale="risk", horizon=Blank("T"))
    ('`drop_missing`', "`scale='risk', horizon=T`")
    >>> with entered_by(SHELL):
    ...     spell("drop_missing"), spell(scale="risk", horizon=Blank("T"))
    ('--drop-missing', '--scale risk --horizon T')
    """
    door = DOOR.get()
    return door.name(option) if option else door.options(shortened(options))


def spell_command(command: str) -> str:
    """Name a command, or the function that stands for it."""
    return DOOR.get().command(command)


def spell_call(command: str, options: Options, source: Source | None = None) -> str:
    """Write a whole call. Planning has no `source`."""
    return DOOR.get().call(command, shortened(options), source)
