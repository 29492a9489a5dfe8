"""Flags that describe a study design."""

import argparse
from typing import Any

from crsim_xval.cli.common import numbers


def add_design_arguments(
    parser: argparse.ArgumentParser, sizes: bool = True, risks: bool = False
) -> None:
    """Add the true intensities and the censoring; if asked, sizes and ``--risks``."""
    group = parser.add_argument_group("design")
    truth = group.add_mutually_exclusive_group(required=True) if risks else group
    by_group: dict[str, Any] = {
        "type": numbers,
        "nargs": 2,
        "metavar": ("A1,A2,...", "B1,B2,..."),
    }
    truth.add_argument(
        "--intensities",
        required=not risks,
        help="each group's events per unit of person-time, one number a cause",
        **by_group,
    )
    if risks:
        truth.add_argument(
            "--risks",
            help="or each group's risks by the horizon, as in 0.3,0.1 0.3,0.1; "
            "needs --horizon",
            **by_group,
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
    keywords = ("intensities", "risks", "n", "horizon", "censoring_rate")
    return {name: getattr(args, name) for name in keywords if name in args}
