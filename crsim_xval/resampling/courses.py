"""Risks whose intensities change over time: a Weibull course, or a pilot study's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval._text import listing, round_down
from crsim_xval.data.containers import Data, Sample, subjects_of
from crsim_xval.data.inputs import as_data
from crsim_xval.data.options import check_keywords
from crsim_xval.errors import InputError
from crsim_xval.estimators.aalen_johansen import Risks
from crsim_xval.estimators.censoring import CensoringLaw, reverse_kaplan_meier
from crsim_xval.messages.doors import spell

_KNOTS, _STEPS = 2001, 1000


@dataclass(frozen=True, eq=False)
class Course:
    """Risks, shape (2, causes, times), from time 0. They step, or else are joined."""

    times: Floats
    risks: Floats
    is_stepped: bool

    def at(self, times: Floats) -> Floats:
        if self.is_stepped:
            return self.risks[..., np.searchsorted(self.times, times, "right") - 1]
        return np.array(
            [[np.interp(times, self.times, f) for f in g] for g in self.risks]
        )

    def events(self, group: int, uniforms: Floats) -> tuple[Floats, Ints]:
        """Turn two rows of uniforms into event times, maybe infinite, and causes."""
        (for_time, for_cause), total = uniforms, self.risks[group].sum(axis=0)
        step = np.searchsorted(total[:-1], for_time)
        time = self.times[step]
        if not self.is_stepped:
            time = np.interp(for_time, total, self.times)
        shares = np.diff(self.risks[group], prepend=0).cumsum(axis=0)
        drawn, cause = for_cause * shares[-1, step], np.ones(step.shape, dtype=np.int64)
        for share in shares[:-1]:
            cause += share[step] < drawn
        return np.where(for_time > total[-1], np.inf, time), cause


def weibull(risks: Floats, shapes: Floats, horizon: float) -> Course:
    """Return the course of intensities ``scale * t**(shape - 1)`` with `risks`."""
    powers = np.array([[shapes.min()], [1], [shapes.max()]])
    clock = np.unique(np.linspace(0, 1, _KNOTS) ** (1 / powers))
    growth = np.diff(clock ** shapes[:, None])
    total, scales = -np.log1p(-risks.sum(axis=1, keepdims=True)), risks
    for _ in range(_STEPS):  # share out the total hazard until each cause has its risk
        scales = total * scales / (scales.sum(axis=1, keepdims=True) + 1e-300)
        own = scales[..., None] * growth
        hazard = own.sum(axis=1, keepdims=True) + 1e-300
        rises = own / hazard * -np.expm1(-hazard) * np.exp(hazard - hazard.cumsum(-1))
        factors = np.where(risks > 0, risks / (rises.sum(axis=-1) + 1e-300), 1)
        if np.abs(factors - 1).max() < 1e-9:
            break
        scales = scales * factors
    course = np.insert(rises.cumsum(axis=-1), 0, 0, axis=-1) * factors[..., None]
    return Course(clock * horizon, course, is_stepped=False)


def read_pilot(source: Any, reading: Mapping[str, Any]) -> Data | None:
    """Return the pilot's subjects, of any number of groups."""
    check_keywords(reading)
    if source is None:
        if given := [spell(name) for name in reading if reading[name] is not None]:
            raise InputError(f"With no {spell('pilot')}, leave out {listing(given)}.")
        return None
    if isinstance(source, Data):
        return as_data(source, **reading)
    from crsim_xval.data.reading import load_cohort  # pandas is slow to import

    cohort = load_cohort(source, fewest=1, **reading)
    return cohort.together(cohort.groups)


def pilot_course(
    pilot: Data, horizon: float | None, end: float, risks: Floats | None
) -> tuple[Course, CensoringLaw]:
    """Return the pooled Aalen-Johansen risks, scaled to any `risks`, and the censoring.

    Unscaled, the two give what drawing the pilot's subjects with replacement does.
    """
    samples = subjects_of(pilot, "A pilot")
    features = {
        "delayed entry": any(sample.entry.any() for sample in samples),
        "weights": pilot.is_weighted,
        "clusters": pilot.is_clustered,
        "adjustment": pilot.covariates,
    }
    if found := [feature for feature, is_found in features.items() if is_found]:
        raise InputError(
            f"A pilot with {listing(found)} cannot be used: simulated subjects are "
            f"independent, alike, and followed from time 0. State {spell('risks')}."
        )
    columns = zip(*((s.entry, s.exit, s.status) for s in samples), strict=True)
    pooled = Sample(*map(np.concatenate, columns))
    last = horizon if horizon and risks is not None else end
    last = pilot.settled(last) if last < np.inf else float(pooled.exit.max())
    if last > (known := Risks(pooled).known_until):
        raise InputError(
            f"The pilot's follow-up ends at {known:g}, and says nothing of time "
            f"{last:g}. Give {spell(horizon=round_down(known, 3))} or earlier."
        )
    pooled = pooled.until(last)
    estimate, times = Risks(pooled), np.union1d(0, pooled.exit[pooled.status > 0])
    curves = (estimate.rises(cause + 1) for cause in range(len(pilot.causes)))
    own = np.array([np.append(0, r)[t.searchsorted(times, "right")] for t, r in curves])
    factors = _scaling(pilot, own[:, -1], risks)
    law = reverse_kaplan_meier(pooled.exit, pooled.status == 0)
    law.times[-1] = last  # for those who outlast a pilot in which all had an event
    return Course(times, own * factors[..., None], is_stepped=True), law


def _scaling(pilot: Data, own: Floats, risks: Floats | None) -> Floats:
    if risks is None:
        return np.ones((2, len(own)))
    if risks.shape[1] != len(own):
        raise InputError(
            f"{spell('risks')} needs a number for each of the pilot's causes, in this "
            f"order: {', '.join(pilot.causes)}."
        )
    for cause in np.flatnonzero((own == 0) & risks.any(axis=0)):
        raise InputError(
            f"The pilot has no event of cause {pilot.causes[cause]} by the horizon, so "
            f"there is no course to scale. Use {spell('shape')} in its place."
        )
    return risks / np.maximum(own, 1e-300)
