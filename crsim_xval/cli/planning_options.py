"""Flags that the simulating commands share."""

import argparse
from typing import Any

from crsim_xval.cli.common import add_json, add_plot, add_seed, names
from crsim_xval.cli.data_options import READING, add_data_arguments
from crsim_xval.cli.design_options import add_design_arguments, design_keywords
from crsim_xval.cli.similarity_options import (
    add_alternative,
    add_any_event,
    add_at,
    add_margin,
    add_scale,
    given_keywords,
)
from crsim_xval.inference.question import OPTIONS


def add_run_arguments(parser: argparse.ArgumentParser, runs_help: str) -> None:
    """Add how much is simulated, where, and the output."""
    group = parser.add_argument_group("simulation")
    group.add_argument(
        "--simulations",
        dest="n_simulations",
        type=int,
        metavar="N",
        help=f"simulated studies {runs_help}",
    )
    add_seed(group)
    group.add_argument(
        "--jobs",
        type=int,
        metavar="N",
        help="processes; -1 is one a core (default 1). Results do not depend on it",
    )
    group.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on a Dask cluster, such as tcp://127.0.0.1:8786",
    )
    add_plot(parser)
    add_json(parser)


def add_planning_arguments(parser: argparse.ArgumentParser, sizes: bool) -> None:
    """Add the design, the test and the simulation."""
    add_design_arguments(parser, sizes)
    test = parser.add_argument_group(
        "test (the causes are named 1, 2, ..., or as the pilot's)"
    )
    add_margin(test)
    add_scale(test)
    test.add_argument(
        "--model", help="constant (the default); or cox, with --scale ratio"
    )
    add_at(test)
    add_alternative(test)
    add_any_event(test)
    test.add_argument("--causes", type=names, metavar="1,3", help="test only these")
    test.add_argument("--alpha", type=float, help="the level (default 0.05)")
    parser.add_argument(
        "--curve",
        action="store_true",
        help="add the power at smaller and larger sizes; --plot does so too",
    )
    add_run_arguments(parser, "for each size (default 10000)")
    add_data_arguments(parser, READING)
    parser.add_argument(
        "--cause-names",
        type=names,
        metavar="OLD=NEW,...",
        help="rename or merge the pilot's causes",
    )
    parser.add_argument(
        "--time-unit",
        metavar="WORD",
        help="the pilot's, for labels; it converts nothing",
    )
    for option in ("landmark", "target", "breaks", "window"):  # to be refused by name
        parser.add_argument(f"--{option}", help=argparse.SUPPRESS)


def run_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Return the simulation's flags as keyword arguments."""
    return given_keywords(args, ("n_simulations", "rng", "jobs", "scheduler"))


def planning_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `power` or `sample_size`."""
    own = ("power", "allocation", "cause_names", "time_unit")
    goal = given_keywords(args, (*OPTIONS, *own))
    curve = args.curve or args.plot is not None
    return design_keywords(args) | run_keywords(args) | goal | {"curve": curve}
