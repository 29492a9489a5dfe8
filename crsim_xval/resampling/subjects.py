"""Simulate subjects one by one, as Beyersmann et al. (2009) describe."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arguments import Seed, resolve_seed, stream
from crsim_xval._arrays import Floats, Ints
from crsim_xval.data.containers import Data, Sample, from_samples
from crsim_xval.errors import InputError
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.resampling.design import group_sizes, make_design

MAX_SIMULATED = 20_000_000


def subjects_from_uniforms(
    intensities: Floats, law: CensoringLaw, uniforms: Floats
) -> tuple[Floats, Ints]:
    """Return the times and statuses that uniform draws in (0, 1] stand for.

    The first axis of `uniforms` holds four draws a subject: for the event time, the
    cause, the planned follow-up and the dropout time.
    """
    for_time, for_cause, for_follow_up, for_dropout = uniforms
    cumulative = np.cumsum(intensities)
    event_time = _exponential(for_time, cumulative[-1])
    cause = 1 + np.searchsorted(cumulative[:-1], for_cause * cumulative[-1])
    censoring_time = np.minimum(
        law.quantile(for_follow_up), _exponential(for_dropout, law.rate)
    )
    observed = (event_time <= censoring_time) & (event_time < np.inf)
    return np.minimum(event_time, censoring_time), np.where(observed, cause, 0)


def _exponential(uniforms: Floats, rate: float) -> Floats:
    return -np.log(uniforms) / rate if rate > 0 else np.full_like(uniforms, np.inf)


def simulate(
    intensities: ArrayLike,
    n: int | Sequence[int],
    *,
    horizon: float | None = None,
    censoring_rate: ArrayLike = 0.0,
    groups: Sequence[str] | None = None,
    causes: Sequence[str] | None = None,
    rng: Seed = None,
) -> Data:
    """Generate two groups of subjects with constant competing intensities.

    Each subject gets a time from the all-cause hazard, then a cause in proportion to
    the intensities, then censoring (Beyersmann et al. 2009, Stat. Med. 28:956).

    Parameters
    ----------
    intensities : array_like, shape (2, causes)
        Events per unit of person-time, a row a group.
    n : int or pair of int
        Group sizes.
    horizon : float, optional
        Everyone still at risk is censored at this time.
    censoring_rate : float or pair of float, default 0
        The rate of random dropout.
    groups, causes : sequence of str, optional
        Names; by default "1", "2" and so on.
    rng : int or numpy.random.Generator, optional
        The seed. Without it one is drawn, and given in the data's `notes`.

    Returns
    -------
    Data

    Examples
    --------
    >>> data = simulate([[0.01, 0.02], [0.01, 0.03]], [200, 300], horizon=90, rng=1)
    >>> data.to_frame().shape
    (500, 3)
    """
    design = make_design(intensities, horizon, censoring_rate)
    sizes = group_sizes(n, MAX_SIMULATED)
    group_names = _names(groups, 2, "groups")
    cause_names = _names(causes, design.intensities.shape[1], "causes")
    seed = resolve_seed(rng)
    samples = []
    for group, size in enumerate(sizes):
        uniforms = 1 - stream(seed, group).random((4, size))
        time, status = subjects_from_uniforms(
            design.intensities[group], design.laws[group], uniforms
        )
        samples.append(Sample(np.zeros(size), time, status))
    notes = (f"Simulated with seed {seed}.",)
    return from_samples(
        samples, group_names, cause_names, horizon=design.horizon, notes=notes
    )


def _names(given: Sequence[str] | None, count: int, argument: str) -> list[str]:
    if given is None:
        return [str(index + 1) for index in range(count)]
    names = [str(name) for name in np.atleast_1d(np.asarray(given, dtype=object))]
    if not len(names) == len(set(names)) == count:
        raise InputError(f"{argument} needs {count} different names, not {given!r}.")
    return names
