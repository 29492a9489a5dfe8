"""The random checks keep their false-alarm rates, by exact calculation."""

import numpy as np
import pytest
from scipy.stats import binom, ks_2samp

import crsim_xval as cx
from crsim_xval.xval import tolerances
from crsim_xval.xval.tolerances import PValue


def passes(ours, theirs, risk):
    lowest, highest = tolerances.passing(ours, theirs, risk)
    return lowest <= ours.value <= highest


@pytest.mark.parametrize(("n", "m"), [(100, 100), (1000, 100), (4000, 200), (900, 700)])
@pytest.mark.parametrize("risk", [5e-4, 1e-6])
def test_a_distance_past_the_tolerance_is_as_rare_as_stated(n, m, risk):
    tolerance = tolerances.distribution_tolerance(n, m, risk)
    # Two samples of nearly that distance, from below, have a larger exact tail.
    ours, theirs = np.arange(n) / n, np.arange(m) / m + tolerance - 1 / n - 1e-9
    exact = ks_2samp(ours, theirs, method="exact")
    assert exact.statistic <= tolerance
    assert risk / 20 < exact.pvalue <= risk


@pytest.mark.parametrize("p", [0.002, 0.05, 0.5, 0.99])
def test_two_shares_of_one_chance_rarely_differ(p):
    n, m, risk = 40, 25, 0.01
    alarms = sum(
        binom.pmf(x, n, p) * binom.pmf(y, m, p)
        for x in np.flatnonzero(binom.pmf(range(n + 1), n, p) > 1e-6)
        for y in np.flatnonzero(binom.pmf(range(m + 1), m, p) > 1e-6)
        if not passes(PValue(x / n, n), PValue(y / m, m), risk)
    )
    assert alarms <= risk


def test_the_pvalue_tolerance_is_the_normal_one_in_large_samples():
    error = np.sqrt(0.3 * 0.7 * (1 / 20_000 + 1 / 5000))
    limits = tolerances.passing(PValue(0.3, 20_000), PValue(0.3, 5000), 1e-3)
    assert np.subtract(limits, 0.3) / error == pytest.approx([-3.29, 3.29], rel=0.03)


@pytest.mark.parametrize("p", [0.0, 0.01, 0.4, 1.0])
@pytest.mark.parametrize("error", [-tolerances.ANALYTIC, tolerances.ANALYTIC])
def test_an_analytic_pvalue_within_its_accuracy_rarely_fails(p, error):
    m, risk = 200, 1e-3
    shares = np.arange(m + 1) / m
    ours = PValue(p, error=tolerances.ANALYTIC)
    fails = [not passes(ours, PValue(share, m), risk) for share in shares]
    assert any(fails)
    assert binom.pmf(range(m + 1), m, np.clip(p + error, 0, 1)) @ fails <= risk


def test_the_rate_is_shared_among_tests_and_checks():
    data = cx.example("prostate")
    result = cx.cross_validate(data, 0.001, against="python", n_resamples=500, rng=1)
    (check,) = (c for c in result.checks if c.name == "bootstrap.distribution")
    # Three causes and three checks: e * exp(-2 * 250 * tolerance^2) = 0.001 / 9.
    assert check.tolerance == pytest.approx(np.sqrt((1 + np.log(9000)) / 500))
    assert result.false_alarm_rate == 0.001


@pytest.mark.parametrize("p", [0.03, 0.05, 0.1, 0.5])
@pytest.mark.parametrize("sign", [-1, 1])
def test_beside_an_exact_pvalue_small_errors_fail(p, sign):
    exact, risk = PValue(p, error=0.0005), 1e-3 / (6 * 3)
    assert not passes(PValue(p + sign * 0.005, error=tolerances.ANALYTIC), exact, risk)
    error = PValue(p, 10_000).standard_error
    assert not passes(PValue(p + sign * 5 * error, 10_000), exact, risk)
    assert passes(PValue(p + sign * 3 * error, 10_000), exact, risk)
