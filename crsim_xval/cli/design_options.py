"""Flags that describe a study design."""

import argparse
from typing import Any

from crsim_xval.cli.common import numbers


def add_design_arguments(parser: argparse.ArgumentParser, sizes: bool = True) -> None:
    """Add the true intensities, the censoring and, if asked, the group sizes."""
    group = parser.add_argument_group("design")
    group.add_argument(
        "--intensities",
        type=numbers,
        nargs=2,
        required=True,
        metavar=("A1,A2,...", "B1,B2,..."),
        help="each group's events per unit of person-time, one number a cause",
    )
    if sizes:
        group.add_argument(
            "--n", type=numbers, required=True, metavar="N1,N2", help="group sizes"
        )
    group.add_argument("--horizon", type=float, metavar="T", help="end of follow-up")
    group.add_argument(
        "--censoring-rate",
        type=numbers,
        default=0.0,
        metavar="RATE",
        help="rate of random dropout; one, or one a group (default 0)",
    )


def design_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Return those flags as keyword arguments."""
    keywords = ("intensities", "n", "horizon", "censoring_rate")
    return {name: getattr(args, name) for name in keywords if name in args}
