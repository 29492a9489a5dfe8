"""``crsim-xval pool``."""

import argparse

from crsim_xval.cli.common import add_json, show
from crsim_xval.cli.data_options import add_data_arguments, read_cohort
from crsim_xval.cli.plot_option import (
    add_plot,
    add_table,
    check_outputs,
    save_plot,
    save_table,
)
from crsim_xval.cli.similarity_options import (
    add_no_check,
    add_test_arguments,
    given_keywords,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--by", metavar="COL", help="require similarity within each of these subgroups"
    )
    parser.add_argument(
        "--reference",
        metavar="NAME",
        help="compare each group with this one only, which comes second",
    )
    add_data_arguments(parser)
    add_test_arguments(parser)
    add_no_check(parser)
    add_plot(parser, kinds=("pairs", "curves"))
    add_table(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.inference.question import Question
    from crsim_xval.pooling.api import pool

    check_outputs(args)
    question = Question(**given_keywords(args))
    result = pool(read_cohort(args), question, args.reference)
    save_plot(result, args)
    save_table(result, args)
    show(result, args)
    return 0
