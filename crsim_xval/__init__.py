"""Test whether two groups with competing risks are similar enough to pool.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from crsim_xval._version import __version__
from crsim_xval.errors import InputError, MissingDependencyError

if TYPE_CHECKING:
    from crsim_xval.data.containers import Data
    from crsim_xval.data.counts import from_counts
    from crsim_xval.data.examples import example
    from crsim_xval.data.loading import load
    from crsim_xval.diagnostics.check import check_constant_hazards
    from crsim_xval.model.simulation import simulate
    from crsim_xval.planning.power import power
    from crsim_xval.planning.sample_size import sample_size
    from crsim_xval.planning.study import reproduce
    from crsim_xval.report.page import write_report
    from crsim_xval.similarity.api import similarity_test
    from crsim_xval.similarity.margins import margin_from_events
    from crsim_xval.similarity.smallest import smallest_margins
    from crsim_xval.xval.api import conform, cross_validate

# Loaded on first use, so that `crsim-xval --help` and the pytest plugin start at once.
_HOMES = {
    "Data": "data.containers",
    "check_constant_hazards": "diagnostics.check",
    "conform": "xval.api",
    "cross_validate": "xval.api",
    "example": "data.examples",
    "from_counts": "data.counts",
    "load": "data.loading",
    "margin_from_events": "similarity.margins",
    "power": "planning.power",
    "reproduce": "planning.study",
    "sample_size": "planning.sample_size",
    "similarity_test": "similarity.api",
    "simulate": "model.simulation",
    "smallest_margins": "similarity.smallest",
    "write_report": "report.page",
}

__all__ = [
    "Data",
    "InputError",
    "MissingDependencyError",
    "__version__",
    "check_constant_hazards",
    "conform",
    "cross_validate",
    "example",
    "from_counts",
    "load",
    "margin_from_events",
    "power",
    "reproduce",
    "sample_size",
    "similarity_test",
    "simulate",
    "smallest_margins",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
