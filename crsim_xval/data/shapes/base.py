"""What a table's shape has to say, and the columns that most shapes share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.labels import Labels
from crsim_xval.data.options import Options
from crsim_xval.data.table import Column, Header, Table
from crsim_xval.data.times import read_times
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import DOOR, SHELL, spell

Gaps = list[tuple[Column, Bools]]


@dataclass(frozen=True)
class Outcomes:
    """Each row's exit, and its status: 0 for censored, else 1 + the cause's index."""

    causes: list[str]
    status: Ints
    exit: Floats
    unseen: Ints | None = None  # the status of an event after follow-up had ended


class Shape(ABC):
    """One layout: the columns that it needs, their gaps, and what they mean."""

    option = ""  # the one that names the causes, if it must be given
    lists_causes = False  # whether a cause is known even if it never occurs

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.times = read_times(table, options)

    @classmethod
    def applies(cls, options: Options, header: Header) -> bool:
        """Tell whether the options or the column names ask for this shape."""
        return not cls.option or getattr(options, cls.option) is not None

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

    def renamed(self, causes: Labels) -> Labels:
        """Give the causes the names that the user asked for."""
        return causes.renamed(self.table, self.options, "cause_names")


def time_columns(options: Options, header: Header) -> dict[str, int]:
    """Find the time, or the start and the end, and any entry that was named."""
    if options.start is not None:
        chosen = {r: header.find(getattr(options, r), "", r) for r in ("start", "end")}
    else:
        default = "exit" if "exit" in header and "time" not in header else "time"
        hint = f", or dates with {spell('start')} and {spell('end')}"
        if "n" in header and "exposure" in header:
            counts = spell("counts") if DOOR.get() is SHELL else "from_counts()"
            hint += f", or give counts with {counts}"
        chosen = {"time": header.find(options.time, default, "time", hint)}
        if options.time is None and all(n in header for n in ("entry", "exit", "time")):
            raise InputError(
                "Both 'exit' and 'time' could be the time of exit. Give "
                f"{spell(time='exit')} or, if 'time' is a duration, "
                f"{spell(time='time', entry='')}."
            )
    return chosen | entry_column(options, header)


def entry_column(options: Options, header: Header) -> dict[str, int]:
    """Find the entry, if one was named."""
    return {"entry": header.find(options.entry, "", "entry")} if options.entry else {}
