"""``crsim-xval check``."""

import argparse

from crsim_xval.cli.common import (
    add_json,
    add_plot,
    add_seed,
    names,
    show,
)
from crsim_xval.cli.data_options import add_data_arguments, read_data
from crsim_xval.cli.similarity_options import add_margin, add_scale, given_keywords


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    check = parser.add_argument_group("check")
    check.add_argument(
        "--causes",
        type=names,
        metavar="X,Y",
        help="check only these causes; the others still compete",
    )
    check.add_argument(
        "--alpha", type=float, help="the chance of any false alarm (default 0.05)"
    )
    check.add_argument(
        "--resamples",
        dest="n_resamples",
        type=int,
        metavar="B",
        help="the most for a curve (default 10000)",
    )
    add_seed(check)
    planned = parser.add_argument_group("your question, which the remedies then keep")
    add_margin(planned, required=False)
    add_scale(planned)
    add_plot(parser, kinds=("hazards", "incidences"))
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.diagnostics.check import check_constant_hazards, read_groups

    data = read_data(args, read_groups)
    show(check_constant_hazards(data, **given_keywords(args)), args)
    return 0
