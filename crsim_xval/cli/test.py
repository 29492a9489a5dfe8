"""``crsim-xval test``."""

import argparse
from typing import TYPE_CHECKING

from crsim_xval.cli.common import add_json, show
from crsim_xval.cli.data_options import add_data_arguments, read_data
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

if TYPE_CHECKING:
    from crsim_xval.data.containers import Data
    from crsim_xval.results.result import SimilarityResult


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_test_arguments(parser)
    add_no_check(parser)
    add_plot(parser, ("intervals", "bootstrap", "risks", "balance"))
    add_table(parser)
    add_json(parser)


def compute(data: "Data", args: argparse.Namespace) -> "SimilarityResult":
    """Return the result that this command prints, and that `xval` verifies."""
    from crsim_xval.results.similarity import similarity_test

    return similarity_test(data, **given_keywords(args))


def run(args: argparse.Namespace) -> int:
    check_outputs(args)
    result = compute(read_data(args), args)
    save_plot(result, args)
    save_table(result, args)
    show(result, args)
    return 0
