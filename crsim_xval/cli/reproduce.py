"""``crsim-xval reproduce``."""

import argparse

from crsim_xval.cli.common import show
from crsim_xval.cli.planning_options import add_run_arguments, run_keywords


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--statsmodels",
        action="store_true",
        help="also apply statsmodels' tost_poisson_2indep to the simulated data",
    )
    parser.add_argument(
        "--strict",
        action="store_true",
        help="exit with 1 if a rate is over 4 pooled standard errors from the paper's",
    )
    add_run_arguments(parser, "in each cell (default 4000)")


def run(args: argparse.Namespace) -> int:
    from crsim_xval.planning.study import reproduce

    result = reproduce(statsmodels=args.statsmodels, **run_keywords(args))
    show(result, args)
    return int(args.strict and not result.agree)
