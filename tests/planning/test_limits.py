"""The cheap limits hold the accurate p-value, and are close enough to be of use."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.estimators.constant import fit_at_difference
from crsim_xval.planning.bootstrap_tests import DifferenceTest
from crsim_xval.planning.lattice import lattice_limits
from crsim_xval.planning.pvalue_limits import edgeworth_limits, ratio_limits
from crsim_xval.resampling.analytic import analytic_pvalue
from crsim_xval.resampling.subjects import subjects_from_uniforms

LIMITS = pytest.mark.parametrize("limits", [edgeworth_limits, lattice_limits])
STAGGERED = CensoringLaw(np.array([0.5, 1, 1.5, 2]), np.array([0.2, 0.2, 0.2, 0.4]))


def pair(values):
    return st.tuples(values, values).map(np.array)


@LIMITS
@given(
    n=pair(st.sampled_from([20, 35, 100, 400, 3000])),
    intensity=pair(st.sampled_from([0.01, 0.03, 0.1, 0.2, 1.0])),
    others=pair(st.sampled_from([0.0, 0.05, 0.3, 2.0])),
    law=st.sampled_from([*map(CensoringLaw.fixed, [1.0, 3.0, None]), STAGGERED]),
    share=st.floats(0, 1),
)
def test_limits_hold_the_analytic_pvalue(limits, n, intensity, others, law, share):
    observed = share * abs(intensity[0] - intensity[1])
    null = np.stack([intensity, others], 1)
    pvalue = analytic_pvalue(null, 0, [law, law], n, observed)
    lower, upper = limits(null[None], np.array([observed]), law, n)
    assert lower[0] <= pvalue <= upper[0]


@pytest.mark.parametrize(
    ("limits", "n", "observed", "width"),
    [
        (edgeworth_limits, 200, 0.0004, 0.04),
        (lattice_limits, 200, 0.0004, 0.01),
        (ratio_limits, 200, 1.4, 0.05),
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
    low, high = np.sort(estimates, axis=0)
    pvalue = np.mean((high / low if limits is ratio_limits else high - low) <= observed)
    error = 4 * np.sqrt(pvalue / resamples)

    (lower,), (upper,) = limits(
        null[None], np.array([observed]), CensoringLaw.fixed(90), np.array([n, n])
    )
    assert lower - error <= pvalue <= upper + error
    assert upper - lower < width


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.3])
@pytest.mark.parametrize("n", [(40, 60), (300, 200)])
def test_screening_changes_no_decision(alpha, n):
    rng, laws = np.random.default_rng(2), [CensoringLaw.fixed(1.0)] * 2
    events = rng.poisson(0.15 * np.array(n)[:, None], (60, 2, 2))
    exposure = np.array(n) * rng.uniform(0.8, 0.9, (60, 2))
    margin, estimates = 2 / np.sqrt(n[0]), events / exposure[..., None]
    observed, null = np.ptp(estimates[..., 0], axis=1), estimates.copy()
    inside = observed < margin
    null[inside, :, 0] = fit_at_difference(events[..., 0], exposure, margin)[inside]
    expected = [
        analytic_pvalue(truth, 0, laws, n, statistic) < alpha
        for truth, statistic in zip(null, observed, strict=True)
    ]
    test = DifferenceTest(margin, alpha, np.array(n), laws[0], 1.0, has_rivals=True)
    assert test.decide(events, exposure, rng).tolist() == expected
    assert any(expected)
