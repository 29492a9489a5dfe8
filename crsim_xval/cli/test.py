"""``crsim-xval test``."""

import argparse
from typing import TYPE_CHECKING

from crsim_xval.cli.common import add_json, add_plot, add_table, show
from crsim_xval.cli.data_options import add_data_arguments, read_data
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
    show(compute(read_data(args), args), args)
    return 0
