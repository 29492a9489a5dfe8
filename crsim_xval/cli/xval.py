"""``crsim-xval xval``."""

import argparse

from crsim_xval.cli.common import add_json, show
from crsim_xval.cli.data_options import add_data_arguments, read_cohort, read_data
from crsim_xval.cli.similarity_options import (
    add_no_check,
    add_test_arguments,
    given_keywords,
)
from crsim_xval.cli.test import compute
from crsim_xval.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_test_arguments(parser, needs_margin=False)
    add_no_check(parser)
    parser.add_argument(
        "--result",
        metavar="FILE",
        help="verify the saved JSON of test, pool or margins, with its own settings",
    )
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
    from crsim_xval.xval.api import refuse_options, verify, verify_saved
    from crsim_xval.xval.stated_result import stated_result

    if args.result is None and args.margin is None:
        raise InputError("Give --margin M, or --result FILE to verify a saved result.")
    other = args.against, args.effort, args.rng
    if args.result is None:
        # The other side gets the flags themselves, not what the test made of them.
        data = read_data(args)
        result = verify(data, stated_result(compute(data, args), vars(args)), *other)
    else:
        given = given_keywords(args).items()
        refuse_options([k for k, v in given if k != "horizon" and v is not True])
        result = verify_saved(
            args.result,
            lambda: read_data(args),
            lambda by: read_cohort(argparse.Namespace(**vars(args), by=by)),
            *other,
        )
    show(result, args)
    return 0 if result.agree else 1
