"""Run the checks of `conform` in any test suite, as one test a case and check.

    @pytest.mark.crsim_xval("my_implementation")
    def test_conforms(crsim_xval_check):
        crsim_xval_check()

Every pytest run loads this module, so it imports nothing else until a test asks. Its
annotations are not evaluated, since pytest 6 lacks some of their names.
"""

from __future__ import annotations

from collections.abc import Callable

import pytest

_FIXTURE = "crsim_xval_check"


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "crsim_xval(implementation, n_resamples=1000, rng=0): the implementation that "
        f"the fixture {_FIXTURE} checks: a name, a .py or .R file, or an object",
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    marker = metafunc.definition.get_closest_marker("crsim_xval")
    if marker and _FIXTURE in metafunc.fixturenames:
        from crsim_xval.xval.pytest_checks import SuiteRun

        checks = SuiteRun(*marker.args, **marker.kwargs).checks()
        metafunc.parametrize(_FIXTURE, checks.values(), ids=list(checks), indirect=True)


@pytest.fixture
def crsim_xval_check(request: pytest.FixtureRequest) -> Callable[[], None]:
    """One check of the implementation in the test's crsim_xval marker. Call it."""
    if not hasattr(request, "param"):
        pytest.fail(
            "Name the implementation: @pytest.mark.crsim_xval(NAME_OR_FILE)",
            pytrace=False,
        )
    check: Callable[[], None] = request.param
    return check
