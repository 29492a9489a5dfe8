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
    add_seed(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.xval.api import conform

    result = conform(args.implementation, **given_keywords(args))
    show(result, args)
    return 0 if result.agree else 1
