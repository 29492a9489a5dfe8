"""``crsim-xval conform``."""

import argparse

from crsim_xval.cli.common import add_json, add_seed, show
from crsim_xval.cli.similarity_options import given_keywords


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "implementation",
        metavar="NAME-OR-FILE",
        help="an installed implementation, such as r, or a .R or .py file",
    )
    parser.add_argument(
        "--resamples",
        dest="n_resamples",
        type=int,
        metavar="B",
        help="for each p-value (default 1000)",
    )
    parser.add_argument(
        "--tolerance",
        type=float,
        metavar="X",
        help="the relative error allowed in what an optimiser finds (default 1e-6)",
    )
    parser.add_argument(
        "--case", action="append", metavar="NAME", help="run only this; may be repeated"
    )
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="give up a case after so long"
    )
    parser.add_argument(
        "--save",
        metavar="FOLDER",
        help="write each case that fails there, as a CSV with its options as JSON",
    )
    add_seed(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.xval.conformance import conform

    names = ("n_resamples", "rng", "tolerance", "case", "timeout", "save")
    result = conform(args.implementation, **given_keywords(args, names))
    show(result, args)
    return 0 if result.agree else 1
