"""Do one cause's events follow the person-time? The test, and the departure's size.

Given their number, the events of a constant intensity are multinomial over bins, with
probabilities in proportion to person-time. So the null needs no estimate, and a
resample costs the same whatever the number of subjects.
"""

from dataclasses import dataclass

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval.diagnostics.time_on_test import Bins
from crsim_xval.resampling.multinomial import Multinomial

FEWEST_EVENTS = 3
_TREND_WEIGHT = 2 / 3  # gives the statistic's two parts about the same upper tail
_PLAINLY_LARGE = 0.02  # a p-value above this needs fewer resamples than were asked for
_FEWEST_EXCEEDANCES = 50
_LARGEST_BATCH = 500  # stays in the processor's cache


def can_test(bins: Bins) -> bool:
    """Say whether there are events enough, and more than one bin to spread them."""
    return len(bins.events) > 1 and bool(bins.events.sum() >= FEWEST_EVENTS)


class Statistic:
    """Measure how far counts of `total` events are from the `shares` of person-time.

    It is the larger of an Anderson-Darling distance, which sees any shape, and a
    weighted likelihood ratio against a power of the person-time, which sees a steady
    rise or fall sooner.
    """

    def __init__(self, total: int, shares: Floats) -> None:
        edges = np.append(0, np.cumsum(shares))
        inner, widths = edges[1:-1], (shares[:-1] + shares[1:]) / 2
        self.total, self.expected = total, total * inner
        self.weights = widths / (inner * (1 - inner)) / total
        integral = edges * (1 - np.log(np.maximum(edges, 1e-300)))  # of -log(u)
        self.logs = np.diff(integral) / shares / total

    def __call__(self, events: Ints) -> Floats:
        """Take counts with the bins on their last axis."""
        gaps = np.cumsum(events, axis=-1)[..., :-1] - self.expected
        distance = np.square(gaps, out=gaps) @ self.weights
        mean_log = np.maximum(events @ self.logs, 1e-300)
        trend = 2 * self.total * (mean_log - 1 - np.log(mean_log))
        larger: Floats = np.maximum(distance, _TREND_WEIGHT * trend)
        return larger


def curve_statistic(bins: Bins) -> float:
    """Return the observed statistic, or NaN if the bins cannot be tested."""
    return _best_reading(bins)[0] if can_test(bins) else np.nan


def _best_reading(bins: Bins) -> tuple[float, Floats]:
    """Where readings of the censoring times differ, the best fit gets the benefit."""
    readings = [row / row.sum() for row in bins.exposure if row.min() > 0]
    total = int(bins.events.sum())
    distances = [float(Statistic(total, shares)(bins.events)) for shares in readings]
    return min(distances) / bins.dispersion, readings[int(np.argmin(distances))]


def enough_exceedances(n_resamples: int) -> int:
    """Return the number of extreme resamples at which resampling stops."""
    return max(_FEWEST_EXCEEDANCES, round(_PLAINLY_LARGE * n_resamples))


def curve_pvalue(bins: Bins, n_resamples: int, rng: np.random.Generator) -> float:
    """Return the Monte Carlo p-value, or NaN if the bins cannot be tested.

    Resampling stops early once the p-value is plainly large, by the rule of Besag and
    Clifford (1991), which keeps it valid.
    """
    if not can_test(bins):
        return np.nan
    observed, shares = _best_reading(bins)
    observed *= 1 - 1e-9

    total = int(bins.events.sum())
    statistic, null = Statistic(total, shares), Multinomial(total, shares)
    enough = enough_exceedances(n_resamples)
    done = exceedances = 0
    while done < n_resamples:
        size = min(2 * enough, _LARGEST_BATCH, n_resamples - done)
        resampled = null.draw(size, rng)
        running = exceedances + np.cumsum(statistic(resampled) >= observed)
        if running[-1] >= enough:
            return enough / (done + 1 + int(np.searchsorted(running, enough)))
        done, exceedances = done + size, int(running[-1])
    return (exceedances + 1) / (n_resamples + 1)


def adjusted_pvalues(pvalues: Floats) -> Floats:
    """Control the family-wise error by the Holm-Šidák rule. NaN stays NaN."""
    tested = np.count_nonzero(~np.isnan(pvalues))
    order = np.argsort(pvalues)[:tested]
    adjusted = np.full(len(pvalues), np.nan)
    steps = 1 - (1 - pvalues[order]) ** np.arange(tested, 0, -1)
    adjusted[order] = np.maximum.accumulate(steps)
    return adjusted


@dataclass(frozen=True, kw_only=True)
class Departure:
    """The intensity after `split`, about half-way in person-time, over that before."""

    split: float = np.nan
    ratio: float = np.nan
    interval: tuple[float, float] = (np.nan, np.nan)
    shape: str | None = None


def measure_departure(bins: Bins, alpha: float) -> Departure:
    """Compare the late intensity with the early, with an exact binomial interval."""
    from scipy.special import betaincinv

    if not can_test(bins):
        return Departure()
    shares = bins.exposure[0] / bins.exposure[0].sum()
    accrued = np.cumsum(shares)[:-1]
    cut = int(np.argmin(np.abs(accrued - 0.5)))
    early, late = bins.events[: cut + 1].sum(), bins.events[cut + 1 :].sum()
    late_share = np.array(
        [
            late / (early + late),
            betaincinv(late, early + 1, alpha / 2) if late else 0,
            betaincinv(late + 1, early, 1 - alpha / 2) if early else 1,
        ]
    )
    with np.errstate(divide="ignore"):
        odds = late_share / (1 - late_share)
    ratio, low, high = (odds * accrued[cut] / (1 - accrued[cut])).tolist()
    return Departure(
        split=float(bins.ends[cut]),
        ratio=ratio,
        interval=(low, high),
        shape=_shape(bins.events, shares),
    )


def _shape(events: Ints, shares: Floats) -> str:
    """Name the pattern of the intensity over thirds of the person-time."""
    edges = np.append(0, np.cumsum(shares))
    reached = np.interp(np.linspace(0, 1, 4), edges, np.append(0, np.cumsum(events)))
    first, middle, last = np.sqrt(np.diff(reached))  # roots have about equal noise
    rise, further = middle - first, last - middle
    if rise * further < 0 and min(abs(rise), abs(further)) > abs(last - first) / 2:
        return "hump" if rise > 0 else "bathtub"
    return "rising" if last > first else "falling"
