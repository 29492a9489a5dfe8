"""The suite's checks as functions that pass, fail or skip a pytest test."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial

import pytest

from crsim_xval._arguments import Seed, resolve_seed
from crsim_xval.errors import InputError, MissingDependencyError
from crsim_xval.xval.differences import NotChecked
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.plugins import find_implementation
from crsim_xval.xval.protocol import Implementation
from crsim_xval.xval.rules import DECISION_RULES, Rule, nothing_compared, protocol_rules
from crsim_xval.xval.suite import ALL_CASES, RISK_CASES, SUITE_RESAMPLES, suite_run

_CHECKS = [
    (case, rule)
    for case in ALL_CASES
    for rule in (*protocol_rules(case in RISK_CASES), *DECISION_RULES)
    if not (case in RISK_CASES and rule in DECISION_RULES)
]


class SuiteRun:
    """Loads nothing until a test runs, so a broken plugin fails only its own tests."""

    def __init__(
        self,
        implementation: object,
        *,
        n_resamples: int = SUITE_RESAMPLES,
        rng: Seed = 0,
        tolerance: float | None = None,
    ) -> None:
        self._source, self._n_resamples, self._rng = implementation, n_resamples, rng
        self._tolerance = tolerance
        self._run = cache(self._new_run)

    def checks(self) -> dict[str, Callable[[], None]]:
        """Return each check by its test id."""
        checks: dict[str, Callable[[], None]] = {
            f"{case}-{rule.name}": partial(self._check, case, rule)
            for case, rule in _CHECKS
        }
        return checks | {nothing_compared().name: self._anything_compared}

    @cached_property
    def _implementation(self) -> Implementation | str:
        try:
            return find_implementation(self._source)
        except (InputError, MissingDependencyError) as error:
            return str(error)

    def _new_run(self, case: str) -> PairedRun:
        if isinstance(self._implementation, str):
            pytest.fail(self._implementation, pytrace=False)
        seed = resolve_seed(self._rng)
        return suite_run(
            case, self._implementation, self._n_resamples, seed, self._tolerance
        )

    def _check(self, case: str, rule: Rule) -> None:
        try:
            check = rule.apply(self._run(case))
        except NotChecked as reason:
            if self._run(case).calls.not_done:
                pytest.fail(str(reason), pytrace=False)
            pytest.skip(str(reason))
        if not check.passed:
            pytest.fail(
                f"{check.name} differs by {check.difference:.3g} (tolerance "
                f"{check.tolerance:.3g}): {check.detail}",
                pytrace=False,
            )

    def _anything_compared(self) -> None:
        """Fail where every other test skips."""
        for case, rule in _CHECKS:
            with suppress(NotChecked):
                if rule.apply(self._run(case)).compares:
                    return
        pytest.fail(nothing_compared().detail, pytrace=False)
