"""The shapes that have columns for each cause."""

import numpy as np

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval._text import listing
from crsim_xval.data.labels import Labels, labels_of, tidy
from crsim_xval.data.limits import MAX_CAUSES
from crsim_xval.data.options import Options
from crsim_xval.data.outcomes import read_indicator
from crsim_xval.data.shapes.base import (
    Gaps,
    Outcomes,
    Shape,
    entry_column,
    time_columns,
)
from crsim_xval.data.table import EVENT, Column, Header, Table, quoted
from crsim_xval.data.times import DATE, TIME
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell


class Indicators(Shape):
    """A time, and one 0/1 column a cause."""

    option, lists_causes = "events", True

    def __init__(self, table: Table, options: Options) -> None:
        super().__init__(table, options)
        self.marks = table.numbered(EVENT)
        self.flags = [read_indicator(table, c, options.missing) for c in self.marks]
        self.unmarked = [*zip(self.marks, np.less(self.flags, 0), strict=True)]

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        chosen = time_columns(options, header)
        return chosen | header.find_all(options.events or (), EVENT, "events")

    def gaps(self) -> Gaps:
        return [*self.times.gaps(), *self.unmarked]

    def read(self, rows: Bools) -> Outcomes:
        happened = np.array(self.flags) == 1
        several = rows & (happened.sum(axis=0) > 1)
        if several.any():
            names = np.array([column.name for column in self.marks])
            raise InputError(
                f"More than one cause is marked in {self.table.where(several)}, such "
                f"as {quoted(names[happened[:, several.argmax()]])}. Causes compete: "
                "mark only the first to occur, or give their times with "
                f"{spell('event_times')}."
            )
        causes, codes = _causes(self, self.marks)
        status = codes[happened.argmax(axis=0)] * happened.any(axis=0)
        return Outcomes(causes, status, self.times.exit)


class TimePerCause(Indicators):
    """An indicator and a time for each cause."""

    option = "event_times"

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        return (
            header.find_all(options.event_times or (), TIME, "event_times")
            | header.find_all(options.events or (), EVENT, "events")
            | entry_column(options, header)
        )

    def gaps(self) -> Gaps:
        # Beside a 0, an empty time means "as long as the other causes were watched".
        roles = self.times.numbered(TIME)
        timeless = np.all([self.times.empty[role] for role in roles], axis=0)
        needed = [timeless | (flags == 1) for flags in self.flags]
        return self.times.gaps(dict(zip(roles, needed, strict=True))) + self.unmarked

    def read(self, rows: Bools) -> Outcomes:
        times = np.array([self.times.days[r] for r in self.times.numbered(TIME)])
        happened = np.array(self.flags) == 1
        return _first_event(self, self.marks, happened, times, rows)


class DatePerCause(Shape):
    """A date for each cause, empty if it did not happen, and a date of last contact."""

    option, lists_causes = "event_dates", True

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        dates = header.find_all(options.event_dates or (), DATE, "event_dates")
        return time_columns(options, header) | dates

    def gaps(self) -> Gaps:
        roles = self.times.numbered(DATE)
        no_event = np.all([self.times.empty[role] for role in roles], axis=0)
        never = dict.fromkeys(roles, np.zeros(len(self.table), dtype=bool))
        return self.times.gaps({"end": no_event, **never})

    def read(self, rows: Bools) -> Outcomes:
        times = np.array([self.times.days[r] for r in self.times.numbered(DATE)])
        happened = ~np.isnan(times)
        times = np.vstack([times, self.times.exit])
        return _first_event(self, self.table.numbered(DATE), happened, times, rows)


def _first_event(
    shape: Shape, causes: list[Column], happened: Bools, times: Floats, rows: Bools
) -> Outcomes:
    """End each row at the first of its `times`: the causes', and any others after."""
    table, exit = shape.table, np.fmin.reduce(times)
    first = happened & (times[: len(causes)] == exit)
    if (tied := rows & (first.sum(axis=0) > 1)).any():
        table.warn(
            "tied-causes",
            f"Two causes share the first time in {table.where(tied)}. The one that is "
            f"named first counts, in the order {quoted(c.name for c in causes)}. For "
            "another rule, name them in another order.",
        )
    names, codes = _causes(shape, causes)
    status = codes[first.argmax(axis=0)] * first.any(axis=0)
    earliest = np.where(happened, times[: len(causes)], np.inf).argmin(axis=0)
    unseen = codes[earliest] * (rows & happened.any(axis=0) & (status == 0))
    return Outcomes(names, status, exit, unseen)


def doubt_unseen(table: Table, outcomes: Outcomes, groups: Labels, rows: Bools) -> None:
    """Count, by group and cause, the events that came after follow-up had ended."""
    if (unseen := outcomes.unseen) is None or not unseen.any():
        return
    counts, events = [], (unseen + outcomes.status) * rows
    for index in groups.present(unseen > 0):
        own = groups.codes == index
        lost, every = np.bincount(unseen[own]), np.bincount(events[own])
        shares = (
            f"{lost[code]:,} of {every[code]:,} {outcomes.causes[code - 1]!r}"
            for code in np.flatnonzero(lost[1:]) + 1
        )
        counts.append(f"{listing(shares)} in group {groups.names[index]!r}")
    table.warn(
        "event-after-follow-up",
        f"{np.count_nonzero(unseen):,} of {np.count_nonzero(events):,} first events "
        f"count as censored: {'; '.join(counts)}. In {table.where(unseen > 0)}, "
        "follow-up for some cause ends before the event, so another may have come "
        "first. If none did, extend that time to the event.",
    )


def _causes(shape: Shape, causes: list[Column]) -> tuple[list[str], Ints]:
    """Return the sorted names, and the status that each column stands for."""
    labels = labels_of([tidy(column.name) for column in causes])
    shape.table.notes.append(
        f"The causes are the columns {quoted(labels.in_order()[0], MAX_CAUSES)}; a row "
        "with none of them is censored."
    )
    names, codes = shape.renamed(labels).in_order()
    return names, codes + 1
