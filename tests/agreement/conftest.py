import os

import pytest

from crsim_xval.xval.plugins import find_implementation
from crsim_xval.xval.r.bridge import BRIDGE_VARIABLE


@pytest.fixture
def through_rpy2(monkeypatch):
    """Make a missing or broken rpy2 an error, where users would get Rscript."""
    monkeypatch.setenv(BRIDGE_VARIABLE, "rpy2")


@pytest.fixture(params=["rpy2", "Rscript"])
def either_bridge(request, monkeypatch, through_rpy2):
    monkeypatch.setenv(BRIDGE_VARIABLE, request.param)
    return request.param


@pytest.fixture(scope="session")
def reference():
    """The R reference, live through rpy2."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(BRIDGE_VARIABLE, "rpy2")
        return find_implementation("r")


@pytest.fixture(scope="session")
def own_r():
    """Evaluate code in an R inside this process, as a user of rpy2 does."""
    with pytest.MonkeyPatch.context() as patch:
        # With R's search path, a child Python can load another Python's library.
        patch.setenv("LD_LIBRARY_PATH", os.environ.get("LD_LIBRARY_PATH", ""))
        from rpy2 import robjects

    return robjects.r
