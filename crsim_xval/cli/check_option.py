"""The check of the model that comes with a command, and ``--no-check``."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from crsim_xval._results import Notice
    from crsim_xval.similarity.result import SimilarityResult
    from crsim_xval.similarity.smallest import MarginsResult

R = TypeVar("R", "SimilarityResult", "MarginsResult")


def add_no_check(parser: argparse.ArgumentParser) -> None:
    """Add ``--no-check``."""
    parser.add_argument(
        "--no-check", action="store_true", help="skip the check of the model"
    )


def checked(result: R, args: argparse.Namespace) -> R:
    """Put what speaks against the model before the result's own warnings."""
    if args.no_check:
        return result
    from crsim_xval.diagnostics.constancy import constancy_warnings
    from crsim_xval.diagnostics.fits import fit_families
    from crsim_xval.diagnostics.poor_fit import poor_fit

    analysis = result._analysis
    families = enumerate(analysis.families, start=1)
    doubts: list[Notice] = []
    if constant := [status for status, family in families if family == "constant"]:
        # An analytic run has no seed, and should still print the same each time.
        seed = result.seed or 0
        doubts += constancy_warnings(analysis.data, seed=seed, statuses=constant)
    if not analysis.is_constant:
        doubts += poor_fit(analysis, fit_families(analysis.data))
    return replace(result, warnings=(*doubts, *result.warnings))
