"""The ways in which a row can say when follow-up ended, and why."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.labels import Labels, key, natural_order, read_labels, tidy
from crsim_xval.data.limits import MAX_CAUSES
from crsim_xval.data.options import Options
from crsim_xval.data.outcomes import DEFAULT_CENSORED, Statuses, read_indicator
from crsim_xval.data.subjects import read_ids
from crsim_xval.data.table import EVENT, Column, Header, Table, quoted
from crsim_xval.data.times import DATE, TIME, read_times
from crsim_xval.errors import InputError

Gaps = list[tuple[Column, Bools]]


@dataclass(frozen=True)
class Outcomes:
    """Each row's exit, and its status: 0 for censored, else 1 + the cause's index."""

    causes: list[str]
    status: Ints
    exit: Floats


class Shape(ABC):
    """One layout: the columns that it needs, their gaps, and what they mean."""

    lists_causes = False  # whether a cause is known even if it never occurs

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.times = read_times(table, options)

    @staticmethod
    @abstractmethod
    def applies(options: Options, header: Header) -> bool:
        """Tell whether the options or the column names ask for this shape."""

    @staticmethod
    @abstractmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        """Return the position of each role's column."""

    @abstractmethod
    def gaps(self) -> Gaps:
        """Return columns, each with the rows in which it lacks a needed value."""

    @abstractmethod
    def read(self, rows: Bools) -> Outcomes:
        """Return the outcomes, which need be right only in the complete `rows`."""

    def _labels(self, role: str, flag: str) -> Labels:
        column = self.table.columns[role]
        return read_labels(self.table, column, flag, self.options.missing)


class Status(Shape):
    """A time, and a status that is a cause or a code for censoring."""

    def __init__(self, table: Table, options: Options) -> None:
        super().__init__(table, options)
        self.statuses = Statuses(table, options)

    @staticmethod
    def applies(options: Options, header: Header) -> bool:
        return True

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        chosen = _time_columns(options, header)
        flag = "--status, or several with --events"
        return chosen | {"status": header.find(options.status, "status", flag)}

    def gaps(self) -> Gaps:
        return [*self.times.gaps(), self.statuses.labels.gap]

    def read(self, rows: Bools) -> Outcomes:
        return Outcomes(*self.statuses.read(rows), self.times.exit)


class Transition(Status):
    """The layout of etm and mvna: the status is the state that is entered."""

    @staticmethod
    def applies(options: Options, header: Header) -> bool:
        if "from" not in header or "to" not in header:
            return False
        if options.status is None:
            return "status" not in header
        return header.first(options.status) == header.first("to")

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        chosen = Status.columns(replace(options, status=options.status or "to"), header)
        return chosen | {"from": header.find(None, "from", "--status")}

    def read(self, rows: Bools) -> Outcomes:
        labels, initial = self.statuses.labels, _initial_state(self.table, rows)
        outcomes = super().read(rows)
        stays = rows & (labels.codes == labels.find(initial)) & (outcomes.status > 0)
        remedy = "If that means censored, say so with --censored."
        self.table.refuse(stays, labels.column, "repeats the initial state", remedy)
        return outcomes


class StatusAndCause(Status):
    """The status says whether there was an event, and another column which."""

    cause_role, cause_flag = "cause", "--cause-column"

    def __init__(self, table: Table, options: Options) -> None:
        super().__init__(table, options)
        self.causes = self._labels(self.cause_role, self.cause_flag)
        self.has_event = self.statuses.mark_events()

    @staticmethod
    def applies(options: Options, header: Header) -> bool:
        return options.cause_column is not None

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        cause = header.find(options.cause_column, "", "--cause-column")
        return Status.columns(options, header) | {"cause": cause}

    def gaps(self) -> Gaps:
        causes = self.causes
        # A 0 that the censored rows hold is their way of writing "no cause".
        fillers = [
            index
            for index in causes.present(~self.has_event)
            if key(causes.names[index]) in DEFAULT_CENSORED
        ]
        unnamed = self.has_event & np.isin(causes.codes, [-1, *fillers])
        return [*super().gaps(), (causes.column, unnamed)]

    def read(self, rows: Bools) -> Outcomes:
        causes, status = self.statuses.with_causes(self.causes, rows & self.has_event)
        if (doubtful := rows & ~self.has_event & (status > 0)).any():
            self.table.warn(
                "doubtful-censoring",
                f"Column {self.causes.column.name!r} names a cause in "
                f"{self.table.where(doubtful)}, where the status is censored. The "
                "status counts. If there was an event, correct it.",
            )
        return Outcomes(causes, status * self.has_event, self.times.exit)


class PossibleTransitions(StatusAndCause):
    """mstate's long format: a row for each subject and each cause, made or not."""

    lists_causes = True
    cause_role, cause_flag = "to", "--status"

    @staticmethod
    def applies(options: Options, header: Header) -> bool:
        return all(name in header for name in ("from", "to", "trans", "status"))

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        stop = header.first("Tstop")
        if stop is not None and stop == header.first(options.time or "Tstop"):
            entry = "Tstart" if options.entry is None else options.entry
            options = replace(options, time=options.time or "Tstop", entry=entry)
        states = {role: header.find(None, role, "--status") for role in ("from", "to")}
        subject = header.find(options.id, "id", "--id")
        return Status.columns(options, header) | states | {"id": subject}

    def gaps(self) -> Gaps:
        return [*Status.gaps(self), self.causes.gap]

    def read(self, rows: Bools) -> Outcomes:
        _initial_state(self.table, rows)
        causes, status = self.statuses.with_causes(self.causes, rows)
        ids = read_ids(self.table, self.options)
        listed = pd.Series(status).where(rows).groupby(ids).transform("nunique")
        self.table.refuse(
            rows & (listed < len(causes)).to_numpy(),
            self.table.columns["id"],
            "has a subject who lacks a transition",
            "mstate's multi-state layout has a row for each subject and cause.",
        )
        # Once a subject's rows all show its event, they count once, as copies do.
        made = pd.Series(status * (rows & self.has_event))
        shared = made.groupby([ids, self.times.exit], dropna=False).transform("max")
        return Outcomes(causes, np.where(made > 0, made, shared), self.times.exit)


class Indicators(Shape):
    """A time, and one 0/1 column a cause."""

    lists_causes = True

    def __init__(self, table: Table, options: Options) -> None:
        super().__init__(table, options)
        self.marks = table.numbered(EVENT)
        self.flags = [read_indicator(table, c, options.missing) for c in self.marks]

    @staticmethod
    def applies(options: Options, header: Header) -> bool:
        return options.events is not None

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        chosen = _time_columns(options, header)
        return chosen | header.find_all(options.events or (), EVENT, "--events")

    def gaps(self) -> Gaps:
        return [*self.times.gaps(), *self._unmarked()]

    def _unmarked(self) -> Gaps:
        return [(c, flag < 0) for c, flag in zip(self.marks, self.flags, strict=True)]

    def read(self, rows: Bools) -> Outcomes:
        happened = np.array(self.flags) == 1
        several = rows & (happened.sum(axis=0) > 1)
        if several.any():
            names = np.array([column.name for column in self.marks])
            raise InputError(
                f"More than one cause is marked in {self.table.where(several)}, such "
                f"as {quoted(names[happened[:, several.argmax()]])}. Causes compete: "
                "mark only the first to occur, or give their times with --event-times."
            )
        return _marked(self.table, self.marks, happened, self.times.exit)


class TimePerCause(Indicators):
    """An indicator and a time for each cause."""

    @staticmethod
    def applies(options: Options, header: Header) -> bool:
        return options.event_times is not None

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        return (
            header.find_all(options.event_times or (), TIME, "--event-times")
            | header.find_all(options.events or (), EVENT, "--events")
            | _entry_column(options, header)
        )

    def gaps(self) -> Gaps:
        # Beside a 0, an empty time means "as long as the other causes were watched".
        roles = self.times.numbered(TIME)
        timeless = np.all([self.times.empty[role] for role in roles], axis=0)
        needed = [timeless | (flags == 1) for flags in self.flags]
        return self.times.gaps(dict(zip(roles, needed, strict=True))) + self._unmarked()

    def read(self, rows: Bools) -> Outcomes:
        times = np.array([self.times.days[r] for r in self.times.numbered(TIME)])
        happened = np.array(self.flags) == 1
        return _first_event(self.table, self.marks, happened, times, rows)


class DatePerCause(Shape):
    """A date for each cause, empty if it did not happen, and a date of last contact."""

    lists_causes = True

    @staticmethod
    def applies(options: Options, header: Header) -> bool:
        return options.event_dates is not None

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        dates = header.find_all(options.event_dates or (), DATE, "--event-dates")
        return _time_columns(options, header) | dates

    def gaps(self) -> Gaps:
        roles = self.times.numbered(DATE)
        no_event = np.all([self.times.empty[role] for role in roles], axis=0)
        never = dict.fromkeys(roles, np.zeros(len(self.table), dtype=bool))
        return self.times.gaps({"end": no_event, **never})

    def read(self, rows: Bools) -> Outcomes:
        times = np.array([self.times.days[r] for r in self.times.numbered(DATE)])
        happened = ~np.isnan(times)
        times = np.vstack([times, self.times.exit])
        return _first_event(
            self.table, self.table.numbered(DATE), happened, times, rows
        )


# The first that applies is taken.
SHAPES: tuple[type[Shape], ...] = (
    *(DatePerCause, TimePerCause, Indicators),
    *(StatusAndCause, PossibleTransitions, Transition, Status),
)


def shape_of(options: Options, header: Header) -> type[Shape]:
    """Return the shape of a table with these column names."""
    return next(shape for shape in SHAPES if shape.applies(options, header))


def _time_columns(options: Options, header: Header) -> dict[str, int]:
    if options.start is not None:
        chosen = {
            "start": header.find(options.start, "", "--start"),
            "end": header.find(options.end, "", "--end"),
        }
    else:
        default = "exit" if "exit" in header and "time" not in header else "time"
        flag = "--time, or dates with --start and --end"
        if "n" in header and "exposure" in header:
            flag += ", or give a file of counts with --counts"
        chosen = {"time": header.find(options.time, default, flag)}
        if options.time is None and all(n in header for n in ("entry", "exit", "time")):
            raise InputError(
                "Both 'exit' and 'time' could be the time of exit. Give "
                "--time exit or, if 'time' is a duration, --time time --entry ''."
            )
    return chosen | _entry_column(options, header)


def _entry_column(options: Options, header: Header) -> dict[str, int]:
    return {"entry": header.find(options.entry, "", "--entry")} if options.entry else {}


def _initial_state(table: Table, rows: Bools) -> str:
    """Return the one state that from/to rows leave."""
    origin = read_labels(table, table.columns["from"], "--status")
    states = [origin.names[index] for index in origin.present(rows)]
    remedy = "Give the initial state in every row."
    table.refuse(rows & (origin.codes < 0), origin.column, "is missing", remedy)
    if len(states) > 1:
        commonest = np.bincount(origin.codes[rows]).argmax()
        condition = f"{origin.column.name}={origin.names[commonest]}"
        raise InputError(
            f"These are multi-state data: transitions start from {quoted(states)} (see "
            f"{table.where(rows & (origin.codes != commonest))}). Competing risks have "
            "one initial state and end at the first event. Keep only the rows that "
            f"leave the initial state, as with --where {condition!r}."
        )
    return states[0]


def _first_event(
    table: Table, causes: list[Column], happened: Bools, times: Floats, rows: Bools
) -> Outcomes:
    """End each row at the first of its `times`: the causes', and any others after."""
    exit = np.fmin.reduce(times)
    first = happened & (times[: len(causes)] == exit)
    if (tied := rows & (first.sum(axis=0) > 1)).any():
        table.warn(
            "tied-causes",
            f"Two causes share the first time in {table.where(tied)}. The one that is "
            f"named first counts, in the order {quoted(c.name for c in causes)}. For "
            "another rule, name them in another order.",
        )
    if (unseen := rows & happened.any(axis=0) & ~first.any(axis=0)).any():
        table.warn(
            "event-after-follow-up",
            f"In {table.where(unseen)}, follow-up for some cause ends before the first "
            "event, so another may have come first. These rows are censored where it "
            "ends. If none came first, extend that time to the event.",
        )
    return _marked(table, causes, first, exit)


def _marked(
    table: Table, causes: list[Column], happened: Bools, exit: Floats
) -> Outcomes:
    """Give each row the first of the `causes` that `happened`."""
    names = [tidy(column.name) for column in causes]
    ordered = sorted(names, key=natural_order)
    table.notes.append(
        f"The causes are the columns {quoted(ordered, MAX_CAUSES)}; a row with none "
        "of them is censored."
    )
    codes = np.array([ordered.index(name) + 1 for name in names], dtype=np.int8)
    return Outcomes(
        ordered, codes[happened.argmax(axis=0)] * happened.any(axis=0), exit
    )
