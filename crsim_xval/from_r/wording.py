"""Put advice into R's words: arguments for flags, and calls for commands."""

import dataclasses
import inspect
import json
import re
from ast import literal_eval
from collections.abc import Mapping
from typing import Any, get_args

import crsim_xval as cx
from crsim_xval import _choices
from crsim_xval.messages.remedy import Remedy
from crsim_xval.pooling.comparison import PairComparison

_FUNCTIONS = {
    "test": "similarity_test",
    "check": "check_constant_hazards",
    "margins": "smallest_margins",
    "pool": "pool_groups",
    "power": "power",
    "sample-size": "sample_size",
}
_ARGUMENTS = {"resamples": "n_resamples", "simulations": "n_simulations", "rng": "seed"}
_ARGUMENTS |= {"where": "subset"}
_PROSE_FIELDS = {"message", "reason", "notes"}
_IN_FORMULA = {
    "time": "the time in `formula`",
    "status": "the status in `formula`",
    "group": "the right side of `formula`",
    "entry": "`Surv(entry, exit, status)`",
    "start": "`Surv(end, status, origin = start)`",
    "events": "`Surv(time, cbind(a, b))`",
    "event-times": "`Surv(cbind(time_a, time_b), cbind(a, b))`",
    "event-dates": "`Surv(end, cbind(date_a, date_b), origin = start)`",
    "cause-column": "`Surv(time, status, cause = column)`",
}
_PHRASES = {
    r"\b(\w+) \(--[a-z-]+\)(?<!horizon\))": lambda found: f"--{found[1].lower()}",
    r"--start and --end": "--start",
    r"each censoring code with its own --censored": "all censoring codes in --censored",
    r"--model CAUSE=FAMILY,\.\.\.": '`model = c(CAUSE = "FAMILY", ...)`',
    r"--compare A,B": '`compare = c("A", "B")`',
    r"--drop-missing": "`drop_missing = TRUE`",
    r"--uncensored": "`uncensored = TRUE`",
    r"--no-(check|xval)": r"`\1 = FALSE`",
    r" \(--json\)|, or give counts \(--counts\)": "",
    r"`crsim-xval (test|check|margins|pool)`": lambda found: (
        f"`{_FUNCTIONS[found[1]]}()`"
    ),
}
_CHOICES = "|".join(
    word
    for name in dir(_choices)
    for word in get_args(getattr(_choices, name))
    if isinstance(word, str)
)
_QUOTED = r"'(?:[^'\\]|\\.)*'|\"(?:[^\"\\]|\\.)*\""
_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_LISTED = rf"(?:{_NUMBER}|[A-Z][A-Z\d]*)"
_VALUE = rf"{_QUOTED}|(?:{_CHOICES}|up|down|nearest|{_LISTED}(?:,{_LISTED})*)(?![\w=-])"
# Quoted text that follows no flag is the user's, and is passed over.
_FLAG = re.compile(
    rf"(?<![^\s(])(?:{_QUOTED}|--([a-z][a-z_-]*)(?: ({_VALUE}))?( (?=--))?)"
)
_SEVERAL_CODES = re.compile(rf"--censored (?:{_QUOTED})(?: --censored (?:{_QUOTED}))+")
_RESERVED = "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA"


@dataclasses.dataclass(frozen=True)
class Wording:
    """Speaks to an R user. What it writes is for them to paste, and is never run.

    `written` has the arguments that read the data, in their words, and `outcome`
    what follows the entry time in their Surv().
    """

    written: Mapping[str, str]
    outcome: str = "time, status"

    def message(self, text: str) -> str:
        for pattern, phrase in _PHRASES.items():
            text = re.sub(pattern, phrase, text)  # type: ignore[call-overload]
        text = _SEVERAL_CODES.sub(_as_vector, text)
        return _FLAG.sub(self._argument, text).replace("`\0`", ", ").replace("\0", ", ")

    def call(self, name: str, options: Mapping[str, Any]) -> str:
        """Write a call of the R function that stands for Python's `name`."""
        usual = inspect.signature(getattr(cx, name)).parameters
        given = {
            _ARGUMENTS.get(key, key): _literal(item)
            for key, item in options.items()
            if item is not None and item != usual[key].default
        }
        written = dict(self.written)
        first = [written.pop(key) for key in ("formula", "data") if key in written]
        arguments = {"margin": "M"} | given | written
        named = (f"{key} = {code}" for key, code in arguments.items())
        prefix = "similarity_" if name in ("power", "sample_size") else ""
        return f"{prefix}{name}({', '.join([*first, *named])})"

    def throughout(self, value: Any) -> Any:
        """Reword all the messages and remedies in a result."""
        if isinstance(value, tuple):
            return tuple(map(self.throughout, value))
        if not dataclasses.is_dataclass(value) or isinstance(value, type):
            return value
        changes = {
            field.name: self._field(field.name, getattr(value, field.name))
            for field in dataclasses.fields(value)
            if not field.metadata
        }
        if isinstance(value, Remedy):
            function = _FUNCTIONS[value.command.split()[1]]
            changes["command"] = changes["call"] = self.call(function, value.options)
        if isinstance(value, PairComparison) and value.test:
            # The user's call reads all groups, and the whole has its own remedy.
            changes["test"] = dataclasses.replace(changes["test"], remedies=())
        return dataclasses.replace(value, **changes)

    def _field(self, name: str, value: Any) -> Any:
        if name not in _PROSE_FIELDS or value is None:
            return self.throughout(value)
        if isinstance(value, str):
            return self.message(value)
        return tuple(map(self.message, value))

    def _argument(self, found: re.Match[str]) -> str:
        flag, value, is_followed = found.groups()
        if flag is None:
            return found[0]
        joint = " with " if flag in _IN_FORMULA else "\0"
        return self._in_r(flag, value) + (joint if is_followed else "")

    def _in_r(self, flag: str, value: str | None) -> str:
        name = _ARGUMENTS.get(flag, flag.replace("-", "_"))
        if value and value[0] in "'\"":
            return f"`{self._with_text(name, _unquoted(value))}`"
        if flag in _IN_FORMULA:
            return _IN_FORMULA[flag]
        if value is None:
            return f"`{name}`"
        if "," in value:
            value = f"c({value.replace(',', ', ')})"
        elif value[0].isalpha() and value.islower():
            value = _literal(value)
        return f"`{name} = {'<time>' if value == 'T' else value}`"  # T is TRUE

    def _with_text(self, name: str, text: str) -> str:
        if name == "entry":
            return f"Surv({_symbol(text) if text else 0}, {self.outcome})"
        if name == "subset":
            column, _, wanted = text.partition("=")
            is_number = re.fullmatch(_NUMBER, wanted) and not re.match(r"0\d", wanted)
            code = wanted.removesuffix(".0") if is_number else _literal(wanted)
            return f"subset = {_symbol(column)} == {code}"
        is_column = name in ("id", "frequency", "weights", "by")
        return f"{name} = {_symbol(text) if is_column else _literal(text)}"


def _as_vector(found: re.Match[str]) -> str:
    return f"`censored = {_literal([*map(_unquoted, re.findall(_QUOTED, found[0]))])}`"


def _unquoted(quoted: str) -> str:
    try:
        return str(literal_eval(quoted))
    except (SyntaxError, ValueError):
        return quoted[1:-1]


def _symbol(name: str) -> str:
    """Write a column's name as R reads it."""
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9._]*", name) and name not in _RESERVED.split():
        return name
    return "`" + re.sub(r"[`\\]", r"\\\g<0>", name) + "`"


def _literal(value: object) -> str:
    """Write a value as R reads it. A JSON string is an R string too."""
    if isinstance(value, Mapping):
        pairs = (f"{_literal(key)} = {_literal(item)}" for key, item in value.items())
        return f"c({', '.join(pairs)})"
    if isinstance(value, list | tuple):
        items = ", ".join(map(_literal, value))
        if isinstance(value[0], list | tuple):
            return f"rbind({items})"
        return items if len(value) == 1 else f"c({items})"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return str(value).removesuffix(".0")
