"""Decide which column plays which role."""

from collections.abc import Sequence

from crsim_xval.data.options import Options
from crsim_xval.data.shapes import shape_of
from crsim_xval.data.table import ADJUST, Header
from crsim_xval.data.times import TIME
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

WHERE = "where "
# Roles that are fixed at the start of follow-up, so their columns may serve twice.
_BASELINE = ("entry", "start", "by", "id", "weights")


def choose_columns(
    options: Options, names: Sequence[str], needs_group: bool = True
) -> dict[str, int]:
    """Return the position in `names` of each role's column."""
    header = Header(names)
    chosen = shape_of(options, header).columns(options, header)
    if needs_group or options.group is not None or "group" in header:
        chosen["group"] = header.find(options.group, "group", "group")
    for role in ("by", "id", "frequency", "weights"):
        if (name := getattr(options, role)) is not None:
            chosen[role] = header.find(name, "", role)
    if options.entry is None and "entry" not in chosen:
        chosen |= _unnamed_entry(header, chosen)

    taken: dict[int, str] = {}
    for role, position in chosen.items():
        first = taken.setdefault(position, role)
        # Two causes may share a time, as the causes of death do.
        if first != role and not (first.startswith(TIME) and role.startswith(TIME)):
            raise InputError(
                f"Column {names[position]!r} is named twice, as {first} and as {role}. "
                "Give each its own column."
            )
    case_mix = header.find_all(options.adjust or (), ADJUST, "adjust")
    if len(set(case_mix.values())) < len(case_mix):
        raise InputError(f"{spell('adjust')} names a column twice. Name each once.")
    if options.cluster is not None:
        case_mix["cluster"] = header.find(options.cluster, "", "cluster")
    for role, position in case_mix.items():
        if (other := taken.get(position)) and other not in _BASELINE:
            raise InputError(
                f"Column {names[position]!r} is the {other.split()[0]} column, so it "
                f"cannot go in {spell(role.split()[0])}. Name only what describes the "
                "subjects at the start, other than their group."
            )
    return chosen | case_mix | header.find_all(options.where, WHERE, "where")


def _unnamed_entry(header: Header, chosen: dict[str, int]) -> dict[str, int]:
    """Take a column ``entry``, and notice the start of R's (start, stop] layout."""
    if "entry" in header:
        position = header.find(None, "entry", "entry")
        return {} if position in chosen.values() else {"entry": position}
    start = header.first("start", "tstart", "start time")
    stop = header.first("stop", "tstop", "stop time", "end")
    if start is not None and stop is not None and chosen.get("time") == stop:
        name = header.names[start]
        raise InputError(
            f"Column {name!r} looks like the time of entry. If it is, give "
            f"{spell(entry=name)}; if everyone is at risk from time 0, give "
            f"{spell(entry='')}."
        )
    return {}
