"""``crsim-xval test``."""

import argparse
from dataclasses import replace

from crsim_xval.cli.common import add_json, show
from crsim_xval.cli.data_options import add_data_arguments, read_data
from crsim_xval.cli.plot_option import add_plot, save_plot
from crsim_xval.cli.similarity_options import add_test_arguments, given_keywords


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_test_arguments(parser)
    parser.add_argument(
        "--no-check", action="store_true", help="skip the check of constant intensities"
    )
    add_plot(parser, ("intervals", "bootstrap"))
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.diagnostics.constancy import constancy_warnings
    from crsim_xval.similarity.api import similarity_test

    data = read_data(args)
    result = similarity_test(data, **given_keywords(args))
    families = enumerate(result._analysis.families, start=1)
    constant = [status for status, family in families if family == "constant"]
    if constant and not args.no_check:
        # An analytic run has no seed, and should still print the same each time.
        doubts = constancy_warnings(data, seed=result.seed or 0, statuses=constant)
        result = replace(result, warnings=(*doubts, *result.warnings))
    save_plot(result, args)
    show(result, args)
    return 0
