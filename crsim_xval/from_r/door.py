"""Spell advice in R. What is written here is for users to paste, and is never run."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from crsim_xval.data.options import as_list
from crsim_xval.messages.doors import FUNCTIONS, SHELL, Blank, Door, Options, Source

_FUNCTIONS = {
    name: FUNCTIONS[name] for name in ("test", "check", "margins", "pool", "report")
} | {"power": "similarity_power", "sample-size": "similarity_sample_size"}
_ARGUMENTS = {"rng": "seed", "where": "subset"}
_COLUMNS = ("id", "frequency", "weights", "by", "cluster")
# The keywords of `load` that are a part of the formula in R, and their names in prose.
_IN_FORMULA = {
    "time": ("time", "the time in `formula`"),
    "status": ("status", "the status in `formula`"),
    "group": ("group", "the right side of `formula`"),
    "entry": ("entry", "`Surv(entry, exit, status)`"),
    "start": ("start", "`Surv(end, status, origin = start)`"),
    "end": ("time", "its `end`"),
    "events": ("status", "`Surv(time, cbind(a, b))`"),
    "event_times": ("time", "`Surv(cbind(time_a, time_b), cbind(a, b))`"),
    "event_dates": ("status", "`Surv(end, cbind(date_a, date_b), origin = start)`"),
    "cause_column": ("cause_column", "`Surv(time, status, cause = column)`"),
}
_IN_SURV = {"entry": "", "time": "", "status": ""}
_IN_SURV |= {"start": "origin = ", "cause_column": "cause = "}


@dataclass(frozen=True)
class RDoor(Door):
    """Holds the user's own code: for each argument that reads the data, each part of
    the formula, and each column. `reading` has the keywords of `load` that they gave.
    """

    arguments: Mapping[str, str] = field(default_factory=dict)
    terms: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    reading: Options = field(default_factory=dict)

    def name(self, option: str) -> str:
        if option in _IN_FORMULA:
            return _IN_FORMULA[option][1]
        return f"`{_ARGUMENTS.get(option, option)}`"

    def options(self, options: Options) -> str:
        parts = {key: options[key] for key in options if key in _IN_FORMULA}
        others = self._arguments({k: options[k] for k in options if k not in parts})
        spans = filter(None, [parts and self._formula(parts), _named(others)])
        return " with ".join(f"`{span}`" for span in spans)

    def command(self, command: str) -> str:
        name = _FUNCTIONS.get(command)
        return f"`{name}()`" if name else SHELL.command(command)

    def call(self, command: str, options: Options, source: Source | None) -> str:
        written = dict(self.arguments if source else {})
        first = [written.pop(key) for key in ("formula", "data") if source]
        # Only a pair or a subgroup of their data adds to what they wrote.
        part = {k: source.flags.get(k) for k in ("compare", "where") if source}
        narrowed = {k: v for k, v in part.items() if v and v != self.reading.get(k)}
        own = self._arguments({**options, **narrowed})
        named = _named(own | {k: v for k, v in written.items() if k not in own})
        return f"{_FUNCTIONS[command]}({', '.join([*first, named])})"

    stored = call

    def _arguments(self, options: Options) -> dict[str, str]:
        return {_ARGUMENTS.get(k, k): self._value(k, v) for k, v in options.items()}

    def _value(self, option: str, value: Any) -> str:
        if option == "where":
            return self._subset(value)
        if option == "adjust":
            return f"~ {' + '.join(map(self._column, value))}"
        if option == "compare":
            value = [*map(str, value)]  # a name needs its quotes, even as a blank
        return self._column(value) if option in _COLUMNS else _literal(value)

    def _formula(self, options: Options) -> str:
        terms = {"time": "time", "status": "status", **self.terms}
        terms |= {_IN_FORMULA[k][0]: self._column(v) for k, v in options.items()}
        surv = ", ".join(_IN_SURV[key] + terms[key] for key in _IN_SURV if key in terms)
        return f"Surv({surv})" + (f" ~ {terms['group']}" if "group" in options else "")

    def _subset(self, where: Mapping[str, Any]) -> str:
        """Narrow the user's own subset, which is a column of the table that R sent."""
        own = self.reading.get("where", {})
        conditions = [_bracketed(self._column(column)) for column in own]
        for column, wanted in where.items():
            if column not in own:
                values = [*map(_typed, as_list(wanted) or ())]
                name, sign = self._column(column), "%in%" if values[1:] else "=="
                conditions.append(f"{_bracketed(name)} {sign} {_literal(values)}")
        return " & ".join(conditions)

    def _column(self, name: Any) -> str:
        if isinstance(name, list | tuple):
            return f"cbind({', '.join(map(self._column, name))})"
        if isinstance(name, Blank) or not name:
            return name or "0"  # Surv(0, time, status) says that there is no entry
        escaped = name.replace("\\", "\\\\").replace("`", "\\`")
        return self.columns.get(name, f"`{escaped}`")


def _named(arguments: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {code}" for name, code in arguments.items())


def _bracketed(code: str) -> str:
    return code if re.fullmatch(r"[\w.]+|`[^`]*`", code) else f"({code})"


def _typed(label: object) -> object:
    """Take a label for a number if it is written as one: 1.5, but not 007."""
    is_number = re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", str(label))
    return Blank(label) if is_number else label


def _literal(value: object) -> str:
    """Write a value as R reads it. A JSON string is an R string too."""
    if isinstance(value, Blank):
        return "<time>" if value == "T" else value  # T would run, as TRUE
    if isinstance(value, Mapping):
        return f"c({_named({_literal(k): _literal(v) for k, v in value.items()})})"
    if isinstance(value, list | tuple):
        items = ", ".join(map(_literal, value))
        if value and isinstance(value[0], list | tuple):
            return f"rbind({items})"
        return items if len(value) == 1 else f"c({items})"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return str(value).removesuffix(".0")
