"""``crsim-xval margins``."""

import argparse

from crsim_xval.cli.common import add_json, add_plot, show
from crsim_xval.cli.data_options import add_data_arguments, read_data
from crsim_xval.cli.similarity_options import (
    add_censoring,
    add_decision_arguments,
    add_limits_arguments,
    add_model_arguments,
    add_no_check,
    add_scale,
    given_keywords,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    test = parser.add_argument_group("test")
    add_decision_arguments(test, method="analytic")
    add_censoring(test)
    variants = parser.add_argument_group("variants (with a model, these are resampled)")
    add_scale(variants)
    add_model_arguments(variants)
    add_limits_arguments(parser)
    add_no_check(parser)
    add_plot(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.results.smallest_margins import smallest_margins

    show(smallest_margins(read_data(args), **given_keywords(args)), args)
    return 0
