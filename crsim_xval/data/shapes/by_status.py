"""The shapes that have a column of statuses."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools
from crsim_xval.data.labels import key, read_labels
from crsim_xval.data.options import Options
from crsim_xval.data.outcomes import DEFAULT_CENSORED, Statuses
from crsim_xval.data.shapes.base import Gaps, Outcomes, Shape, time_columns
from crsim_xval.data.subjects import read_ids
from crsim_xval.data.table import Header, Table, quoted
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

_FEWEST_FILLERS = 5


class Status(Shape):
    """A time, and a status that is a cause or a code for censoring."""

    def __init__(self, table: Table, options: Options) -> None:
        super().__init__(table, options)
        self.statuses = Statuses(table, options)

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        chosen = time_columns(options, header)
        hint = f", or several with {spell('events')}"
        chosen["status"] = header.find(options.status, "status", "status", hint)
        return chosen

    def gaps(self) -> Gaps:
        return [*self.times.gaps(), self.statuses.labels.gap]

    def read(self, rows: Bools) -> Outcomes:
        self.statuses.labels = self.renamed(self.statuses.labels)
        return Outcomes(*self.statuses.read(rows), self.times.exit)


class Transition(Status):
    """The layout of etm and mvna: the status is the state that is entered."""

    @classmethod
    def applies(cls, options: Options, header: Header) -> bool:
        if "from" not in header or "to" not in header:
            return False
        if options.status is None:
            return "status" not in header
        return header.first(options.status) == header.first("to")

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        chosen = Status.columns(replace(options, status=options.status or "to"), header)
        return chosen | {"from": header.find(None, "from", "status")}

    def read(self, rows: Bools) -> Outcomes:
        labels, initial = self.statuses.labels, _initial_state(self.table, rows)
        outcomes = super().read(rows)
        stays = rows & (labels.codes == labels.find(initial)) & (outcomes.status > 0)
        remedy = f"If that means censored, say so with {spell('censored')}."
        self.table.refuse(stays, labels.column, "repeats the initial state", remedy)
        return outcomes


class StatusAndCause(Status):
    """The status says whether there was an event, and another column which."""

    option, cause_role = "cause_column", "cause"

    def __init__(self, table: Table, options: Options) -> None:
        super().__init__(table, options)
        column = table.columns[self.cause_role]
        self.causes = read_labels(table, column, self.option, options.missing)
        self.has_event = self.statuses.mark_events()

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        cause = header.find(options.cause_column, "", "cause_column")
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
        causes, status = self.statuses.with_causes(
            self.renamed(self.causes), rows & self.has_event
        )
        censored = rows & ~self.has_event
        # What all the censored have is a filler, such as "no death from cancer".
        is_filler = censored.sum() >= _FEWEST_FILLERS and np.ptp(status[censored]) == 0
        doubtful = censored & (status > 0)
        if doubtful.any() and not (is_filler and len(causes) > 1):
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
    option, cause_role = "status", "to"

    @classmethod
    def applies(cls, options: Options, header: Header) -> bool:
        return all(name in header for name in ("from", "to", "trans", "status"))

    @staticmethod
    def columns(options: Options, header: Header) -> dict[str, int]:
        stop = header.first("Tstop")
        if stop is not None and stop == header.first(options.time or "Tstop"):
            entry = "Tstart" if options.entry is None else options.entry
            options = replace(options, time=options.time or "Tstop", entry=entry)
        states = {role: header.find(None, role, "status") for role in ("from", "to")}
        subject = header.find(options.id, "id", "id")
        return Status.columns(options, header) | states | {"id": subject}

    def gaps(self) -> Gaps:
        return [*Status.gaps(self), self.causes.gap]

    def read(self, rows: Bools) -> Outcomes:
        _initial_state(self.table, rows)
        causes, status = self.statuses.with_causes(self.renamed(self.causes), rows)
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


def _initial_state(table: Table, rows: Bools) -> str:
    """Return the one state that from/to rows leave."""
    origin = read_labels(table, table.columns["from"], "status")
    states = [origin.names[index] for index in origin.present(rows)]
    remedy = "Give the initial state in every row."
    table.refuse(rows & (origin.codes < 0), origin.column, "is missing", remedy)
    if len(states) > 1:
        commonest = np.bincount(origin.codes[rows]).argmax()
        condition = spell(where={origin.column.name: origin.names[commonest]})
        raise InputError(
            f"These are multi-state data: transitions start from {quoted(states)} (see "
            f"{table.where(rows & (origin.codes != commonest))}). Competing risks have "
            "one initial state and end at the first event. Keep only the rows that "
            f"leave the initial state, as with {condition}."
        )
    return states[0]
