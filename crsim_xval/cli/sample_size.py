"""``crsim-xval sample-size``."""

import argparse

from crsim_xval.cli.common import show
from crsim_xval.cli.planning_options import add_planning_arguments, planning_keywords


def add_arguments(parser: argparse.ArgumentParser) -> None:
    goal = parser.add_argument_group("goal")
    goal.add_argument("--power", type=float, help="the wanted power (default 0.8)")
    goal.add_argument(
        "--allocation",
        type=float,
        metavar="RATIO",
        help="subjects in the second group for each one in the first (default 1)",
    )
    add_planning_arguments(parser, sizes=False)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.planning.api import sample_size

    show(sample_size(**planning_keywords(args)), args)
    return 0
