"""Flags that describe a study design."""

import argparse
from typing import Any

from crsim_xval.cli.common import numbers
from crsim_xval.cli.data_options import READING_FLAGS

_TRUTH = ("intensities", "risks", "shape", "pilot")
_KEYWORDS = (*_TRUTH, "n", "horizon", "accrual", "follow_up", "censoring_rate")


def add_design_arguments(parser: argparse.ArgumentParser, sizes: bool = True) -> None:
    """Add the truth and the follow-up; if asked, the sizes too."""
    add = parser.add_argument_group("the truth").add_argument
    by_group = ("A1,A2,...", "B1,B2,...")
    for flag, meaning in (
        ("--intensities", "each group's events per unit of person-time, one a cause"),
        ("--risks", "or each group's risks by the horizon, as in 0.3,0.1 0.3,0.1"),
    ):
        add(flag, type=numbers, nargs=2, metavar=by_group, help=meaning)
    add(
        "--shape",
        type=numbers,
        metavar="K",
        help="with --risks, Weibull intensities of this shape; one, or one a cause",
    )
    add(
        "--pilot",
        metavar="DATA",
        help="both groups follow these subjects' risks, scaled to any --risks, and "
        "their censoring, unless accrual or dropout is given",
    )

    add = parser.add_argument_group("the study").add_argument
    if sizes:
        add("--n", type=numbers, required=True, metavar="N1,N2", help="group sizes")
    for flag, metavar, meaning in (
        ("--horizon", "T", "the end of a subject's follow-up"),
        ("--accrual", "A", "subjects enter evenly over this time"),
        ("--follow-up", "F", "and the study ends this much later"),
    ):
        add(flag, type=float, metavar=metavar, help=meaning)
    add(
        "--censoring-rate",
        type=numbers,
        default=0.0,
        metavar="RATE",
        help="rate of random dropout; one, or one a group (default 0)",
    )


def design_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Return those flags as keyword arguments, with any that read the pilot."""
    given = vars(args)
    reading = {
        name: given[name] for name in READING_FLAGS if given[name] not in (None, False)
    }
    return {name: given[name] for name in _KEYWORDS if name in given} | reading
