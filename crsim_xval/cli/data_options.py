"""The flags that name a command's data and say how to read it."""

import argparse
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from crsim_xval._text import listing
from crsim_xval.cli.common import names, numbers
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import Source, spell

if TYPE_CHECKING:
    from crsim_xval.data.cohort import Cohort
    from crsim_xval.data.containers import Data

# By heading: each flag's placeholder, empty for a switch, and its help.
_FLAGS = {
    "data": {
        "example": ("NAME", "in place of DATA: fourD, abortion or prostate"),
        "compare": ("A,B", "the two groups, in order"),
        "horizon": ("T", "end follow-up at this time"),
    },
    "columns of DATA": {
        "time": ("COL", "time of the event or censoring (default: time)"),
        "status": ("COL", "cause or censoring code (default: status)"),
        "group": ("COL", "group (default: group)"),
        "entry": ("COL", "delayed entry (default: entry; '' for none)"),
        "start": ("COL", "with --end, dates in place of --time"),
        "end": ("COL", "date of the event or censoring"),
        "events": ("COL,COL", "one 0/1 column a cause"),
        "event_times": ("COL,COL", "a time for each of --events; the first counts"),
        "event_dates": ("COL,COL", "with --start and --end, a date a cause, or empty"),
        "cause_column": ("COL", "the cause, beside a 0/1 status"),
        "rounded": ("{up,down,nearest}", "allow for times that were rounded this way"),
        "censored": ("VALUE", "means censored (default: 0, cens, censor, censored)"),
        "uncensored": ("", "everyone had an event"),
        "missing": ("VALUE", "a word that means missing, in place of NA"),
        "drop_missing": ("", "drop and count incomplete rows"),
    },
    "rows of DATA": {
        "where": ("COL=VALUE", "keep these"),
        "id": ("COL", "the subject: join intervals, count copies once"),
        "copies": ("once|add", "with --id and --weights: what copies of a row weigh"),
        "frequency": ("COL", "how many subjects a row stands for"),
        "weights": ("COL", "sampling or propensity weights"),
        "adjust": ("COL,COL", "allow for these covariates"),
        "cluster": ("COL", "rows that share a value may depend on each other"),
    },
    "names (with --event-counts, list only the new ones)": {
        "group_names": ("OLD=NEW,...", "rename groups; two with one name are merged"),
        "cause_names": ("OLD=NEW,...", "rename or merge causes"),
        "time_unit": ("WORD", "for labels; it converts nothing"),
    },
    "where the file is ambiguous": {
        "date_format": ("F", "such as %%d/%%m/%%Y, or days for day numbers"),
        "sheet": ("NAME", "a workbook's sheet, or an RData file's frame"),
        "sep": ("SIGN", "field separator: a sign, tab or space"),
        "decimal": ("MARK", "decimal mark: . or ,"),
        "encoding": ("NAME", "such as utf-8 or cp1251"),
    },
    "counts in place of DATA": {
        "counts": ("FILE", "has the columns group, n, exposure and one for each cause"),
        "event_counts": ("E1,E2,...", "each group's events, one number a cause"),
        "exposure": ("S1,S2", "with --event-counts, each group's person-time"),
        "n": ("N1,N2", "with --event-counts, each group's subjects"),
    },
}
READING = ("columns of DATA", "rows of DATA", "where the file is ambiguous")
READING_FLAGS = tuple(flag for heading in READING for flag in _FLAGS[heading])
_PARSING: dict[str, dict[str, Any]] = {
    "horizon": {"type": float},
    "rounded": {"choices": ("up", "down", "nearest")},
    "event_counts": {"type": numbers, "nargs": 2},
    **{name: {"type": numbers} for name in ("exposure", "n")},
    **{name: {"action": "append"} for name in ("censored", "missing", "where")},
}
_SOURCES = ("data", "example", "counts", "event_counts")
_LABELS = ("compare", "group_names", "cause_names", "time_unit")  # go with any source
_FLAGS_OF = {
    "data": READING_FLAGS,
    "counts": ("group", "events", "sheet", "sep", "decimal", "encoding"),
    "event_counts": ("exposure", "n"),
}


def add_data_arguments(
    parser: argparse.ArgumentParser, headings: Iterable[str] = _FLAGS
) -> None:
    """Add DATA, its alternatives and how to read it; or the flags of some headings."""
    for heading in headings:
        add = parser.add_argument_group(heading).add_argument
        if heading == "data":
            text = "a table of subjects, or - for standard input"
            add("data", nargs="?", metavar="DATA", help=text)
        for name, (metavar, text) in _FLAGS[heading].items():
            how = _PARSING.get(name, {"type": names} if "," in metavar else {})
            how = {**how, "metavar": metavar} if metavar else {"action": "store_true"}
            text += "; repeatable" * (how.get("action") == "append")
            add(f"--{name.replace('_', '-')}", help=text, **how)


def read_data(
    args: argparse.Namespace, read: Callable[..., "Data"] | None = None
) -> "Data":
    """Return the data, cut at the horizon. `read` may stand in for `load`."""
    source, options = _only_source(args)
    if source == "data":
        from crsim_xval.data.reading import load

        data = (read or load)(_path(args.data), horizon=args.horizon, **options)
    else:
        data = _without_table(source, args, options)
    return replace(data, source=source_of(args))


def read_cohort(args: argparse.Namespace) -> "Cohort":
    """Return all the groups of DATA, within the strata of ``args.by``."""
    from crsim_xval.data.reading import load_cohort

    source, options = _only_source(args)
    if source != "data":
        raise InputError(
            f"{spell(source)} gives two groups and no subgroups. Give a table of "
            "subjects as DATA, or compare the two with the test command."
        )
    cohort = load_cohort(_path(args.data), horizon=args.horizon, by=args.by, **options)
    return replace(cohort, source=source_of(args))


def _without_table(
    source: str, args: argparse.Namespace, given: dict[str, Any]
) -> "Data":
    from crsim_xval.data.containers import cut_at
    from crsim_xval.data.counts import from_counts
    from crsim_xval.data.examples import example
    from crsim_xval.data.inputs import labelled

    def taken(flags: Iterable[str]) -> dict[str, Any]:
        return {flag: given.pop(flag, None) for flag in flags}

    if source == "example":
        data = example(args.example)
    elif source == "counts":
        from crsim_xval.data.counts_file import load_counts

        options = taken([*_FLAGS_OF[source], "compare", "group_names"])
        data = load_counts(_path(args.counts), **options)
    elif args.exposure is None or args.n is None:
        raise InputError("--event-counts needs --exposure and --n. Give both.")
    else:
        groups, causes = taken(["group_names", "cause_names"]).values()
        options = taken(_FLAGS_OF[source])
        data = from_counts(args.event_counts, **options, groups=groups, causes=causes)
    return cut_at(labelled(data, **given), args.horizon)


def _path(path: str) -> str:
    if path == "-" and sys.stdin is not None and sys.stdin.isatty():
        print("Reading data from the keyboard; end with Ctrl-D.", file=sys.stderr)
    return path


def _only_source(args: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    """Return the one source of data with its flags, and refuse any others."""
    given = dict(source_of(args).flags)
    sources = [flag for flag in _SOURCES if given.pop(flag, None) is not None]
    if len(sources) != 1:
        found = listing(map(spell, sources)) if sources else "none"
        raise InputError(
            "Give one source of data: a file as DATA, --example NAME, --counts FILE or "
            f"--event-counts. Found {found}."
        )
    (source,) = sources
    own = _LABELS + _FLAGS_OF.get(source, ())
    if stray := [flag for flag in given if flag not in own]:
        raise InputError(
            f"{listing(map(spell, stray))} cannot be used with {spell(source)}. "
            f"Leave {'it' if len(stray) == 1 else 'them'} out."
        )
    return source, given


def source_of(args: argparse.Namespace) -> Source:
    """Return the flags that read the same subjects again, up to any horizon."""
    flags = ["data", *(flag for part in _FLAGS.values() for flag in part)]
    given = {flag: getattr(args, flag) for flag in flags if flag != "horizon"}
    return Source(
        {k: value for k, value in given.items() if value not in (None, False)}
    )
