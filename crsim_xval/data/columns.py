"""Decide which column plays which role."""

from collections.abc import Sequence
from dataclasses import dataclass

from crsim_xval.data.table import EVENT, Header
from crsim_xval.errors import InputError

_IDS = ("id", "patient id", "subject id", "usubjid")
_WEIGHTS = ("freq", "frequency", "count", "weights")


@dataclass(frozen=True)
class Roles:
    """The column names that the user gave. None asks for the default."""

    events: Sequence[str] | None
    time: str | None
    status: str | None
    group: str | None
    entry: str | None
    start: str | None
    end: str | None

    def __post_init__(self) -> None:
        if (self.start is None) != (self.end is None):
            raise InputError("--start and --end go together. Give both.")
        if self.start is not None and self.time is not None:
            raise InputError("Give either --time, or --start and --end; not both.")
        if self.events is not None and self.status is not None:
            raise InputError("Give either --status or --events; not both.")

    def choose(self, names: Sequence[str]) -> dict[str, int]:
        """Return the position in `names` of each role's column."""
        header = Header(names)
        chosen = self._times(header) | self._outcomes(header)
        chosen["group"] = header.find(self.group, "group", "--group")
        taken: dict[int, str] = {}
        for role, position in chosen.items():
            if taken.setdefault(position, role) != role:
                raise InputError(
                    f"Column {names[position]!r} is named twice, as {taken[position]} "
                    f"and as {role}. Give each its own column."
                )
        # These are read without being asked for, unless they have another role.
        unasked = {"id": header.first(*_IDS), "weight": header.first(*_WEIGHTS)}
        if self.entry is None and "entry" in header:
            unasked["entry"] = header.find(None, "entry", "--entry")
        elif self.entry is None and "time" in chosen:
            _refuse_unnamed_entry(header, chosen["time"])
        free = {
            r: at for r, at in unasked.items() if at is not None and at not in taken
        }
        return chosen | free

    def _times(self, header: Header) -> dict[str, int]:
        if self.start is not None:
            chosen = {
                "start": header.find(self.start, "", "--start"),
                "end": header.find(self.end, "", "--end"),
            }
        else:
            default = "exit" if "exit" in header and "time" not in header else "time"
            flag = "--time, or dates with --start and --end"
            if "n" in header and "exposure" in header:
                flag += ", or give a file of counts with --counts"
            chosen = {"time": header.find(self.time, default, flag)}
            if self.time is None and all(
                n in header for n in ("entry", "exit", "time")
            ):
                raise InputError(
                    "Both 'exit' and 'time' could be the time of exit. Give "
                    "--time exit or, if 'time' is a duration, --time time --entry ''."
                )
        if self.entry:
            chosen["entry"] = header.find(self.entry, "", "--entry")
        return chosen

    def _outcomes(self, header: Header) -> dict[str, int]:
        if self.events is not None:
            return {
                f"{EVENT}{number + 1}": header.find(name, "", "--events")
                for number, name in enumerate(self.events)
            }
        transitions = "from" in header and "to" in header
        if transitions and "trans" in header and "status" in header:
            raise InputError(
                "The columns from, to, trans and status are mstate's multi-state "
                "layout, with a row for each possible transition. Give one row a "
                "subject, with its first event."
            )
        default = "to" if transitions and "status" not in header else "status"
        status = header.find(self.status, default, "--status, or several with --events")
        if transitions and status == header.first("to"):
            return {"status": status, "from": header.find(None, "from", "--status")}
        return {"status": status}


def _refuse_unnamed_entry(header: Header, time: int) -> None:
    """Notice R's (start, stop] layout, whose start would otherwise be ignored."""
    start = header.first("start", "tstart", "start time")
    if start is not None and time == header.first("stop", "tstop", "stop time", "end"):
        name = header.names[start]
        raise InputError(
            f"Column {name!r} looks like the time of entry. If it is, give --entry "
            f"{name!r}; if everyone is at risk from time 0, give --entry ''."
        )
