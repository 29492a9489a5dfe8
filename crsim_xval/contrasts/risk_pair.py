"""Both groups' Aalen-Johansen risks, side by side at chosen times."""

from collections.abc import Sequence

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval._text import round_down
from crsim_xval.contrasts.risk_limits import RiskDifference
from crsim_xval.data.containers import Data, subjects_of
from crsim_xval.estimators.aalen_johansen import Risks
from crsim_xval.inference.rows import RiskRow

_USUAL_SHARE_GONE = 0.8


class RiskPair:
    """`known_until` is the last time at which both groups' risks are identified."""

    def __init__(self, data: Data) -> None:
        self.data, self.samples = (
            data,
            subjects_of(data, "Comparing risks with no model"),
        )
        self.groups = [Risks(sample) for sample in self.samples]
        self.known_until = min(group.known_until for group in self.groups)

    def obstacle(self, end: float) -> str | None:
        """Say why the risks up to `end` are not identified, if they are not."""
        if end <= self.known_until > 0:
            return None
        index = int(np.argmin([group.known_until for group in self.groups]))
        name, entry = self.data.groups[index], self.samples[index].entry
        if self.known_until == 0:
            first = entry[entry > 0].min()
            return f"group {name} has no one at risk between time 0 and {first:g}"
        return f"group {name} has no one at risk just after time {self.known_until:g}"

    def usable_horizon(self) -> float:
        """Return the horizon if it is identified, else a round time that is; or 0."""
        if self.data.horizon and self.data.horizon <= self.known_until:
            return self.data.horizon
        usual = min(np.quantile(s.exit, _USUAL_SHARE_GONE) for s in self.samples)
        return round_down(min(float(usual), self.known_until))

    def event_times(self, cause: int) -> Floats:
        """Return the times at which a cause's risk rises in either group."""
        return np.union1d(*(group.curve(cause + 1).time for group in self.groups))

    def at(
        self, cause: int, times: Floats, until: Floats | None = None
    ) -> RiskDifference:
        """Return the risks at `times`, as they stay up to `until` if that is given."""
        risk, variance, step = np.zeros((3, 2, len(times)))
        for row, group in enumerate(self.groups):
            curve = group.curve(cause + 1)
            passed = np.searchsorted(curve.time, times, side="right")
            risk[row] = np.append(0, curve.risk)[passed]
            variance[row] = np.append(0, curve.variance)[passed]
            step[row] = group.largest_step(times if until is None else until)
        sizes = np.array([[group.size] for group in self.groups])
        return RiskDifference(risk, variance, step, sizes)

    def steps(self, cause: int, horizon: float) -> tuple[Floats, RiskDifference]:
        """Return when each flat step of the two curves starts, and the risks on it."""
        # The risk sets shrink along a step, so its limits are widest at its end.
        rises = self.event_times(cause)
        starts, ends = np.append(0, rises), np.append(rises, horizon)
        return starts, self.at(cause, starts, ends)

    def rows(self, cause: int, times: Sequence[float], z: float) -> list[RiskRow]:
        """Return the risks at a few times, with limits `z` standard errors out."""
        found = self.at(cause, np.array(times))
        table = np.column_stack([times, *found.risk, found.estimate, *found.limits(z)])
        return [
            RiskRow(time, (first, second), estimate, (lower, upper))
            for time, first, second, estimate, lower, upper in table.tolist()
        ]


def quarters(horizon: float) -> list[float]:
    """Return the times of a table of risks, if none were asked for."""
    return [horizon * quarter / 4 for quarter in range(1, 5)]
