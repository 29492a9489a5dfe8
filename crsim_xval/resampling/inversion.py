"""Exact quantiles of person-time given the events, for when it is far from normal.

Given m events, its characteristic function is that of a time that ended in the event,
to the power m, times that of the other kind, to the power n - m. Both have closed
forms, and one FFT turns their product into a distribution function.
"""

import numpy as np
from numpy.typing import NDArray

from crsim_xval._arrays import Floats
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.resampling.person_time import PersonTime

_FREQUENCIES = 1024
_TIMES_AT_ONCE = 256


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
