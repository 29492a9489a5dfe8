"""Flags and output that several commands share."""

import argparse
import json
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crsim_xval._results import Result


def names(text: str) -> list[str]:
    """Read a comma-separated list; quote a name that holds a comma."""
    import csv

    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True))]


def numbers(text: str) -> list[float]:
    """Read a comma-separated list of numbers."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of numbers such as 1.5,3"
        ) from None


def add_seed(parser: argparse._ActionsContainer) -> None:
    """Add ``--seed``, stored as ``rng``."""
    parser.add_argument(
        "--seed",
        dest="rng",
        type=int,
        metavar="N",
        help="repeat a run; without it a seed is drawn and reported",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    """Add ``--json``."""
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def show(result: "Result", args: argparse.Namespace) -> None:
    """Print a result as text or, with ``--json``, as strict JSON."""
    if args.json:
        print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    else:
        print(result)
