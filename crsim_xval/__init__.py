"""Test whether two groups with competing risks are similar enough to pool.

The names in ``__all__`` are the public interface. Submodules are internal.

PYTEST_DONT_REWRITE: pytest need not warn if this is imported before it starts.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from crsim_xval._version import __version__
from crsim_xval.errors import InputError, MissingDependencyError

if TYPE_CHECKING:
    from crsim_xval.data.containers import Data
    from crsim_xval.data.counts import from_counts
    from crsim_xval.data.examples import example
    from crsim_xval.data.reading import load
    from crsim_xval.diagnostics.check import check_constant_hazards
    from crsim_xval.diagnostics.result import CheckResult
    from crsim_xval.inference.margins import margin_from_events
    from crsim_xval.planning.api import power, sample_size
    from crsim_xval.planning.results import PowerResult, SampleSizeResult
    from crsim_xval.planning.study import reproduce
    from crsim_xval.planning.study_result import ReproductionResult
    from crsim_xval.pooling.api import pool_groups
    from crsim_xval.pooling.result import PoolingResult
    from crsim_xval.report.page import write_report
    from crsim_xval.report.result import Report
    from crsim_xval.resampling.subjects import simulate
    from crsim_xval.results.result import SimilarityResult
    from crsim_xval.results.similarity import similarity_test
    from crsim_xval.results.smallest_margins import MarginsResult, smallest_margins
    from crsim_xval.xval.api import cross_validate
    from crsim_xval.xval.conformance import Conformance, conform
    from crsim_xval.xval.result import CrossValidation

# Loaded on first use, so that `crsim-xval --help` and the pytest plugin start at once.
_HOMES = {
    "results.similarity": ["similarity_test"],
    "results.result": ["SimilarityResult"],
    "results.smallest_margins": ["MarginsResult", "smallest_margins"],
    "data.containers": ["Data"],
    "data.counts": ["from_counts"],
    "data.examples": ["example"],
    "data.reading": ["load"],
    "diagnostics.check": ["check_constant_hazards"],
    "diagnostics.result": ["CheckResult"],
    "resampling.subjects": ["simulate"],
    "planning.api": ["power", "sample_size"],
    "planning.results": ["PowerResult", "SampleSizeResult"],
    "planning.study": ["reproduce"],
    "planning.study_result": ["ReproductionResult"],
    "pooling.api": ["pool_groups"],
    "pooling.result": ["PoolingResult"],
    "report.page": ["write_report"],
    "report.result": ["Report"],
    "inference.margins": ["margin_from_events"],
    "xval.api": ["cross_validate"],
    "xval.conformance": ["Conformance", "conform"],
    "xval.result": ["CrossValidation"],
}

__all__ = [
    "CheckResult",
    "Conformance",
    "CrossValidation",
    "Data",
    "InputError",
    "MarginsResult",
    "MissingDependencyError",
    "PoolingResult",
    "PowerResult",
    "Report",
    "ReproductionResult",
    "SampleSizeResult",
    "SimilarityResult",
    "__version__",
    "check_constant_hazards",
    "conform",
    "cross_validate",
    "example",
    "from_counts",
    "load",
    "margin_from_events",
    "pool_groups",
    "power",
    "reproduce",
    "sample_size",
    "similarity_test",
    "simulate",
    "smallest_margins",
    "write_report",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
