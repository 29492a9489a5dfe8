"""The truth that `simulate`, `power` and `sample_size` share: events and follow-up."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arguments import positive_number, whole_number
from crsim_xval._arrays import Floats
from crsim_xval._text import listing
from crsim_xval.data.containers import Data
from crsim_xval.errors import InputError
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.estimators.constant import cumulative_incidence
from crsim_xval.messages.doors import spell
from crsim_xval.resampling.courses import Course, pilot_course, read_pilot, weibull

_SHAPES = (0.05, 20)


@dataclass(frozen=True, eq=False)
class Design:
    """Two groups, followed from time 0.

    Attributes
    ----------
    intensities, course
        Constant intensities, shape (2, causes); or else the course of the risks.
    law
        The planned follow-up: until one time, or as in the pilot.
    accrual
        The length of even entry, and the follow-up after it. It can cut `law` short.
    dropout
        Each group's rate.
    settings
        The keywords that state all this.
    """

    causes: tuple[str, ...]
    intensities: Floats | None
    course: Course | None
    horizon: float | None
    law: CensoringLaw
    accrual: tuple[float, float] | None
    dropout: Floats
    pilot: Data | None
    settings: Mapping[str, Any]

    @property
    def end(self) -> float:
        """The longest follow-up, which may be infinite."""
        return float(self.law.times[-1])

    @property
    def exit_rates(self) -> Floats:
        """The constant intensities, with dropout as a last cause."""
        assert self.intensities is not None
        return np.column_stack([self.intensities, self.dropout])

    def risks(self, times: Floats) -> Floats:
        """Return the true risks, with the shape (2, causes, times)."""
        if self.course:
            return self.course.at(times)
        own = self.exit_rates[:, :-1, None]
        return cumulative_incidence(own, own.sum(axis=1, keepdims=True), times)

    def followed(self, times: Floats) -> Floats:
        """Return each group's chance of not being censored before `times`."""
        ended = np.append(0, np.cumsum(self.law.probabilities))
        planned = 1 - ended[np.searchsorted(self.law.times, times)]
        if self.accrual:
            planned *= np.minimum((sum(self.accrual) - times) / self.accrual[0], 1)
        return np.asarray(planned.clip(min=0) * np.exp(-np.outer(self.dropout, times)))


def make_design(arguments: Mapping[str, Any]) -> Design:
    """Validate the design among a function's arguments."""
    given = arguments.get
    horizon = given("horizon")
    horizon = None if horizon is None else positive_number(horizon, spell("horizon"))
    accrual = _accrual(given("accrual"), given("follow_up"))
    end = min(horizon or math.inf, sum(accrual or [math.inf]))
    dropout = _one_or_each(given("censoring_rate", 0), "censoring_rate", 2, "group")
    intensities, risks = _truth(arguments)
    settings = {
        "intensities": None if intensities is None else intensities.tolist(),
        "risks": None if risks is None else risks.tolist(),
        "shape": None,
        "pilot": None,
        "horizon": horizon,
        "accrual": accrual and accrual[0],
        "follow_up": accrual and accrual[1],
        "censoring_rate": dropout.tolist(),
    }
    law, course = CensoringLaw.fixed(end), None
    if pilot := read_pilot(given("pilot"), given("reading", {})):
        course, own_law = pilot_course(pilot, horizon, end, risks)
        law = CensoringLaw.fixed(min(end, own_law.times[-1]))
        law = law if accrual or dropout.any() else own_law  # stated censoring wins
        reading = dict(pilot.source.keywords)
        settings |= {"pilot": reading.pop("data", "DATA"), **reading}
    elif risks is not None:
        assert horizon is not None
        shapes = _shapes(given("shape"), risks.shape[1])
        settings["shape"] = None if given("shape") is None else shapes.tolist()
        total = risks.sum(axis=1, keepdims=True)
        intensities = -np.log1p(-total) / horizon * (risks / np.maximum(total, 1e-300))
        if np.any(shapes != 1):
            intensities, course = None, weibull(risks, shapes, horizon)
    elif end == math.inf and not np.all(np.c_[intensities, dropout].any(axis=1)):
        raise InputError(
            "A group with no intensity would be followed for ever. "
            f"Give {spell('horizon')}."
        )
    count = len(course.risks[0] if course else np.asarray(intensities)[0])
    causes = pilot.causes if pilot else tuple(str(c + 1) for c in range(count))
    return Design(
        causes, intensities, course, horizon, law, accrual, dropout, pilot, settings
    )


def _truth(arguments: Mapping[str, Any]) -> tuple[Floats | None, Floats | None]:
    """Return the intensities and the risks, of which at most one is given."""
    names = ("intensities", "risks", "shape", "pilot")
    given = [name for name in names if arguments.get(name) is not None]
    if given == ["intensities"]:
        return _by_group(arguments, "intensities", [[0.01, 0.02], [0.01, 0.03]]), None
    if given == ["pilot"]:
        return None, None
    if given not in (["risks"], ["risks", "shape"], ["risks", "pilot"]):
        intensities, risks, shape, pilot = map(spell, names)
        raise InputError(
            f"State the truth by one of {intensities}, {risks} and {pilot}. The risks "
            f"may take their course from {shape} or from {pilot}. Found "
            f"{listing(map(spell, given)) if given else 'none of these'}."
        )
    table = _by_group(arguments, "risks", [[0.3, 0.1], [0.3, 0.1]])
    if arguments.get("horizon") is None:
        raise InputError(f"{spell('risks')} are by a time: give {spell('horizon')}.")
    if (total := table.sum(axis=1)).max() > 1 - 1e-12:
        raise InputError(
            f"A group's {spell('risks')} must add up to less than 1, as its causes "
            f"compete; group {total.argmax() + 1}'s add up to {total.max():g}. "
            "For 30%, give 0.3."
        )
    return None, table


def _accrual(accrual: Any, follow_up: Any) -> tuple[float, float] | None:
    if accrual is None and follow_up is None:
        return None
    if accrual is None or follow_up is None:
        raise InputError(
            f"{spell('accrual')} and {spell('follow_up')} go together: subjects enter "
            "over the first, and the study ends the second later. If all are followed "
            f"equally long, give {spell('horizon')} alone."
        )
    later = 0.0 if follow_up == 0 else positive_number(follow_up, spell("follow_up"))
    return positive_number(accrual, spell("accrual")), later


def _shapes(shape: ArrayLike | None, count: int) -> Floats:
    shapes = _one_or_each(1 if shape is None else shape, "shape", count, "cause")
    if shapes.min() < _SHAPES[0] or shapes.max() > _SHAPES[1]:
        raise InputError(
            f"{spell('shape')} must be from {_SHAPES[0]} to {_SHAPES[1]}, not "
            f"{shape!r}. Below 1 an intensity falls, and above 1 it rises."
        )
    return shapes


def group_sizes(n: int | Sequence[int] | None, most: int) -> tuple[int, int]:
    """Validate `n`: one size for both groups, or one for each."""
    sizes, name = np.atleast_1d(np.asarray(n, dtype=object)), spell("n")
    if sizes.shape not in ((1,), (2,)):
        raise InputError(f"Give one or two group sizes, as in {spell(n=[200, 300])}.")
    return whole_number(sizes[0], name, 1, most), whole_number(sizes[-1], name, 1, most)


def _by_group(arguments: Mapping[str, Any], name: str, example: object) -> Floats:
    table = _rates(arguments[name], name)
    if table.ndim != 2 or len(table) != 2 or table.size == 0:
        raise InputError(
            f"{spell(name)} needs one list a group, each with one number a cause, "
            f"as in {spell(**{name: example})}."
        )
    return table


def _one_or_each(value: ArrayLike, name: str, count: int, each: str) -> Floats:
    values = _rates(value, name)
    if values.shape not in ((), (1,), (count,)):
        raise InputError(f"{spell(name)} must be one number, or one a {each}.")
    return np.broadcast_to(values, count)


def _rates(value: ArrayLike, name: str) -> Floats:
    try:
        rates = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{spell(name)} must hold numbers, and as many for each group; "
            f"not {value!r}."
        ) from None
    if not np.all((rates >= 0) & (rates < np.inf)):
        raise InputError(f"{spell(name)} must be finite and not negative: {value!r}.")
    return rates
