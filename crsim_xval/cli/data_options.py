"""The flags that name a command's data and say how to read it."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from crsim_xval._text import listing
from crsim_xval.cli.common import names, numbers
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import Source, spell

if TYPE_CHECKING:
    from crsim_xval.data.cohort import Cohort
    from crsim_xval.data.containers import Data

Reader = Callable[..., "Data"]

_FILE_FLAGS = ("group", "events", "sheet", "sep", "decimal", "encoding")
_SUBJECT_FLAGS = (
    *("time", "status", "entry", "start", "end", "date_format"),
    *("censored", "uncensored", "missing", "drop_missing"),
    *("event_times", "event_dates", "cause_column"),
    *("where", "id", "frequency", "weights", "rounded", "adjust", "cluster"),
)
_COUNT_FLAGS = ("exposure", "n")
_LABEL_FLAGS = ("compare", "group_names", "cause_names", "time_unit")
# Each source's own flags; the labels and --horizon go with all of them.
_FLAGS_OF = {
    "data": _FILE_FLAGS + _SUBJECT_FLAGS,
    "example": (),
    "counts": _FILE_FLAGS,
    "event_counts": _COUNT_FLAGS,
}


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add DATA, its alternatives, and the flags that say how to read it."""
    add = parser.add_argument_group("data").add_argument
    add(
        "data",
        nargs="?",
        metavar="DATA",
        help="a table of subjects, or - for standard input",
    )
    add(
        "--example",
        metavar="NAME",
        help="in place of DATA: fourD, abortion or prostate",
    )
    add("--compare", type=names, metavar="A,B", help="the two groups, in order")
    add("--horizon", type=float, metavar="T", help="end follow-up at this time")

    add = parser.add_argument_group("columns of DATA").add_argument
    add("--time", metavar="COL", help="time of the event or censoring (default: time)")
    add("--status", metavar="COL", help="cause or censoring code (default: status)")
    add("--group", metavar="COL", help="group (default: group)")
    add("--entry", metavar="COL", help="delayed entry (default: entry; '' for none)")
    add("--start", metavar="COL", help="with --end, dates in place of --time")
    add("--end", metavar="COL", help="date of the event or censoring")
    add("--events", type=names, metavar="COL,COL", help="one 0/1 column a cause")
    add(
        "--event-times",
        type=names,
        metavar="COL,COL",
        help="a time for each of --events; the first event counts",
    )
    add(
        "--event-dates",
        type=names,
        metavar="COL,COL",
        help="with --start and --end, a date a cause, empty if it did not happen",
    )
    add("--cause-column", metavar="COL", help="the cause, beside a 0/1 status")
    add(
        "--rounded",
        choices=("up", "down", "nearest"),
        help="how the times were rounded, so that the test allows for it",
    )
    add(
        "--censored",
        action="append",
        metavar="VALUE",
        help="a status that means censored; repeatable "
        "(default: 0, cens, censor, censored)",
    )
    add("--uncensored", action="store_true", help="everyone had an event")
    add(
        "--missing",
        action="append",
        metavar="VALUE",
        help="a word that means missing, in place of NA; repeatable",
    )
    add("--drop-missing", action="store_true", help="drop and count incomplete rows")

    add = parser.add_argument_group("rows of DATA").add_argument
    add("--where", action="append", metavar="COL=VALUE", help="keep these; repeatable")
    add("--id", metavar="COL", help="the subject: join intervals, count copies once")
    add("--frequency", metavar="COL", help="how many subjects a row stands for")
    add("--weights", metavar="COL", help="sampling or propensity weights")
    add("--adjust", type=names, metavar="COL,COL", help="allow for these covariates")
    add("--cluster", metavar="COL", help="rows that share a value may be dependent")

    add = parser.add_argument_group("names").add_argument
    for kind in ("group", "cause"):
        add(
            f"--{kind}-names",
            type=names,
            metavar="OLD=NEW,...",
            help=f"rename {kind}s, merging those with one name; with --event-counts, "
            "just the new names",
        )
    add("--time-unit", metavar="WORD", help="for labels; it converts nothing")

    add = parser.add_argument_group("where the file is ambiguous").add_argument
    add(
        "--date-format",
        metavar="F",
        help="such as %%d/%%m/%%Y, or days for day numbers",
    )
    add("--sheet", metavar="NAME", help="a workbook's sheet, or an RData file's frame")
    add("--sep", metavar="SIGN", help="field separator: a sign, tab or space")
    add("--decimal", metavar="MARK", help="decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1251")

    add = parser.add_argument_group("counts in place of DATA").add_argument
    add(
        "--counts",
        metavar="FILE",
        help="a file with the columns group, n, exposure and one for each cause",
    )
    add(
        "--event-counts",
        type=numbers,
        nargs=2,
        metavar=("A1,A2,...", "B1,B2,..."),
        help="each group's events, one number a cause; needs --exposure and --n",
    )
    add("--exposure", type=numbers, metavar="S1,S2", help="each group's person-time")
    add("--n", type=numbers, metavar="N1,N2", help="each group's subjects")


def read_data(args: argparse.Namespace, read: Reader | None = None) -> "Data":
    """Return the data, cut at the horizon. `read` may stand in for `load`."""
    return replace(_read(args, read), source=source_of(args))


def read_cohort(args: argparse.Namespace) -> "Cohort":
    """Return all the groups of DATA, within the strata of ``args.by``."""
    from crsim_xval.data.reading import load_cohort

    if (source := _only_source(args)) != "data":
        raise InputError(
            f"{spell(source)} gives two groups and no subgroups. Give a table of "
            "subjects as DATA, or compare the two with the test command."
        )
    options = _values(args, *_FLAGS_OF[source], *_LABEL_FLAGS, "horizon", "by")
    return replace(load_cohort(_path(args.data), **options), source=source_of(args))


def _read(args: argparse.Namespace, read: Reader | None) -> "Data":
    source = _only_source(args)
    options, labels = _values(args, *_FLAGS_OF[source]), _values(args, *_LABEL_FLAGS)
    if source == "data":
        from crsim_xval.data.loading import load

        read = read or load
        return read(_path(args.data), horizon=args.horizon, **options, **labels)

    from crsim_xval.data.containers import cut_at
    from crsim_xval.data.counts import from_counts
    from crsim_xval.data.examples import example
    from crsim_xval.data.inputs import labelled

    if source == "example":
        data = example(args.example)
    elif source == "counts":
        from crsim_xval.data.counts_file import load_counts

        groups = {name: labels.pop(name) for name in ("compare", "group_names")}
        data = load_counts(_path(args.counts), **groups, **options)
    elif args.exposure is None or args.n is None:
        raise InputError("--event-counts needs --exposure and --n. Give both.")
    else:
        lists = {
            "groups": labels.pop("group_names"),
            "causes": labels.pop("cause_names"),
        }
        data = from_counts(args.event_counts, **options, **lists)
    return cut_at(labelled(data, **labels), args.horizon)


def _values(args: argparse.Namespace, *flags: str) -> dict[str, Any]:
    return {flag: getattr(args, flag) for flag in flags}


def _path(path: str) -> str:
    if path == "-" and sys.stdin is not None and sys.stdin.isatty():
        print("Reading data from the keyboard; end with Ctrl-D.", file=sys.stderr)
    return path


def _only_source(args: argparse.Namespace) -> str:
    """Return the one source of data, refusing flags that it would ignore."""
    given = [
        flag
        for flag in (*_FLAGS_OF, *_FILE_FLAGS, *_SUBJECT_FLAGS, *_COUNT_FLAGS)
        if getattr(args, flag) not in (None, False)
    ]
    sources = [flag for flag in given if flag in _FLAGS_OF]
    if len(sources) != 1:
        found = listing(map(spell, sources)) if sources else "none"
        raise InputError(
            "Give one source of data: a file as DATA, --example NAME, --counts FILE or "
            f"--event-counts. Found {found}."
        )
    (source,) = sources
    if stray := [flag for flag in given if flag not in (source, *_FLAGS_OF[source])]:
        raise InputError(
            f"{listing(map(spell, stray))} cannot be used with {spell(source)}. "
            f"Leave {'it' if len(stray) == 1 else 'them'} out."
        )
    return source


def source_of(args: argparse.Namespace) -> Source:
    """Return the flags that name and read the same subjects in another command."""
    parser = argparse.ArgumentParser()
    add_data_arguments(parser)
    defaults = vars(parser.parse_args([]))
    del defaults["horizon"]  # a remedy has its own
    given = {name: getattr(args, name) for name in defaults}
    return Source({k: value for k, value in given.items() if value != defaults[k]})
