"""Follow a group through cells of time by its counts, without drawing subjects.

Who leaves in a cell depends only on the R at risk at its start, so the counts are a
life table's chain of binomial draws (Chiang 1960, Biometrics 16:618). Person-time is
what it would be if nobody left, less what the leavers lose:

    exits ~ Binomial(R, 1 - exp(-the cell's cumulative hazard))
    person-time = R * length - k1 - sqrt(k2) * (z + b (z^2 - 1)) / sqrt(1 + 2 b^2)

The k are the loss's cumulants given the counts, z is standard normal, and b is
k3 / (6 k2^1.5): the first term of Cornish and Fisher's expansion, at variance 1.
"""

import math
from collections.abc import Sequence

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval.estimators.tilting import tilt_each
from crsim_xval.resampling.expected import NOBODY, Course, shares

# The loss of few leavers is far from normal, so they get up to this many cells.
_CELLS_FOR_FEW, _CELLS_FOR_ONE = 32, 18
# Those who enter inside a cell share one chance of leaving it. That adds variance, ...
_MOST_EXCESS = 0.005
# ... which more cells reduce, unless stays are very short beside the spread of entries.
_MOST_CELLS = 256


class Cells:
    """Runs of a course's steps; `edges` holds the first step of each, and the end.

    Person-time is measured on a clock that advances by `ticks` in each step.
    """

    def __init__(self, course: Course, ticks: Floats, edges: Ints) -> None:
        self.course, self.edges = course, edges
        self.steps = slice(edges[0], edges[-1])
        self.ticks = np.where(course.at_risk > NOBODY, ticks, 0)
        self.late = course.entrants[self.steps].copy()  # those who join inside a cell
        self.late[edges[:-1] - edges[0]] = 0

    def total(self, values: Floats) -> Floats:
        """Add up values of the course's steps, by cell."""
        return self._add(values[..., self.steps])

    def _add(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.edges[:-1] - self.edges[0], axis=-1)

    def spread(self, values: Floats) -> Floats:
        """Give each step the value of its cell."""
        return np.repeat(values, np.diff(self.edges), axis=-1)

    def _to_the_end(self, values: Floats) -> Floats:
        """Add up values from each step to the end of its cell."""
        own = values[self.steps]
        through = own.cumsum()
        at_ends: Floats = through[self.edges[1:] - self.edges[0] - 1]
        return np.asarray(self.spread(at_ends) - through + own)

    def entry_excess(self) -> float:
        """Return the relative variance that comes of treating entrants alike."""
        course, late = self.course, self.late
        ahead = self._to_the_end(np.minimum(course.hazard, course.gradual + 1))
        mean = self._add(late * ahead) / np.maximum(self._add(late), 1)
        excess = late @ (ahead - self.spread(mean)) ** 2
        return float(excess / (self.total(course.exits).sum() + 1e-300))

    def entrants(self) -> tuple[Ints, Ints, Floats, Floats]:
        """Count those who join at a cell's start, and those who join later.

        Return too the later ones' chance of leaving, and their time if none does.
        """
        late, count = self.late, self._add(self.late)
        leaving = self._add(late * -np.expm1(-self._to_the_end(self.course.hazard)))
        return (
            self.course.entrants[self.edges[:-1]].astype(np.int64),
            count.astype(np.int64),
            np.clip(leaving / np.maximum(count, 1), 0, 1),
            self._add(late * self._to_the_end(self.ticks)),
        )

    def losses(self, gradual: Floats, at_end: Floats) -> Floats:
        """Return the first four central moments of one leaver's loss, by cell.

        The leavers are expected during the steps, and at their ends, as given.
        """
        ticks, ahead = self.ticks[self.steps], self._to_the_end(self.ticks)
        _, lived, variance = tilt_each(
            np.zeros(1), np.ones(1), -self.course.gradual[self.steps]
        )
        weights = np.array([gradual[self.steps], at_end[self.steps]])
        weights /= self.spread(self._add(weights.sum(axis=0))) + 1e-300
        loss = np.array([ahead - ticks * lived, ahead - ticks])
        mean = self._add((weights * loss).sum(axis=0))
        gap = loss - self.spread(mean)
        square = gap * gap
        within = weights[0] * ticks**2 * variance
        moments = [(weights * square * by).sum(axis=0) for by in (1, gap, square)]
        moments[0] += within
        return np.array([mean, *self._add(np.array(moments))])


def cells_needed(course: Course, ticks: Floats, start: int, stop: int) -> int:
    """Say into how many cells some steps must be cut for their person-time."""
    whole = Cells(course, ticks, np.array([start, stop]))
    gradual = course.exits - course.censored
    _, variance, _, fourth = whole.losses(gradual, course.censored)[:, 0].tolist()
    weight = float(whole.total(course.exits)[0]) * variance**2
    roughness = fourth / weight if weight else 0  # about 1 over the leavers that count
    return max(1, math.ceil(min(_CELLS_FOR_ONE * roughness**0.5, _CELLS_FOR_FEW)))


def cut(
    course: Course, ticks: Floats, start: int, stop: int, count: int
) -> Ints | None:
    """Return the edges of `count` cells, or as many more as the entrants need.

    The answer is None if they need too many.
    """
    later = np.append(0, course.entrants[start + 1 : stop])
    lived = np.where(course.at_risk > NOBODY, ticks, 0)[start:stop]
    progress = shares(np.array([course.exits[start:stop], lived, later])).sum(axis=0)
    while count <= _MOST_CELLS:
        edges = start + edges_at(progress, np.arange(1, count) / count)
        excess = Cells(course, ticks, edges).entry_excess() if later.any() else 0
        if excess <= _MOST_EXCESS:
            return edges
        count = math.ceil(1.4 * count)
    return None


def edges_at(weights: Floats, levels: Floats) -> Ints:
    """Cut after the steps at which the running share of `weights` reaches `levels`."""
    through = weights.cumsum()
    after = np.searchsorted(through, levels * through[-1]) + 1
    return np.unique([0, *after, len(weights)])


class CellSampler:
    """The events of `causes` and the person-time, in the cells from `first` on."""

    def __init__(self, cells: Cells, causes: Sequence[int], first: int = 0) -> None:
        course, self.first = cells.course, first
        self.joining, self.late, self.late_chance, self.late_time = cells.entrants()
        self.chance = -np.expm1(-cells.total(course.hazard))
        self.length = cells.total(cells.ticks)

        events = course.events[list(causes)]
        rivals = np.delete(course.events, causes, axis=0).sum(axis=0)
        others = rivals + course.mean_at_risk * course.dropout
        self.event_loss = cells.losses(events.sum(axis=0), np.zeros_like(others))[:3]
        self.other_loss = cells.losses(others, course.censored)[:3]
        # Each cause's share of the leavers that the causes before it have not taken.
        expected = cells.total(np.array([*events, others + course.censored]))
        self.shares = (expected / (expected[::-1].cumsum(axis=0)[::-1] + 1e-300))[:-1]

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Return the events, (cells, causes, size), and person-time, (cells, size)."""
        at_risk, events, exposure = np.zeros(size, dtype=np.int64), [], []
        for cell, chance in enumerate(self.chance):
            at_risk += self.joining[cell]
            exits = rng.binomial(at_risk, chance)
            if self.late[cell]:
                exits += rng.binomial(self.late[cell], self.late_chance[cell], size)
            if cell >= self.first:
                counts, lost = self._leavers(cell, exits, rng)
                events.append(counts)
                exposure.append(
                    at_risk * self.length[cell] + self.late_time[cell] - lost
                )
            at_risk += self.late[cell] - exits
        return np.array(events), np.abs(exposure)

    def _leavers(
        self, cell: int, exits: Ints, rng: np.random.Generator
    ) -> tuple[list[Ints], Floats]:
        """Share the exits among the causes, and draw the time that they lose."""
        counts: list[Ints] = []
        others = exits
        for share in self.shares[:, cell]:
            counts.append(rng.binomial(others, share))
            others = others - counts[-1]
        mean, variance, third = (
            self.event_loss[:, cell, None] * (exits - others)
            + self.other_loss[:, cell, None] * others
        )
        deviation, z = np.sqrt(variance), rng.standard_normal(len(exits))
        bend = np.clip(third / (6 * variance * deviation + 1e-300), -0.5, 0.5)
        noise = (z + bend * (z * z - 1)) / np.sqrt(1 + 2 * bend * bend)
        return counts, mean + deviation * noise
