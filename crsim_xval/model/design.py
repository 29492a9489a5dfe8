"""A study design: the true intensities and how follow-up ends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arguments import positive_number, whole_number
from crsim_xval._arrays import Floats
from crsim_xval.errors import InputError
from crsim_xval.model.censoring import CensoringLaw


@dataclass(frozen=True, eq=False)
class Design:
    """Validated constant intensities, shape (2, causes), and each group's censoring."""

    intensities: Floats
    horizon: float | None
    laws: tuple[CensoringLaw, ...]


def make_design(
    intensities: ArrayLike, horizon: float | None, censoring_rate: ArrayLike
) -> Design:
    """Validate the arguments that `simulate`, `power` and `sample_size` share."""
    rates = _rates(intensities, "intensities")
    if rates.ndim != 2 or len(rates) != 2 or rates.size == 0:
        raise InputError(
            "intensities needs one list a group, each with one intensity a cause, "
            "such as [[0.001, 0.002], [0.001, 0.003]]."
        )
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


def group_sizes(n: int | Sequence[int], most: int) -> tuple[int, int]:
    """Validate `n`: one size for both groups, or one for each."""
    sizes = np.atleast_1d(np.asarray(n, dtype=object))
    if sizes.shape not in ((1,), (2,)):
        raise InputError("n must be the two group sizes, such as [200, 300].")
    return whole_number(sizes[0], "n", 1, most), whole_number(sizes[-1], "n", 1, most)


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
