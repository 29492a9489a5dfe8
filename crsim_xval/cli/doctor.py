"""``crsim-xval doctor``."""

import argparse

from crsim_xval.cli.common import add_json, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.xval.doctor import diagnose

    diagnosis = diagnose()
    show(diagnosis, args)
    return 0 if diagnosis.bridge else 3
