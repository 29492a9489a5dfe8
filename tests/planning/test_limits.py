"""The cheap limits hold the accurate p-value, and are close enough to be of use."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.planning.decisions import fit_nulls, shows_similarity
from crsim_xval.planning.lattice import lattice_limits
from crsim_xval.planning.screen import pvalue_limits
from crsim_xval.resampling.analytic import analytic_pvalue
from crsim_xval.resampling.subjects import subjects_from_uniforms

LIMITS = pytest.mark.parametrize("limits", [pvalue_limits, lattice_limits])


def pair(values):
    return st.tuples(values, values).map(np.array)


@LIMITS
@given(
    n=pair(st.sampled_from([20, 35, 100, 400, 3000])),
    intensity=pair(st.sampled_from([0.01, 0.03, 0.1, 0.2, 1.0])),
    others=pair(st.sampled_from([0.0, 0.05, 0.3, 2.0])),
    horizon=st.sampled_from([1.0, 3.0, None]),
    share=st.floats(0, 1),
)
def test_limits_hold_the_analytic_pvalue(limits, n, intensity, others, horizon, share):
    observed = share * abs(intensity[0] - intensity[1])
    laws = [CensoringLaw.fixed(horizon)] * 2
    pvalue = analytic_pvalue(np.stack([intensity, others], 1), 0, laws, n, observed)
    lower, upper = limits(
        intensity[None], others[None], horizon, n, np.array([observed])
    )
    assert pvalue is None or lower[0] <= pvalue <= upper[0]


@pytest.mark.parametrize(
    ("limits", "n", "observed", "width"),
    [
        (pvalue_limits, 200, 0.0004, 0.04),
        (lattice_limits, 200, 0.0004, 0.01),
        (lattice_limits, 30, 0.00003, 0.03),
    ],
)
def test_limits_hold_a_literal_bootstrap_closely(limits, n, observed, width):
    null, rng = np.array([[0.0007, 0.001], [0.0017, 0.002]]), np.random.default_rng(1)
    resamples, estimates = 2_000_000 // n, []
    for rates in null:
        uniforms = 1 - rng.random((4, resamples, n))
        time, status = subjects_from_uniforms(rates, CensoringLaw.fixed(90), uniforms)
        estimates.append((status == 1).sum(axis=1) / time.sum(axis=1))
    pvalue = np.mean(np.abs(estimates[0] - estimates[1]) <= observed)
    error = 4 * np.sqrt(pvalue / resamples)

    (lower,), (upper,) = limits(
        null[None, :, 0], null[None, :, 1], 90, np.array([n, n]), np.array([observed])
    )
    assert lower - error <= pvalue <= upper + error
    assert upper - lower < width


@LIMITS
def test_no_limits_are_claimed_for_small_groups(limits):
    rates = np.array([[1.0, 2.0]])
    lower, upper = limits(rates, rates, 1.0, np.array([19, 500]), np.array([0.1]))
    assert (lower[0], upper[0]) == (0, 1)


def test_nulls_of_many_runs():
    # With equal counts and exposure T, the lower intensity x at distance D solves
    # N/x + N/(x + D) = 2T. Here N = 3, T = 2.5 and D = 0.5, so x = 1.
    events = np.array([[[3, 5], [3, 0]], [[1, 0], [6, 10]]])
    null, others, observed = fit_nulls(events, np.full((2, 2), 2.5), 0, 0.5)
    assert np.sort(null) == pytest.approx(np.array([[1, 1.5], [0.4, 2.4]]))
    assert others == pytest.approx(np.array([[2, 0], [0, 4]]))
    assert observed == pytest.approx([0, 2])


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.3])
@pytest.mark.parametrize("n", [(40, 60), (300, 200)])
def test_screening_changes_no_decision(alpha, n):
    rng, laws = np.random.default_rng(2), [CensoringLaw.fixed(1.0)] * 2
    events = rng.poisson(0.15 * np.array(n)[:, None], (60, 2, 2))
    exposure = np.array(n) * rng.uniform(0.8, 0.9, (60, 2))
    null, others, observed = fit_nulls(events, exposure, 0, 2 / np.sqrt(n[0]))
    expected = [
        analytic_pvalue(truth, 0, laws, n, statistic) < alpha
        for truth, statistic in zip(np.stack([null, others], 2), observed, strict=True)
    ]
    similar = shows_similarity(
        null, others, observed, horizon=1.0, n=np.array(n), alpha=alpha, rng=rng
    )
    assert similar.tolist() == expected
    assert any(expected)
