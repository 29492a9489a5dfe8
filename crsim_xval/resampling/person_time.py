"""The law of a group's person-time, given how many of its subjects had an event.

Given m events, person-time is the sum of m times that ended in the event and n - m
that did not. So its cumulants are linear in m, under any censoring law.

Where it is far from normal, it is inverted exactly: its characteristic function is the
product of those of the n times, which have closed forms, and one FFT gives its law.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammainc

from crsim_xval._arrays import Floats
from crsim_xval.estimators.censoring import CensoringLaw

Cumulants = tuple[float, float, float, float]

_ORDERS = np.arange(5.0)[:, None]
_FACTORIALS = (1, 1, 2, 6, 24)
_NEVER_REACHED = 740.0  # exp(-740) is at the end of the floating-point range
_FREQUENCIES, _TIMES_AT_ONCE = 1024, 256


@dataclass(frozen=True, eq=False)
class PersonTime:
    """One subject's time at risk, in units of ``1 / hazard``, split by how it ended.

    Attributes
    ----------
    probability : float
        The chance of the event.
    with_event, without_event : tuple
        The first four cumulants of the time, in either case.
    hazard : float
        The rate of leaving before follow-up ends, for any reason.
    """

    probability: float
    with_event: Cumulants
    without_event: Cumulants
    hazard: float

    def shape(self, events: ArrayLike, n: int) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the total's mean, deviation, skewness and excess kurtosis.

        `events` is one count, or a row of them.
        """
        m = np.asarray(events, dtype=float)
        each = np.array([self.with_event, self.without_event])
        totals = each.T @ np.array([m, n - m])
        deviation, variance = np.sqrt(totals[1]), totals[1] + 1e-100
        skewness = totals[2] / (variance * np.sqrt(variance))
        return totals[0], deviation, skewness, totals[3] / (variance * variance)

    def ratio_expansion(self, n: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Return the mean, deviation and skewness of events over person-time.

        These are unconditional, with errors of order one over the expected events.
        They follow from the martingale ``events - intensity * person-time``.
        """
        p, first, second = self.probability, self.with_event, self.without_event
        mean_time = p * first[0] + (1 - p) * second[0]
        with_event, without = (mean**2 + var for mean, var, *_ in (first, second))
        mean_square = p * with_event + (1 - p) * without
        intensity, expected = p / mean_time * self.hazard, np.multiply(n, p)
        feedback = p * mean_square / (2 * mean_time**2)
        return (
            intensity * (1 + feedback / expected),
            intensity / np.sqrt(expected),
            (1 + 3 * feedback) / np.sqrt(expected),
        )


def never_leaves(hazard: float, law: CensoringLaw) -> bool:
    """Say whether leaving before follow-up ends is too rare to ever be drawn."""
    return hazard == 0 or hazard * float(law.times[-1]) < 1e-30


def person_time(intensity: float, hazard: float, law: CensoringLaw) -> PersonTime:
    """Describe a subject who leaves at rate `hazard`, `intensity` of it by the event.

    `hazard` includes the law's dropout rate.
    """
    # The moments of order 0 to 4 on reaching the end of follow-up, ...
    if len(law.times) == 1:  # plain numbers are several times as quick
        end = min(hazard * law.times.item(), _NEVER_REACHED)
        reached = [end**order * math.exp(-end) for order in range(5)]
        tail = float(gammainc(5.0, end))
    else:
        x = np.minimum(hazard * law.times, _NEVER_REACHED)
        reached = (x**_ORDERS @ (law.probabilities * np.exp(-x))).tolist()
        tail = float(law.probabilities @ gammainc(5, x))
    # ... and on leaving earlier, by the incomplete gamma's stable downward recurrence.
    left = [0.0] * 5
    for order in reversed(range(5)):
        left[order] = tail * _FACTORIALS[order]
        tail += reached[order] / _FACTORIALS[order]

    share = intensity / hazard
    others = [(1 - share) * a + b for a, b in zip(left, reached, strict=True)]
    return PersonTime(
        min(share * left[0], 1.0), _cumulants(left), _cumulants(others), hazard
    )


def _cumulants(moments: list[float]) -> Cumulants:
    if moments[0] < 1e-200:
        return 0, 0, 0, 0
    mean, second, third, fourth = [moment / moments[0] for moment in moments[1:]]
    variance = second - mean**2
    if variance < 1e-14 * second:  # a single time, blurred by rounding
        return mean, 0, 0, 0
    third_central = third - 3 * mean * second + 2 * mean**3
    fourth_central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
    return mean, variance, third_central, fourth_central - 3 * variance**2


def cornish_fisher(
    z: Floats, skewness: Floats | float, kurtosis: Floats | float
) -> Floats:
    """Turn normal quantiles into standardised ones of the given shape."""
    square = skewness * skewness
    linear = 1 - kurtosis / 8 + square * (5 / 36)
    cubic = kurtosis / 24 - square / 18
    return ((cubic * z + skewness / 6) * z + linear) * z - skewness / 6


def exposure_quantiles(
    time: PersonTime, law: CensoringLaw, n: int, counts: Floats, levels: Floats
) -> Floats:
    """Return one row of quantiles for each of `counts`, which must be above 0.

    The unit is ``1 / time.hazard``, as in `PersonTime`.
    """
    mean, deviation, _, _ = time.shape(counts, n)
    # Room for a normal's tails, and for a few subjects who stand out.
    width = 12 * deviation.max() + 5 * min(time.hazard * law.times[-1], 10)
    frequency = 2 * np.pi / width * np.arange(_FREQUENCIES)
    with_event, without_event = _centred_transforms(time, law, frequency)
    transform = with_event ** counts[:, None] * without_event ** (n - counts[:, None])

    # The series of the density on mean +- width / 2, integrated term by term.
    terms = np.zeros_like(transform)
    terms[:, 1:] = transform[:, 1:].conj() / (1j * frequency[1:] * width)
    points = 4 * _FREQUENCIES
    waves = np.fft.fftshift(np.fft.irfft(terms, points, norm="forward"), axes=1)
    place = np.arange(points) / points
    below = np.maximum.accumulate(place + waves - waves[:, :1], axis=1)
    found = np.array([np.interp(levels, row, place) for row in below])
    return np.asarray(mean[:, None] + width * (found - 0.5))


def _centred_transforms(
    time: PersonTime, law: CensoringLaw, frequency: Floats
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Return the characteristic functions of one time about its mean, of both kinds."""
    rate = 1 - 1j * frequency
    left, reached = np.zeros_like(rate), np.zeros_like(rate)
    ends = np.minimum(time.hazard * law.times, 700)
    for start in range(0, len(ends), _TIMES_AT_ONCE):
        block = slice(start, start + _TIMES_AT_ONCE)
        exponent = -np.multiply.outer(rate, ends[block])
        reached += np.exp(exponent) @ law.probabilities[block]
        left -= np.expm1(exponent) @ law.probabilities[block] / rate
    other = max(1 - time.probability / left[0].real, 0) * left + reached
    return (
        left / left[0] * np.exp(-1j * frequency * time.with_event[0]),
        other / (other[0] or 1) * np.exp(-1j * frequency * time.without_event[0]),
    )
