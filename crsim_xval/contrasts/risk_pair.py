"""Both groups' Aalen-Johansen risks, side by side at chosen times."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval._text import round_down
from crsim_xval.contrasts.newcombe import RiskDifference, half_widths
from crsim_xval.data.containers import Data
from crsim_xval.estimators.aalen_johansen import Risks, Statuses, is_among
from crsim_xval.estimators.cox import PooledRiskSets
from crsim_xval.estimators.sandwich import Sandwich

# The index of a cause, or those of several that count as one event.
Event = int | tuple[int, ...]
# What the pairs of a cohort share: each sample's risks, and its part after a landmark.
SharedRisks = dict[Any, Any]

LOOKS = 10
_USUAL_SHARE_GONE, _USUAL_SHARE_ENTERED = 0.8, 0.1


def statuses_of(event: Event) -> Statuses:
    """Return the status codes of a cause, or of several."""
    return (
        tuple(cause + 1 for cause in event) if isinstance(event, tuple) else event + 1
    )


def _read(values: Floats, passed: Ints, out: Floats) -> None:
    """Read a step function that starts at 0, after so many of its steps."""
    if len(values):
        values.take(passed - 1, out=out, mode="clip")
        out[passed == 0] = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class FlatSteps(RiskDifference):
    """The risks on steps that last `until`. Their `step` is the largest at any time.

    That serves `ceiling`. Limits need each time's own, which takes a search.
    """

    until: Floats
    groups: Sequence[Risks]

    @cached_property
    def _steps(self) -> Floats:
        return np.array([group.largest_step(self.until) for group in self.groups])

    def half_widths(self, z: float) -> tuple[Floats, Floats]:
        return half_widths(self.risk, self.variance, self._steps, self.size, z)


class RiskPair:
    """Two groups from the time `start`, weighted to the case mix of any `target`."""

    def __init__(
        self,
        data: Data,
        start: float = 0.0,
        target: str | None = None,
        shared: SharedRisks | None = None,
    ) -> None:
        self.data, self.start, self.sandwich = data, start, Sandwich(data, target)
        self.samples = self.sandwich.samples
        self._shared = {} if shared is None or target else shared
        self._rises: dict[Event, list[tuple[Floats, Floats]]] = {}
        self._moments: dict[Event, tuple[Floats, Floats]] = {}

    @cached_property
    def groups(self) -> list[Risks]:
        for sample in self.samples:
            if sample not in self._shared:
                self._shared[sample] = Risks(sample, self.start)
        return [self._shared[sample] for sample in self.samples]

    @cached_property
    def pooled(self) -> PooledRiskSets:
        return PooledRiskSets(self.samples, self.start)

    @property
    def known_until(self) -> float:
        """The last time at which both groups' risks are identified."""
        return min(group.known_until for group in self.groups)

    def obstacle(self, end: float) -> str | None:
        """Say why the risks up to `end` are not identified, if they are not."""
        if end <= self.known_until > self.start:
            return None
        index = int(np.argmin([group.known_until for group in self.groups]))
        name, entry = self.data.groups[index], self.samples[index].entry
        if self.known_until == self.start:
            gap = f"between time {self.start:g} and {entry[entry > self.start].min():g}"
            return f"group {name} has no one at risk {gap}"
        return f"group {name} has no one at risk just after time {self.known_until:g}"

    def usable_horizon(self) -> float:
        """Return the horizon if it is identified, else a round time that is; or 0."""
        if self.data.horizon and self.data.horizon <= self.known_until:
            return self.data.horizon
        usual = min(np.quantile(s.exit, _USUAL_SHARE_GONE) for s in self.samples)
        time = round_down(min(float(usual), self.known_until))
        return time if time > self.start else 0.0

    def usable_landmark(self, end: float) -> float | None:
        """Return a round time before `end` by which some of each group have entered."""
        entered = max(np.quantile(s.entry, _USUAL_SHARE_ENTERED) for s in self.samples)
        time = float(f"{entered:.2g}")
        return time if self.known_until < time < end else None

    def quarters(self, end: float) -> list[float]:
        """Return the times of a table of risks, if none were asked for."""
        inner = (self.start + (end - self.start) * part / 4 for part in (1, 2, 3))
        return [*map(self.data.settled, inner), end]

    def looks(self, event: Event, end: float) -> Floats:
        """Return a few times at which to look for a difference: the events' deciles."""
        times = np.concatenate(
            [s.exit[is_among(s.status, statuses_of(event))] for s in self.samples]
        )
        times = np.sort(times[times <= end])
        if not len(times):
            return np.array([end])
        return np.asarray(times[-(-len(times) * np.arange(1, LOOKS + 1) // LOOKS) - 1])

    def event_times(self, event: Event) -> Floats:
        """Return the times at which a risk rises in either group."""
        return np.union1d(*(time for time, _ in self.rises(event)))

    def rises(self, event: Event) -> list[tuple[Floats, Floats]]:
        """Return each group's event times, and its risks then."""
        if event not in self._rises:
            statuses = statuses_of(event)
            self._rises[event] = [
                group.rises(statuses)
                if self.sandwich.is_joint
                else group.curve(statuses)[:2]
                for group in self.groups
            ]
        return self._rises[event]

    def at(self, event: Event, times: Floats | Sequence[float]) -> RiskDifference:
        """Return the risks at `times`."""
        times = np.asarray(times, dtype=float)
        passed = [np.searchsorted(t, times, side="right") for t, _ in self.rises(event)]
        return self._after(event, passed, times, times)

    def _after(
        self, event: Event, passed: Sequence[Ints], times: Floats, until: Floats
    ) -> RiskDifference:
        """Return the risks after each group's first `passed` rises, up to `until`."""
        moments = None
        risk, variance = np.zeros((2, 2, len(times)))
        step = np.array([group.largest_step(until) for group in self.groups])
        for row, (_, risks) in enumerate(self.rises(event)):
            group = self.groups[row]
            _read(risks, passed[row], risk[row])
            if not self.sandwich.is_joint:
                curve = group.curve(statuses_of(event))
                _read(curve.variance, passed[row], variance[row])
        if self.sandwich.is_joint:
            time, joint = self._joint(event)
            moments = joint[..., np.searchsorted(time, times, side="right") - 1]
            variance = moments[1, :2]
        sizes = np.array([[group.size] for group in self.groups])
        return RiskDifference(risk, variance, step, sizes, moments, df=self.sandwich.df)

    def steps(self, event: Event, horizon: float) -> tuple[Floats, RiskDifference]:
        """Return when each flat step of the two curves starts, and the risks on it."""
        # The risk sets shrink along a step, so its limits are widest at its end.
        (first, _), (second, _) = self.rises(event)
        merged = np.concatenate([[-np.inf], first, second])
        order = np.argsort(merged, kind="stable")  # a merge, far quicker than searching
        merged = merged[order]
        kept = np.flatnonzero(np.append(merged[1:] > merged[:-1], True))
        if len(kept) > 1 and merged[kept[1]] == self.start:
            kept[0] = kept[1]  # nothing before the start is compared
        starts = merged[kept]
        of_second = np.cumsum(order > len(first), dtype=np.intp)[kept]
        starts[0] = self.start
        passed, ends = (kept - of_second, of_second), np.append(starts[1:], horizon)
        rough = self._after(event, passed, starts, ends[-1:])
        return starts, FlatSteps(**vars(rough), until=ends, groups=self.groups)

    def _joint(self, event: Event) -> tuple[Floats, Floats]:
        if event not in self._moments:
            times = np.append(self.start, self.event_times(event))
            influences = [g.influence(statuses_of(event), times) for g in self.groups]
            self._moments[event] = times, self.sandwich.covariance(influences)
        return self._moments[event]
