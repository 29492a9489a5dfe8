"""``crsim-xval simulate``: write simulated subjects as CSV."""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from crsim_xval._files import atomic_path, check_writable
from crsim_xval._version import __version__
from crsim_xval.cli.common import add_json, add_seed, names
from crsim_xval.cli.data_options import READING, add_data_arguments
from crsim_xval.cli.design_options import add_design_arguments, design_keywords
from crsim_xval.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from crsim_xval._results import Notice
    from crsim_xval.data.containers import Data

# Where a spreadsheet would see a formula begin, even one that splits at semicolons.
_FORMULA = re.compile(r"(?:^|(?<=[;\t]))(?=[\s\"]*[-+=@])(?!-\d+$)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the design, and the form of the output."""
    add_design_arguments(parser, sizes=True)
    add = parser.add_argument
    add("--group-names", type=names, metavar="A,B", help="default: 1,2")
    add("--cause-names", type=names, metavar="X,Y,...", help="default: 1,2,...")
    add(
        "--layout",
        choices=("time", "etm"),
        default="time",
        help="time, status and group (the default), or the columns of R's etm and mvna",
    )
    add("-o", "--output", metavar="FILE", help="write the CSV here, not to the screen")
    add_seed(parser)
    add_json(parser)
    add_data_arguments(parser, READING)


def run(args: argparse.Namespace) -> int:
    """Simulate, and write the subjects."""
    from crsim_xval._arguments import resolve_seed
    from crsim_xval._results import plain
    from crsim_xval.resampling.subjects import simulate

    if args.output and Path(args.output).suffix.lower() not in ("", ".csv", ".txt"):
        raise InputError(f"simulate writes CSV, so {args.output} must end in .csv.")
    if to_file := args.output not in (None, "-"):
        check_writable(args.output)
    seed = resolve_seed(args.rng)
    design = design_keywords(args)
    data = simulate(
        **design, groups=args.group_names, causes=args.cause_names, rng=seed
    )
    _check_names(data)
    frame = data.to_frame(layout=args.layout)
    warnings = _warnings(data)

    if to_file:
        with atomic_path(args.output) as path:
            _inert(frame).to_csv(path, index=False, lineterminator="\n")
    elif not args.json:
        sys.stdout.flush()
        _inert(frame).to_csv(sys.stdout.buffer, index=False, lineterminator="\n")

    if args.json:
        named = {"n": data.n, "groups": data.groups, "causes": data.causes}
        about = {
            "schema": 1,
            "version": __version__,
            "settings": {**design, **named, "layout": args.layout},
            "seed": seed,
            "warnings": warnings,
        }
        document = {**plain(about), "columns": frame.to_dict("list")}
        print(json.dumps(document, allow_nan=False))
    else:
        messages = [f"Warning ({note.code}): {note.message}" for note in warnings]
        print(*messages, f"Seed: {seed}", sep="\n", file=sys.stderr)
    return 0


def _check_names(data: "Data") -> None:
    """Refuse names that would mean something else when the file is read."""
    from crsim_xval.data.labels import MISSING, key, tidy
    from crsim_xval.data.outcomes import DEFAULT_CENSORED

    for flag, given in (("--group-names", data.groups), ("--cause-names", data.causes)):
        if len({key(tidy(name)) for name in given} - {""}) < len(given):
            raise InputError(f"{flag} must differ by more than letter case and spaces.")
    for cause in data.causes:
        if key(tidy(cause)) in DEFAULT_CENSORED or cause in MISSING:
            raise InputError(
                f"A cause named {cause!r} would be read as censored or missing. "
                "Give another name in --cause-names."
            )


def _warnings(data: "Data") -> list["Notice"]:
    from crsim_xval._results import Notice

    warnings = list(data.warnings)
    if data.events.sum() == data.n.sum():
        message = "No one is censored, so read this file with --uncensored."
        warnings.append(Notice("no-one-censored", message))
    for cause, events in zip(data.causes, data.events.sum(axis=0), strict=True):
        if not events:
            message = (
                f"Cause {cause!r} never occurred, so the file does not mention it."
            )
            warnings.append(Notice("cause-absent", message))
    if any(map(_FORMULA.search, data.groups + data.causes)):
        message = "In the CSV, an apostrophe precedes names that look like formulas."
        warnings.append(Notice("names-escaped", message))
    return warnings


def _inert(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Keep a spreadsheet from running a name as a formula."""
    escaped = {
        column: values.cat.rename_categories(lambda name: _FORMULA.sub("'", name))
        for column, values in frame.select_dtypes("category").items()
    }
    return frame.assign(**escaped)
