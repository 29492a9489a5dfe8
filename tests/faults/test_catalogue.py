"""The faults are planted only by hand, so this says early that one no longer fits."""

import runpy
from pathlib import Path

import pytest

from crsim_xval.estimands import ESTIMANDS
from crsim_xval.estimands.base import ByLimits
from crsim_xval.messages.doors import SHELL

PACKAGE = Path(__file__).parents[2] / "crsim_xval"
FAULTS = runpy.run_path(str(Path(__file__).with_name("catalogue.py")))["FAULTS"]


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_the_fault_still_applies(fault):
    source = (PACKAGE / fault.file).read_text(encoding="utf-8")
    count = source.count(fault.right)
    assert count == 1, f"{fault.file} changed: bring catalogue.py up to date"
    compile(source.replace(fault.right, fault.wrong), fault.file, "exec")


def test_each_test_by_limits_has_a_fault():
    for estimand in ESTIMANDS.values():
        if isinstance(estimand, ByLimits):
            flags = f"{SHELL.options(estimand.keywords)} "
            assert any(flags in f"{fault.analysis[1]} " for fault in FAULTS), flags
