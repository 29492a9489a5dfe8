"""Checks of the arguments that several functions share."""

import math
import numbers
import secrets
from collections.abc import Collection
from typing import Any

import numpy as np

from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

Seed = int | np.integer[Any] | np.random.Generator | None

MAX_RESAMPLES, MAX_SIMULATIONS = 100_000_000, 10_000_000
_SEED_RANGE = 2**31  # a drawn seed fits R's integers and every JSON reader


def positive_number(value: object, name: str) -> float:
    """Return `value` if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number above 0, not {value!r}.")
    if not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be finite and above 0, not {value}.")
    return float(value)


def whole_number(value: object, name: str, low: int, high: float = math.inf) -> int:
    """Return `value` if it is a whole number from `low` to `high`."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        number = int(value)
        if low <= number <= high:
            return number
    span = f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
    raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    """Return `value` if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}.")
    return value


def significance_level(alpha: object) -> float:
    """Return `alpha` if it lies strictly between 0 and 0.5."""
    if not isinstance(alpha, numbers.Real) or not 0 < float(alpha) < 0.5:
        raise InputError(
            f"{spell('alpha')} must lie between 0 and 0.5, not {alpha!r}; 0.05 is "
            "usual."
        )
    return float(alpha)


def resample_count(n_resamples: object, alpha: float) -> int:
    """Return `n_resamples` if it is enough to have an `alpha` quantile."""
    name = spell("n_resamples")
    count = whole_number(n_resamples, name, 1, MAX_RESAMPLES)
    if count * alpha < 1 - 1e-9:
        raise InputError(
            f"{name} = {count} is too few for alpha = {alpha:g}. Use at least "
            f"{math.ceil(1 / alpha - 1e-9):,}, and many more for a stable decision."
        )
    return count


def simulation_count(n_simulations: object) -> int:
    """Validate `n_simulations`."""
    return whole_number(n_simulations, spell("n_simulations"), 1, MAX_SIMULATIONS)


def resolve_seed(rng: Seed) -> int:
    """Reduce `rng` to an integer that can be reported and that repeats the run."""
    if rng is None:
        return secrets.randbelow(_SEED_RANGE)
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(_SEED_RANGE))
    return whole_number(rng, spell("rng"), 0)


def stream(seed: int, *key: int) -> np.random.Generator:
    """Return the generator for one piece of work, whoever runs it and when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
