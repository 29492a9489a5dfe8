"""Choose a censoring model, and estimate its law of follow-up durations."""

from dataclasses import dataclass

import numpy as np

from crsim_xval._arrays import Bools, Floats
from crsim_xval.data.containers import Data, subjects_of
from crsim_xval.errors import InputError
from crsim_xval.estimators.risk_sets import RiskSets
from crsim_xval.messages.doors import spell

_ROUNDED_EXPOSURE = 0.01  # shared person-time is often rounded


@dataclass(frozen=True, eq=False)
class CensoringLaw:
    """Follow-up that ends at one of `times`, or earlier by dropout at `rate`.

    All four censoring models have this form. `times` ascend and may end in infinity.
    """

    times: Floats
    probabilities: Floats
    rate: float = 0.0

    @classmethod
    def fixed(cls, end: float | None, rate: float = 0.0) -> "CensoringLaw":
        """Return the law that follows everyone until `end`, or for ever."""
        return cls(np.array([np.inf if end is None else float(end)]), np.ones(1), rate)

    def quantile(self, uniforms: Floats) -> Floats:
        """Turn uniform draws into planned follow-up times."""
        index = np.searchsorted(np.cumsum(self.probabilities)[:-1], uniforms)
        return self.times[index]


def resolve_censoring(data: Data, censoring: str) -> str:
    """Return the model to use: the one named, or the one that ``auto`` stands for."""
    if censoring != "auto":
        return censoring
    if data.horizon is None and not censored_counts(data).any():
        return "none"
    if is_administrative(data):
        return "administrative"
    if data.samples is not None:
        return "kaplan-meier"
    if data.horizon is None:
        raise InputError(
            "Counts alone do not say when subjects were censored. Give the horizon "
            f"({spell('horizon')}) if all were followed to one time; if follow-up "
            f"varied, use {spell(censoring='exponential')}."
        )
    raise InputError(
        "The person-time is too small for every event-free subject to have been "
        f"followed to the horizon {data.horizon:g}. Check the time unit. If follow-up "
        f"varied, use {spell(censoring='exponential')}, with no horizon unless the "
        "scale needs one."
    )


def censored_counts(data: Data) -> Floats:
    """Count each group's censored subjects."""
    counts: Floats = data.n - data.events.sum(axis=1).astype(float)
    return counts


def is_administrative(data: Data) -> bool:
    """Say whether all start at 0 and are censored, if at all, at one last time."""
    if data.samples is None:
        if data.horizon is None:
            return False
        least = censored_counts(data) * data.horizon * (1 - _ROUNDED_EXPOSURE)
        return bool(np.all(data.exposure >= least))
    delayed = any(sample.entry.any() for sample in data.samples)
    return not delayed and _censored_only_at_last_exit(data)


def last_time(data: Data) -> float:
    """Return the horizon, or else the last exit of both groups."""
    if data.horizon is not None:
        return data.horizon
    if data.samples is None:
        raise InputError(
            f"Administrative censoring of counts needs {spell('horizon')}."
        )
    return _last_exit(data)


def administrative_end(data: Data) -> float:
    """Return the time at which administrative censoring ends follow-up."""
    is_censored = data.samples is not None and censored_counts(data).any()
    if is_censored and _censored_only_at_last_exit(data):
        return _last_exit(data)  # a horizon beyond it censors nobody
    return last_time(data)


def dropout_rates(data: Data) -> Floats:
    """Return the exponential model's rates: censored subjects per person-time."""
    return censored_counts(data) / data.exposure


def _last_exit(data: Data) -> float:
    return max(float(sample.exit.max()) for sample in data.samples or ())


def _censored_only_at_last_exit(data: Data) -> bool:
    last = _last_exit(data)
    return all((s.exit[s.status == 0] == last).all() for s in data.samples or ())


def censoring_laws(data: Data, censoring: str) -> tuple[CensoringLaw, ...]:
    """Estimate each group's law under a resolved censoring model."""
    if censoring == "none":
        return (CensoringLaw.fixed(None),) * 2
    if censoring == "kaplan-meier":
        samples = subjects_of(data, "Kaplan-Meier censoring")
        return tuple(reverse_kaplan_meier(s.duration, s.status == 0) for s in samples)
    if censoring == "administrative":
        end = administrative_end(data)
        return tuple(_until(data, group, end, 0.0) for group in range(2))
    return tuple(
        _until(data, group, data.horizon, float(rate))
        for group, rate in enumerate(dropout_rates(data))
    )


def _until(data: Data, group: int, end: float | None, rate: float) -> CensoringLaw:
    if end is None or data.samples is None or not data.samples[group].entry.any():
        return CensoringLaw.fixed(end, rate)
    times, counts = np.unique(end - data.samples[group].entry, return_counts=True)
    return CensoringLaw(times, counts / counts.sum(), rate)


def censoring_hazards(
    entry: Floats, exit: Floats, censored: Bools
) -> tuple[Floats, Floats]:
    """Return the censoring times and their discrete hazards; events leave first."""
    sets = RiskSets(entry, exit)
    counts = sets.leaving(censored)
    rows = np.flatnonzero(counts)
    return sets.times[rows], counts[rows] / (sets.at_risk - sets.exits + counts)[rows]


def reverse_kaplan_meier(duration: Floats, censored: Bools) -> CensoringLaw:
    """Estimate the censoring law; the mass left over goes to the longest duration."""
    times, hazards = censoring_hazards(np.zeros_like(duration), duration, censored)
    longest = duration.max()
    earlier = times < longest
    times, hazards = np.append(times[earlier], longest), np.append(hazards[earlier], 1)
    still_followed = np.cumprod(np.append(1, 1 - hazards[:-1]))
    return CensoringLaw(times, still_followed * hazards)
