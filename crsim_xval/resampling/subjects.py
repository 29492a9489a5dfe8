"""Simulate subjects one by one, as Beyersmann et al. (2009) describe."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arguments import Seed, resolve_seed, stream
from crsim_xval._arrays import Floats, Ints
from crsim_xval.data.containers import Data, Sample, from_samples
from crsim_xval.errors import InputError
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.resampling.design import Design, group_sizes, make_design

MAX_SIMULATED = 20_000_000


def subjects_from_uniforms(
    intensities: Floats, law: CensoringLaw, uniforms: Floats
) -> tuple[Floats, Ints]:
    """Return the times and statuses that uniform draws in (0, 1] stand for.

    The first axis of `uniforms` holds four draws a subject: for the event time, the
    cause, the planned follow-up and the dropout time.
    """
    limits = law.quantile(uniforms[2]), _exponential(uniforms[3], law.rate)
    return _censor(*_constant_events(intensities, uniforms), np.minimum(*limits))


def draw_subjects(
    design: Design, group: int, size: int, rng: np.random.Generator
) -> Sample:
    """Draw one group of a design."""
    uniforms = 1 - rng.random((4, size))
    if design.course:
        time, cause = design.course.events(group, uniforms[:2])
    else:
        time, cause = _constant_events(design.exit_rates[group, :-1], uniforms)
    limit = design.law.quantile(uniforms[2])
    if design.accrual:
        limit = np.minimum(limit, design.accrual[1] + design.accrual[0] * uniforms[2])
    limit = np.minimum(limit, _exponential(uniforms[3], design.dropout[group]))
    return Sample(np.zeros(size), *_censor(time, cause, limit))


def _constant_events(intensities: Floats, uniforms: Floats) -> tuple[Floats, Ints]:
    cumulative = np.cumsum(intensities)
    cause = 1 + np.searchsorted(cumulative[:-1], uniforms[1] * cumulative[-1])
    return _exponential(uniforms[0], cumulative[-1]), cause


def _censor(time: Floats, cause: Ints, limit: Floats) -> tuple[Floats, Ints]:
    is_seen = (time <= limit) & (time < np.inf)
    return np.minimum(time, limit), np.where(is_seen, cause, 0)


def _exponential(uniforms: Floats, rate: float) -> Floats:
    return -np.log(uniforms) / rate if rate > 0 else np.full_like(uniforms, np.inf)


def simulate(
    intensities: ArrayLike | None = None,
    n: int | Sequence[int] | None = None,
    *,
    risks: ArrayLike | None = None,
    shape: ArrayLike | None = None,
    pilot: Any = None,
    horizon: float | None = None,
    accrual: float | None = None,
    follow_up: float | None = None,
    censoring_rate: ArrayLike = 0.0,
    groups: Sequence[str] | None = None,
    causes: Sequence[str] | None = None,
    rng: Seed = None,
    **reading: Any,
) -> Data:
    """Generate two groups of subjects with competing events.

    Each subject gets a time from the all-cause hazard, then a cause in proportion to
    the intensities, then censoring (Beyersmann et al. 2009, Stat. Med. 28:956).

    Parameters
    ----------
    intensities : array_like, shape (2, causes)
        Constant events per unit of person-time, a row a group.
    n : int or pair of int
        Group sizes.
    risks : array_like, shape (2, causes), optional
        In place of `intensities`: the risks by the horizon, if no one were censored.
    shape : float or sequence of float, optional
        With `risks`, the Weibull shape of every intensity, or of each cause's. Below 1
        it falls, and above 1 it rises. By default it is constant.
    pilot : Data, path or DataFrame, optional
        Real subjects, whose pooled risks both groups follow; with `risks`, scaled to
        those. Their censoring serves too, unless `accrual` or dropout is given.
    horizon : float, optional
        Everyone still at risk is censored at this time.
    accrual, follow_up : float, optional
        Subjects enter evenly over `accrual`, and the study ends `follow_up` later.
        Each one's time still starts at 0.
    censoring_rate : float or pair of float, default 0
        The rate of random dropout.
    groups, causes : sequence of str, optional
        Names; by default "1", "2" and so on, or the pilot's causes.
    rng : int or numpy.random.Generator, optional
        The seed. Without it one is drawn, and given in the data's `notes`.
    **reading
        Keywords of `load`, for the pilot.

    Returns
    -------
    Data

    Examples
    --------
    >>> data = simulate([[0.01, 0.02], [0.01, 0.03]], [200, 300], horizon=90, rng=1)
    >>> data.to_frame().shape
    (500, 3)
    """
    return draw_data(make_design(locals()), n, groups, causes, resolve_seed(rng))


def draw_data(design: Design, n: Any, groups: Any, causes: Any, seed: int) -> Data:
    """Do the work of `simulate`."""
    sizes = enumerate(group_sizes(n, MAX_SIMULATED))
    groups = _names(groups, ("1", "2"), "groups")
    causes = _names(causes, design.causes, "causes")
    return from_samples(
        [draw_subjects(design, g, size, stream(seed, g)) for g, size in sizes],
        groups,
        causes,
        horizon=design.horizon,
        notes=(f"Simulated with seed {seed}.",),
        warnings=design.pilot.warnings if design.pilot else (),
        is_ordered=True,
    )


def _names(given: Sequence[str] | None, usual: Sequence[str], kind: str) -> list[str]:
    listed = np.atleast_1d(np.asarray(usual if given is None else given, dtype=object))
    names = [str(name) for name in listed]
    if not len(names) == len(set(names)) == len(usual):
        raise InputError(
            f"The {kind} need {len(usual)} different names, not {given!r}."
        )
    return names
