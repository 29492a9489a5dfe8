"""``crsim-xval xval``."""

import argparse

from crsim_xval.cli.common import add_json, show
from crsim_xval.cli.data_options import add_data_arguments, read_data
from crsim_xval.cli.similarity_options import add_test_arguments, given_keywords


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_test_arguments(parser)
    other = parser.add_argument_group("the other implementation")
    other.add_argument(
        "--against",
        default="r",
        metavar="NAME-OR-FILE",
        help="an installed implementation, or a .R or .py file (default r)",
    )
    other.add_argument(
        "--effort",
        type=float,
        default=1.0,
        metavar="X",
        help="allow it X times the usual work, to check more of large data",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.xval.api import cross_validate

    result = cross_validate(
        read_data(args),
        against=args.against,
        effort=args.effort,
        **given_keywords(args),
    )
    show(result, args)
    return 0 if result.agree else 1
