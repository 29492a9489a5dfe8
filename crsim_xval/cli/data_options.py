"""The flags that name a command's data."""

import argparse
from typing import TYPE_CHECKING

from crsim_xval.cli.common import names
from crsim_xval.errors import InputError

if TYPE_CHECKING:
    from crsim_xval.data.containers import Data


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add DATA and the flags that say how to read it."""
    parser.add_argument("data", nargs="?", metavar="DATA")
    parser.add_argument("--example", metavar="NAME")
    for flag in ("--time", "--status", "--group", "--entry"):
        parser.add_argument(flag, metavar="COL")
    parser.add_argument("--censored", action="append")
    parser.add_argument("--uncensored", action="store_true")
    parser.add_argument("--compare", type=names)
    parser.add_argument("--horizon", type=float)


def read_data(args: argparse.Namespace) -> "Data":
    """Return the data that the flags describe."""
    from crsim_xval.data.containers import cut_at
    from crsim_xval.data.examples import example
    from crsim_xval.data.loading import load

    if (args.data is None) == (args.example is None):
        raise InputError("Give DATA or --example.")
    if args.example:
        return cut_at(example(args.example), args.horizon)
    flags = "time status group entry censored uncensored compare horizon".split()
    return load(args.data, **{flag: getattr(args, flag) for flag in flags})
