"""Read an answer that may have any form, and measure its distance from ours."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arrays import Floats
from crsim_xval.xval.tolerances import ROUNDING

EFFECTS = (None, "none", "p-value", "decision")  # from unknown to worst
_LEFT_OUT = "not in the implementation's answer"


class NotChecked(Exception):
    """A check cannot be made; the message says why."""


class Declined(NotChecked):
    """The implementation does not cover the case."""


class BadAnswer(Exception):
    """The implementation answered in the wrong form, or not at all."""


class CallFailed(BadAnswer):
    """The implementation stopped with an error, in `function`."""

    def __init__(self, function: str, message: str) -> None:
        super().__init__(message)
        self.function = function


@dataclass(frozen=True)
class Gap:
    """A difference, what it may be, and the values behind it.

    `effect` says what it does to the test, if it is known: one of `EFFECTS`.
    """

    difference: float
    tolerance: float
    detail: str
    effect: str | None = None


def widest(gaps: Iterable[Gap]) -> Gap:
    """Return the gap that uses most of its tolerance."""
    return max(gaps, key=lambda gap: gap.difference / gap.tolerance)


def field(answer: Any, key: str) -> Any:
    """Return a field. One that is left out is not checked."""
    if not hasattr(answer, "keys"):
        raise BadAnswer(f"expected named fields, not {_shown(answer)}")
    if key not in answer or answer[key] is None:
        raise NotChecked(_LEFT_OUT)
    return answer[key]


def field_of_each(answers: list[Any], key: str) -> list[Any]:
    """Return a field of every answer. A gap in some must not hide the others."""
    found = []
    for answer in answers:
        with suppress(NotChecked):
            found.append(field(answer, key))
    if not found:
        raise NotChecked(_LEFT_OUT)
    if len(found) < len(answers):
        raise BadAnswer(f"`{key}` is in {len(found)} of {len(answers)}, not in all")
    return found


def items(answer: Any, count: int, what: str) -> list[Any]:
    """Return the `count` items of a list, which in R may well have names."""
    if isinstance(answer, Mapping):
        answer = list(answer.values())
    if not isinstance(answer, list | tuple | np.ndarray) or len(answer) != count:
        raise BadAnswer(f"expected a list of {count} {what}, not {_shown(answer)}")
    return list(answer)


def numbers(answer: Any, where: str, size: int | None = None) -> Floats:
    """Return the numbers in nested lists, in order."""
    try:
        values = np.concatenate([np.empty(0), *_arrays(answer)])
    except (TypeError, ValueError, OverflowError, RecursionError):
        raise BadAnswer(f"{where}: expected numbers, not {_shown(answer)}") from None
    if size is not None and len(values) != size:
        raise BadAnswer(f"{where}: expected {size:,} numbers, not {len(values):,}")
    return values


def _arrays(answer: Any) -> Iterator[Floats]:
    if isinstance(answer, Mapping):
        answer = list(answer.values())
    if isinstance(answer, list | tuple) and answer and not np.isscalar(answer[0]):
        for item in answer:
            yield from _arrays(item)
    else:
        yield np.asarray(answer).astype(float, casting="same_kind").ravel()


def compare(
    ours: Any, theirs: Any, where: str, tolerance: float, floor: ArrayLike = 0.0
) -> Gap:
    """Return the largest difference, relative to our value or to `floor` if larger.

    The floor is the quantity's natural size, for values that may be 0 or cancel.
    """
    mine = numbers(ours, where)
    other = numbers(theirs, where, len(mine))
    same = (mine == other) | (np.isnan(mine) & np.isnan(other))
    if same.all():
        return Gap(0.0, tolerance, "")
    with np.errstate(all="ignore"):
        relative = np.abs(mine - other) / np.maximum(np.abs(mine), floor)
    relative = np.where(same, 0, np.where(np.isnan(relative), np.inf, relative))
    worst = int(relative.argmax())
    if len(mine) > 1:
        where += f", value {worst + 1:,} of {len(mine):,}"
    values = f"ours {mine[worst]:.12g}, theirs {other[worst]:.12g}"
    return Gap(float(relative[worst]), tolerance, f"{where}: {values}")


def within(ours: float, theirs: float, limits: tuple[float, float], where: str) -> Gap:
    """Return the gap of two p-values, where ours must lie between `limits`."""
    room = limits[1] - theirs if ours > theirs else theirs - limits[0]
    difference = math.inf if math.isnan(ours - theirs) else abs(ours - theirs)
    detail = f"{where}: ours {ours:.4g}, theirs {theirs:.4g}"
    return Gap(difference, room if room > 0 else ROUNDING, detail)


def with_effect(gap: Gap, ours: float, theirs: float, alpha: float) -> Gap:
    """Grade the gap of two p-values."""
    if gap.difference <= gap.tolerance:
        return replace(gap, effect="none")
    is_same = (ours < alpha) == (theirs < alpha)
    return replace(gap, effect="p-value" if is_same else "decision")


def equal(ours: Any, theirs: Any, where: str, effect: str | None = None) -> Gap:
    """Compare what is either the same or not, such as names and decisions."""
    differs = bool(ours != theirs)
    detail = f"{where}: ours {ours!r}, theirs {theirs!r}"
    return Gap(float(differs), ROUNDING, detail * differs, effect if differs else None)


def _shown(answer: Any) -> str:
    if isinstance(answer, list | tuple | Mapping):
        return f"a {type(answer).__name__} of {len(answer):,}"
    return repr(answer)[:60]
