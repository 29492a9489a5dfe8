"""``crsim-xval pool``."""

import argparse
import sys

from crsim_xval._progress import stage
from crsim_xval.cli.common import (
    add_json,
    add_plot,
    add_table,
    print_result,
    save_files,
)
from crsim_xval.cli.data_options import add_data_arguments, read_cohort
from crsim_xval.cli.similarity_options import (
    add_no_check,
    add_test_arguments,
    given_keywords,
)
from crsim_xval.inference.question import Question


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
    parser.add_argument("-o", "--output", metavar="FILE", help="write an .html page")
    parser.add_argument(
        "--no-xval", action="store_true", help="leave R's verdict off the page"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.pooling.api import pool

    if args.output is not None:
        from crsim_xval.report.page import page_path

        page_path(args.output)
    asked = given_keywords(args)
    question = Question(**asked)
    with stage("Reading"):
        cohort = read_cohort(args)
    result = pool(cohort, question, args.reference)
    save_files(result, args)
    by_r = None
    if args.output is not None:
        from crsim_xval.report.pooling import write_pooling_page

        by_r = write_pooling_page(result, cohort, args.output, asked, not args.no_xval)
    print_result(result, args)
    if by_r is None or by_r.agree:
        return 0
    print(f"crsim-xval: R disagrees. {args.output} says where.", file=sys.stderr)
    return 1
