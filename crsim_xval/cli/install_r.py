"""``crsim-xval install-r``."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """There are none: R's own set-up chooses the library."""


def run(args: argparse.Namespace) -> int:
    from crsim_xval.from_r.install import install_r_package

    print(install_r_package())
    return 0
