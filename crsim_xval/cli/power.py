"""``crsim-xval power``."""

import argparse

from crsim_xval.cli.common import show
from crsim_xval.cli.planning_options import add_planning_arguments, planning_keywords


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_planning_arguments(parser, sizes=True)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.planning.api import power

    show(power(**planning_keywords(args)), args)
    return 0
