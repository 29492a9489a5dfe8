"""``crsim-xval report``."""

import argparse

from crsim_xval._progress import stage
from crsim_xval.cli.common import add_json, show
from crsim_xval.cli.data_options import add_data_arguments, read_data
from crsim_xval.cli.similarity_options import (
    add_no_check,
    add_test_arguments,
    given_keywords,
)
from crsim_xval.inference.question import Question


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_test_arguments(parser)
    add_no_check(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="the page, an .html file"
    )
    parser.add_argument(
        "--no-xval", action="store_true", help="skip the cross-validation with R"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    with stage("Reading the data"):
        from crsim_xval.report.page import compile_report, page_path, write_page

        path, question = page_path(args.output), Question(**given_keywords(args))
        data = read_data(args)
    report = compile_report(data, question, path, not args.no_xval, vars(args))
    write_page(report)
    show(report, args)
    return 1 if report.agree is False else 0
