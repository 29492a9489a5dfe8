"""Censoring on the study's time scale, for intensities that vary in time."""

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Data, Sample
from crsim_xval.model.censoring import (
    administrative_end,
    censoring_hazards,
    dropout_rates,
    last_time,
)

_CERTAIN = 50.0  # a cumulative hazard that no exponential draw exceeds


class FollowUp:
    """One group's observed entry times, and a way to draw when each is censored.

    Follow-up always ends by the last time of the data: nothing is known beyond it, and
    a falling intensity may never produce an event.
    """

    def __init__(self, data: Data, group: int, sample: Sample, censoring: str) -> None:
        self.entry = sample.entry
        is_fixed = censoring == "administrative"
        self.end = administrative_end(data) if is_fixed else last_time(data)
        self.rate = dropout_rates(data)[group] if censoring == "exponential" else 0.0
        self.times: Floats | None = None
        if censoring == "kaplan-meier":
            times, hazards = censoring_hazards(
                sample.entry, sample.exit, sample.status == 0
            )
            with np.errstate(divide="ignore"):
                self.accrued = np.cumsum(np.minimum(-np.log1p(-hazards), _CERTAIN))
            passed = np.searchsorted(times, self.entry, side="right") * (self.entry > 0)
            self.accrued_at_entry = np.append(0, self.accrued)[passed]
            self.times = np.append(times, sample.exit.max())

    def limits(self, for_follow_up: Floats, for_dropout: Floats) -> Floats:
        """Return the censoring times that uniforms stand for, subjects last."""
        if self.times is not None:
            target = self.accrued_at_entry - np.log(for_follow_up)
            reached = np.searchsorted(self.accrued, target, side="right")
            return np.asarray(self.times[reached])
        if self.rate > 0:
            return np.minimum(self.entry - np.log(for_dropout) / self.rate, self.end)
        return np.full(for_dropout.shape, self.end)
