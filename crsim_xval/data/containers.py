"""Validated data: two groups, as subjects or as counts alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from crsim_xval._arguments import positive_number
from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval._results import Notice
from crsim_xval._text import Block, Table, as_html, as_text, listing, number
from crsim_xval.data.grids import Grid
from crsim_xval.data.ties import settle_time
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import Source

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Sample:
    """One group's subjects. `status` is 0 for censored, else 1 + the cause's index.

    `cluster` holds codes that both groups share, from 0 and perhaps with gaps.
    `covariates` has a column for each of the data's; a category is its level's index.
    """

    entry: Floats
    exit: Floats
    status: Ints
    weight: Floats | None = None
    cluster: Ints | None = None
    covariates: Floats | None = None

    def __len__(self) -> int:
        return len(self.exit)

    @property
    def duration(self) -> Floats:
        """Each subject's time at risk."""
        return self.exit - self.entry

    def take(self, rows: Bools | Ints) -> Self:
        """Keep, reorder or repeat subjects."""
        if rows.dtype == bool and rows.all():
            return self
        arrays = vars(self).items()
        return replace(self, **{name: a[rows] for name, a in arrays if a is not None})

    def until(self, horizon: float) -> "Sample":
        """Censor at `horizon`, leaving out those who had not entered by then."""
        entered = self.take(self.entry < horizon)
        status = np.where(entered.exit > horizon, 0, entered.status)
        return replace(entered, exit=np.minimum(entered.exit, horizon), status=status)


@dataclass(frozen=True)
class Covariate:
    """A column to adjust for: a number, or else a category with these `levels`."""

    name: str
    levels: tuple[str, ...] | None = None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Data:
    """Two groups with competing events, from `load`, `from_counts` or `simulate`.

    Attributes
    ----------
    groups, causes : tuple of str
        The names, in the order of the arrays.
    n : ndarray, shape (2,)
        Subjects.
    events : ndarray, shape (2, causes)
        Events.
    exposure : ndarray, shape (2,)
        Person-time.
    horizon : float or None
        The time at which follow-up was cut.
    notes : tuple of str
        Where the data came from and how its statuses were read.
    warnings : tuple
        Doubts about the data. Every result computed from it repeats them.
    """

    groups: tuple[str, ...]
    causes: tuple[str, ...]
    n: Ints
    events: Ints
    exposure: Floats
    horizon: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    # Internal: the subjects; the data before any horizon; how a command names them.
    samples: tuple[Sample, ...] | None = None
    uncut: "Data | None" = None
    source: Source = field(default_factory=Source)
    is_ordered: bool = False  # whether the user said which group comes first
    covariates: tuple[Covariate, ...] = ()
    cluster_column: str | None = None
    group_column: str | None = None
    time_unit: str | None = None  # a plural, such as "days"
    risk_warnings: tuple[Notice, ...] = ()  # doubts that matter only to risks
    grid: Grid | None = None  # the steps over which rounded times were spread

    def __post_init__(self) -> None:
        for group, exposure in zip(self.groups, self.exposure, strict=True):
            if not 0 < exposure < np.inf:
                raise InputError(
                    f"Group {group!r} has {exposure:g} person-time, so it has no "
                    "intensities. Check the times, the entry times and the horizon."
                )
        for array in (self.n, self.events, self.exposure):
            array.flags.writeable = False

    @property
    def is_weighted(self) -> bool:
        return any(sample.weight is not None for sample in self.samples or ())

    @property
    def is_clustered(self) -> bool:
        return any(sample.cluster is not None for sample in self.samples or ())

    def with_samples(self, samples: Sequence[Sample], **changes: Any) -> "Data":
        """Return the same data with other subjects, counted anew."""
        counted = ("n", "events", "exposure", "samples")
        kept = {k: value for k, value in vars(self).items() if k not in counted}
        return from_samples(samples, **kept | changes)

    def settled(self, time: float) -> float:
        """Return the subjects' time that `time` misses only by floating-point noise."""
        return settle_time(time, [s.exit for s in self.samples or ()])

    def to_frame(self, *, layout: str = "time") -> "pd.DataFrame":
        """Return one row a subject, in the ``"time"`` or the ``"etm"`` layout."""
        from crsim_xval.data.export import to_frame

        return to_frame(self, subjects_of(self, "A frame of subjects"), layout)

    def _blocks(self) -> list[Block]:
        header = ["group", "subjects", "person-time", *self.causes, "censored"]
        rows = [
            [group, f"{n:,}", number(exposure, 5)]
            + [f"{count:,}" for count in (*events, n - events.sum())]
            for group, n, exposure, events in zip(
                self.groups, self.n, self.exposure, self.events, strict=True
            )
        ]
        cut = [f"The horizon is {self.horizon:g}."] if self.horizon else []
        texts = [" ".join([*self.notes, *cut]), *(w.message for w in self.warnings)]
        return [Table(header, rows), *filter(None, texts)]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def from_samples(
    samples: Sequence[Sample],
    groups: Sequence[str],
    causes: Sequence[str],
    **details: Any,
) -> Data:
    """Count up validated samples. `details` are further fields of `Data`."""
    counts = [np.bincount(s.status, minlength=len(causes) + 1) for s in samples]
    return Data(
        groups=tuple(groups),
        causes=tuple(causes),
        n=np.array([len(sample) for sample in samples]),
        events=np.array(counts)[:, 1:],
        exposure=np.array([sample.duration.sum() for sample in samples]),
        samples=tuple(samples),
        **details,
    )


def subjects_of(data: Data, purpose: str) -> tuple[Sample, ...]:
    """Return the samples, or explain that `purpose` cannot work from counts."""
    if data.samples is None:
        raise InputError(
            f"{purpose} needs subject-level data, and these are counts alone. "
            "Give one row a subject, with its time and status."
        )
    return data.samples


def cut_at(data: Data, horizon: float | None) -> Data:
    """End follow-up at `horizon`."""
    if horizon is not None:
        horizon = data.settled(positive_number(horizon, "horizon"))
    if horizon is None or horizon == data.horizon:
        return data
    if data.horizon is not None and (horizon > data.horizon or data.samples is None):
        raise InputError(
            f"These data were already cut at {data.horizon:g}, so horizon = "
            f"{horizon:g} cannot be applied. Leave the horizon out."
        )
    if data.samples is None:
        if np.any(data.exposure > data.n * horizon * (1 + 1e-9)):
            raise InputError(
                f"The person-time exceeds n * horizon for horizon = {horizon:g}. "
                "Give the exposure and the horizon in the same time unit."
            )
        return replace(data, horizon=horizon)

    samples = [sample.until(horizon) for sample in data.samples]
    late = data.n - [len(sample) for sample in samples]
    uncut = data.uncut or data
    warnings = tuple(w for w in data.warnings if w.code != "early-horizon")
    warnings += _doubt_horizon(uncut, samples, horizon)
    if late.any():
        counts = (f"{n:,} of group {g}" for n, g in zip(late, data.groups, strict=True))
        message = (
            f"{listing(counts)} entered at or after the horizon and were left out."
        )
        warnings += (Notice("entry-after-horizon", message),)
    return data.with_samples(samples, horizon=horizon, warnings=warnings, uncut=uncut)


def _doubt_horizon(
    uncut: Data, cut: list[Sample], horizon: float
) -> tuple[Notice, ...]:
    """Notice a horizon that seems to be in a longer unit than the times are."""
    kept, total = sum(np.count_nonzero(s.status) for s in cut), uncut.events.sum()
    if kept >= total / 4:
        return ()
    exits = np.concatenate([sample.exit for sample in uncut.samples or ()])
    last, unit = exits.max(), uncut.time_unit
    # 30 or 90 are days as a rule, and times that end by 40 may be years themselves.
    may_be_longer = horizon <= 25 or horizon in range(36, 121, 12)
    is_early = may_be_longer and last > max(40, 12 * horizon) and kept <= total / 20
    if not (is_early or 300 * horizon < np.median(exits)):
        return ()
    message = (
        f"The horizon {horizon:g} keeps only {kept:,} of the {total:,} events, and "
        f"follow-up runs to {number(last)}{f' {unit}' if unit else ''}. So early, "
        "risks can hardly differ. Check that the horizon is in the unit of the times."
    )
    return (Notice("early-horizon", message),)
