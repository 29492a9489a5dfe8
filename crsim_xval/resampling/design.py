"""A study design: the true intensities and how follow-up ends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arguments import positive_number, whole_number
from crsim_xval._arrays import Floats
from crsim_xval.errors import InputError
from crsim_xval.estimators.censoring import CensoringLaw


@dataclass(frozen=True, eq=False)
class Design:
    """Validated constant intensities, shape (2, causes), and each group's censoring."""

    intensities: Floats
    horizon: float | None
    laws: tuple[CensoringLaw, ...]

    @property
    def exit_rates(self) -> Floats:
        """The intensities, with dropout as a last cause."""
        return np.column_stack([self.intensities, [law.rate for law in self.laws]])


def make_design(
    intensities: ArrayLike, horizon: float | None, censoring_rate: ArrayLike
) -> Design:
    """Validate the arguments that `simulate`, `power` and `sample_size` share."""
    rates = _by_group(intensities, "intensities", "[[0.001, 0.002], [0.001, 0.003]]")
    dropout = _rates(censoring_rate, "censoring_rate")
    if dropout.shape not in ((), (1,), (2,)):
        raise InputError("censoring_rate must be one rate, or one a group.")
    dropout = np.broadcast_to(dropout, 2)
    if horizon is not None:
        horizon = positive_number(horizon, "horizon")
    elif np.any(rates.sum(axis=1) + dropout == 0):
        raise InputError(
            "A group with no intensity would be followed for ever. Give a horizon."
        )
    laws = tuple(CensoringLaw.fixed(horizon, float(rate)) for rate in dropout)
    return Design(rates, horizon, laws)


def intensities_from_risks(risks: ArrayLike, horizon: float | None) -> Floats:
    """Return the constant intensities that give `risks` by the horizon."""
    shares = _by_group(risks, "risks", "[[0.3, 0.1], [0.3, 0.1]]")
    if horizon is None:
        raise InputError("risks (--risks) are by a time: give --horizon.")
    total = shares.sum(axis=1, keepdims=True)
    if total.max() > 1 - 1e-12:
        raise InputError(
            "A group's risks (--risks) must add up to less than 1, as its causes "
            f"compete; group {total.argmax() + 1}'s add up to {total.max():g}. "
            "For 30%, give 0.3."
        )
    hazard = -np.log1p(-total) / positive_number(horizon, "horizon")
    return np.asarray(hazard * (shares / np.maximum(total, 1e-300)))


def group_sizes(n: int | Sequence[int] | None, most: int) -> tuple[int, int]:
    """Validate `n`: one size for both groups, or one for each."""
    sizes = np.atleast_1d(np.asarray(n, dtype=object))
    if sizes.shape not in ((1,), (2,)):
        raise InputError("n must be the two group sizes, such as [200, 300].")
    return whole_number(sizes[0], "n", 1, most), whole_number(sizes[-1], "n", 1, most)


def _by_group(value: ArrayLike, name: str, example: str) -> Floats:
    table = _rates(value, name)
    if table.ndim != 2 or len(table) != 2 or table.size == 0:
        raise InputError(
            f"{name} needs one list a group, each with one number a cause, "
            f"such as {example}."
        )
    return table


def _rates(value: ArrayLike, name: str) -> Floats:
    try:
        rates = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must hold numbers, and as many for each group; not {value!r}."
        ) from None
    if not np.all((rates >= 0) & (rates < np.inf)):
        raise InputError(f"{name} must be finite and not negative; not {value!r}.")
    return rates
