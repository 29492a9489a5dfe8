"""Make times equal that differ only by floating-point noise."""

from collections.abc import Sequence

import numpy as np

from crsim_xval._arrays import Floats

_DIGITS = 6
_POWERS = 10.0 ** np.arange(23)  # those that are exact
_BLOCK = 2**16


def settle_near_ties(columns: Sequence[Floats]) -> list[Floats]:
    """Return the columns so that 0.1 + 0.2 is 0.3, among them and to any horizon.

    A time that is all but a short decimal becomes that decimal, and times that are all
    but equal become the smallest. None moves by more than a billionth of itself, unless
    its column holds short decimals in single precision, as Stata's do by default.
    """
    if all(np.array_equal(c, np.rint(c), equal_nan=True) for c in columns):
        return list(columns)
    times = np.concatenate(columns)
    ordinary = np.isfinite(times) & (times > 0)
    if not ordinary.any():
        return list(columns)
    values = times[ordinary]
    typical = float(np.quantile(values[:: len(values) // _BLOCK + 1], 0.5))

    def noise(times: Floats) -> Floats:
        # A difference of ages or years is as uncertain as they are, however small.
        return np.asarray(np.clip(1e-12 * typical, 1e-12 * times, 1e-9 * times))

    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        short = _shortened(block)
        np.copyto(block, short, where=np.abs(block - short) <= noise(block))

    ordered = np.sort(values)
    gaps = np.diff(ordered)
    near = np.flatnonzero((gaps > 0) & (gaps <= 1e-9 * ordered[1:]))
    near = near[gaps[near] <= noise(ordered[near])]
    if len(near):
        lower, upper = ordered[near], ordered[near + 1]
        is_first = np.append(True, lower[1:] != upper[:-1])
        smallest = np.maximum.accumulate(np.where(is_first, lower, 0))
        found = np.minimum(np.searchsorted(upper, values), len(upper) - 1)
        moved = upper[found] == values
        values[moved] = smallest[found[moved]]
    times[ordinary] = values
    return [_as_typed(column) for column in np.split(times, len(columns))]


def settle_time(time: float, columns: Sequence[Floats]) -> float:
    """Treat a time that is compared with settled `columns` as one of their own.

    >>> settle_time(0.7 - 0.4, [])
    0.3
    """
    if not 1e-300 < time < np.inf:
        return time
    noise = 1e-12 * time
    for column in (_shortened(np.array([time])), *columns):
        if len(near := column[(column >= time - noise) & (column <= time + noise)]):
            return float(near[0])
    return time


def _shortened(times: Floats) -> Floats:
    """Round positive times to a few digits, or else to whole numbers."""
    decimals = _DIGITS - 1 - np.floor(np.log10(times)).astype(int)
    scale = _POWERS[np.clip(decimals, 0, len(_POWERS) - 1)]
    short: Floats = np.rint(times * scale) / scale
    return short


def _as_typed(column: Floats) -> Floats:
    """Undo single precision, if it explains every time of the column."""
    usable = (column > 1e-30) & (column < 1e30)
    for rows in (slice(100), slice(None)):
        times = column[rows][usable[rows]]
        short = _shortened(times)
        if not np.array_equal(short.astype(np.float32), times):
            return column
    column[usable] = short
    return column
