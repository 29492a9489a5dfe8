import pytest


@pytest.mark.crsim_xval("scipy-curves")
def test_conforms(crsim_xval_check):
    crsim_xval_check()
