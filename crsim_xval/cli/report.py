"""``crsim-xval report``."""

import argparse
import os
from pathlib import Path

from crsim_xval.cli.common import add_json, show
from crsim_xval.cli.data_options import add_data_arguments, read_data, source_of
from crsim_xval.cli.similarity_options import add_test_arguments, given_keywords
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell_call


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_test_arguments(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="the page, an .html file"
    )
    parser.add_argument(
        "--no-xval", action="store_true", help="skip the cross-validation with R"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    if _is_input(args):
        raise InputError(
            f"{args.output} is the data file, and the report would replace it. "
            "Choose another name for -o."
        )
    from crsim_xval.inference.question import Question
    from crsim_xval.report.page import compile_report, page_path, write_page

    path, question = page_path(args.output), Question(**given_keywords(args))
    report = compile_report(
        read_data(args), question, path, not args.no_xval, vars(args)
    )
    write_page(report, _command(args, report.seed))
    show(report, args)
    return 1 if report.agree is False else 0


def _is_input(args: argparse.Namespace) -> bool:
    """Compare files, not names: a link or a redirection can hide that they are one."""
    source = args.data or args.counts
    try:
        page = Path(args.output).stat()
        read = os.fstat(0) if source == "-" else Path(source or "").stat()
    except (OSError, ValueError):  # what does not exist cannot be replaced
        return False
    return bool(source) and os.path.samestat(read, page)


def _command(args: argparse.Namespace, seed: int | None) -> str:
    """Spell out the command that gives the same page."""
    options = {k: v for k, v in given_keywords(args).items() if k != "rng"}
    options |= {"rng": seed, "xval": not args.no_xval}
    return spell_call("report", {**options, "path": "report.html"}, source_of(args))
