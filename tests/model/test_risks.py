import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from crsim_xval.data.containers import Sample
from crsim_xval.diagnostics.curves import estimate_curve
from crsim_xval.estimators.aalen_johansen import Risks

# (entry, time at risk, status, weight): small whole numbers, so that all ties occur.
ROWS = st.lists(
    st.tuples(
        st.sampled_from([0, 0, 0, 1, 2]),
        st.integers(0, 4),
        st.integers(0, 2),
        st.sampled_from([0.3, 1, 2.5]),
    ),
    min_size=1,
    max_size=14,
)


def sample_of(rows, weighted=False):
    entry, stay, status, weight = np.array(rows, dtype=float).T
    return Sample(entry, entry + stay, status.astype(int), weight if weighted else None)


def by_definition(s, weight, times):
    """The first cause's risk at `times`; complex weights give its derivatives."""
    risk, surviving, found = 0, 1, {}
    for t in np.unique(s.exit[s.status > 0]):
        entered = (s.entry < t) | (s.entry == 0) | (s.entry == s.exit) & (s.entry == t)
        at_risk, now = weight[entered & (s.exit >= t)].sum(), s.exit == t
        risk = found[t] = (
            risk + surviving * weight[now & (s.status == 1)].sum() / at_risk
        )
        surviving *= 1 - weight[now & (s.status > 0)].sum() / at_risk
    return np.array([found[t] for t in times])


@given(ROWS)
def test_the_risks_are_those_that_the_check_draws_with_lifelines(rows):
    drawn, ours = estimate_curve(sample_of(rows), 1), Risks(sample_of(rows)).curve(1)
    assert_allclose(ours.time, drawn.time)
    assert_allclose(ours.risk, drawn.aalen_johansen, atol=1e-13)
    assert_allclose(ours.variance, drawn.var_aalen_johansen, atol=1e-13)


@given(ROWS)
def test_the_weighted_variance_sums_each_subjects_squared_influence(rows):
    sample = sample_of(rows, weighted=True)
    curve, weight = Risks(sample).curve(1), sample.weight
    influences = [
        by_definition(sample, weight * (1 + 1e-20j * nudge), curve.time).imag / 1e-20
        for nudge in np.eye(len(weight))
    ]
    assert_allclose(curve.risk, by_definition(sample, weight, curve.time), atol=1e-13)
    assert_allclose(curve.variance, np.square(influences).sum(axis=0), atol=1e-12)


def test_the_step_grows_as_censoring_thins_the_risk_set():
    # S(t-) / Y(t) is 1/4 up to time 2, then (3/4) / 2, and after the event (3/8) / 1.
    risks = Risks(sample_of([(0, 1, 1, 1), (0, 2, 0, 1), (0, 3, 2, 1), (0, 4, 0, 1)]))
    steps = risks.largest_step(np.array([0, 1, 2, 2.5, 4]))
    assert_allclose(steps, [1 / 4, 1 / 4, 1 / 4, 3 / 8, 3 / 8])


def test_a_small_early_risk_set_is_remembered():
    risks = Risks(sample_of([(0, 5, 0, 1)] * 2 + [(1, 4, 0, 1)] * 8))
    assert_allclose(risks.largest_step(np.array([0.5, 3])), [1 / 2, 1 / 2])


@pytest.mark.parametrize(
    ("rows", "known_until"),
    [
        ([(0, 1, 1), (0, 3, 0)], 3),
        ([(0, 1, 0), (0, 3, 1)], 3),
        ([(0, 1, 2), (0, 3, 1)], np.inf),
        ([(1, 1, 1), (2, 3, 0)], 0),
        ([(0, 1, 1), (2, 3, 1)], 1),
        ([(0, 2, 0), (2, 3, 0)], 5),
        ([(0, 1, 0), (2, 0, 1), (2, 3, 0)], 1),
    ],
)
def test_how_long_the_risks_are_identified(rows, known_until):
    assert Risks(sample_of([(*row, 1) for row in rows])).known_until == known_until
