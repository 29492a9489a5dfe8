"""What the user says about a table, checked before a long file is read."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from crsim_xval._arguments import one_of, positive_number
from crsim_xval.data.limits import MAX_CAUSES
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

ROUNDINGS = ("up", "down", "nearest")
_CHOICES = {"decimal": (".", ","), "copies": ("once", "add"), "rounded": ROUNDINGS}
_NEEDS = {
    "start": "end",
    "end": "start",
    "event_times": "events",
    "event_dates": "start",
    "copies": "id",
}
_EXCLUDES = {
    "status": ("events", "event_dates"),
    "cause_column": ("events", "event_dates"),
    "events": ("event_dates",),
    "event_times": ("time", "start"),
}


@dataclass(kw_only=True)
class Options:
    """The keywords of `load`, and `by` for subgroups. None asks for the default."""

    time: str | None = None
    status: str | None = None
    group: str | None = None
    entry: str | None = None
    censored: Sequence[object] | None = None
    uncensored: bool = False
    start: str | None = None
    end: str | None = None
    date_format: str | None = None
    events: Sequence[str] | None = None
    event_times: Sequence[str] | None = None
    event_dates: Sequence[str] | None = None
    cause_column: str | None = None
    where: Any = None  # becomes a mapping from each column to its wanted values
    id: str | None = None
    copies: str | None = None
    frequency: str | None = None
    weights: str | None = None
    adjust: Sequence[str] | None = None
    cluster: str | None = None
    cause_names: Any = None  # these two become mappings from old names to new
    group_names: Any = None
    time_unit: str | None = None
    rounded: str | None = None
    by: str | None = None
    compare: Sequence[object] | None = None
    horizon: float | None = None
    drop_missing: bool = False
    missing: Sequence[object] | None = None
    sheet: str | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self) if field.type == str | None):
            if (value := getattr(self, name)) is not None:
                setattr(self, name, str(value))
        for name in ("censored", "compare", "missing"):
            setattr(self, name, as_list(getattr(self, name)))
        for name in ("events", "event_times", "event_dates"):
            if (columns := as_list(getattr(self, name))) is not None:
                if not 1 <= len(columns) <= MAX_CAUSES:
                    raise InputError(
                        f"{spell(name)} must name from 1 to {MAX_CAUSES} columns."
                    )
                setattr(self, name, list(map(str, columns)))
        self.adjust = [str(name) for name in as_list(self.adjust) or ()] or None
        self.where = _conditions(self.where)
        for name in ("cause_names", "group_names"):
            setattr(self, name, _new_names(getattr(self, name), name))
        self._check_values()
        self._check_columns()

    @property
    def given(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        return {k: v for k, v in vars(self).items() if v not in (None, False, {})}

    def _check_columns(self) -> None:
        given = set(self.given)
        if {"start", "time"} <= given:
            raise InputError(
                f"Give either {spell('time')}, or {spell('start')} and {spell('end')}; "
                "not both."
            )
        for name, needed in _NEEDS.items():
            if name in given and needed not in given:
                raise InputError(
                    f"{spell(name)} and {spell(needed)} go together. Give both."
                )
        for a, b in ((a, b) for a, others in _EXCLUDES.items() for b in others):
            if {a, b} <= given:
                raise InputError(f"Give either {spell(a)} or {spell(b)}; not both.")
        if self.event_times and len(self.event_times) != len(self.events or ()):
            raise InputError(
                f"{spell('event_times')} must name one column for each of "
                f"{spell('events')}, in its order."
            )
        if self.date_format is not None and self.start is None:
            raise InputError(
                f"{spell('date_format')} applies only to {spell('start')} and "
                f"{spell('end')}. Give them too."
            )

    def _check_values(self) -> None:
        for name in ("uncensored", "drop_missing"):
            if not isinstance(switch := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {switch!r}.")
        if self.censored is not None and (self.uncensored or not self.censored):
            raise InputError(
                f"Give either {spell('censored')} with a status, or "
                f"{spell('uncensored')}."
            )
        if (self.events or self.event_dates) and (self.censored or self.uncensored):
            raise InputError(
                f"With {spell('events' if self.events else 'event_dates')}, a row that "
                f"marks no cause is censored. Leave out {spell('censored')} and "
                f"{spell('uncensored')}."
            )
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None:
                one_of(value, spell(name), choices)
        if self.horizon is not None:
            positive_number(self.horizon, "horizon")


KEYWORDS = tuple(field.name for field in fields(Options) if field.name != "by")


def check_keywords(keywords: Iterable[str]) -> None:
    """Refuse a keyword that `load` lacks, as Python would."""
    if unknown := [keyword for keyword in keywords if keyword not in KEYWORDS]:
        raise TypeError(f"got an unexpected keyword argument {unknown[0]!r}")


def as_list(values: object) -> list[object] | None:
    """Let an option take one value or several."""
    if values is None:
        return None
    if isinstance(values, Iterable) and not isinstance(values, str | bytes):
        return list(values)
    return [values]


def _new_names(names: object, option: str) -> dict[str, str]:
    """Read a mapping, or texts of the form OLD=NEW."""
    if isinstance(names, Mapping):
        pairs = list(names.items())
    else:  # the sign in a name such as ">=65" is not the one
        texts = map(str, as_list(names) or ())
        pairs = [(*re.split("(?<![<>])=", text, maxsplit=1), "")[:2] for text in texts]
    found = {
        str(old).strip(): str(new).strip() for old, new in pairs if new is not None
    }
    if len(found) < len(pairs) or not all(found.values()):
        example = spell(**{option: {"1": "first", "2": "second"}})
        raise InputError(
            f"{spell(option)} takes each old name once, with a new one: {example}."
        )
    return found


def _conditions(where: object) -> dict[str, list[object]]:
    if isinstance(where, Mapping):
        return {str(name): as_list(value) or [""] for name, value in where.items()}
    conditions: dict[str, list[object]] = {}
    for condition in as_list(where) or ():
        name, sign, value = str(condition).partition("=")
        if not (isinstance(condition, str) and name and sign) or name[-1] in "<>!":
            raise InputError(
                f"{spell('where')} takes COL=VALUE, not {str(condition)[:60]!r}. It "
                "compares values and evaluates nothing: put any other condition in a "
                "column."
            )
        conditions.setdefault(name.strip(), []).append(value)
    return conditions
