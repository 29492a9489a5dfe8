from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize_scalar

from crsim_xval.estimators.constant import (
    fit_at_difference,
    fit_at_ratio,
    log_likelihood,
    lower_intensity,
)
from crsim_xval.estimators.score_intervals import difference_interval, ratio_interval

counts = st.tuples(*[st.integers(0, 200)] * 2).map(np.array)
exposures = st.tuples(*[st.floats(1, 1e4)] * 2).map(np.array)
Z = stats.norm.isf(0.05)


def best_by_search(events, exposure, pairs):
    """Maximise the Poisson likelihood numerically along each line of pairs."""
    top = (events.sum() + 1) / exposure.min()
    return -min(
        minimize_scalar(
            lambda low, pair=pair: (
                -stats.poisson.logpmf(events, pair(low) * exposure).sum()
            ),
            bounds=(0, top),
            options={"xatol": 1e-14},
        ).fun
        for pair in pairs
    )


@given(counts, exposures, st.floats(1e-5, 0.1))
def test_the_fit_at_a_difference_is_as_likely_as_an_optimisers(events, exposure, gap):
    fit = fit_at_difference(events, exposure, gap)
    lines = [lambda x: np.array([x + gap, x]), lambda x: np.array([x, x + gap])]
    assert abs(fit[0] - fit[1]) == pytest.approx(gap, rel=1e-7)
    assert stats.poisson.logpmf(events, fit * exposure).sum() == pytest.approx(
        best_by_search(events, exposure, lines), abs=1e-7
    )


@given(counts, exposures, st.floats(1.01, 20))
def test_the_fit_at_a_ratio_is_as_likely_as_an_optimisers(events, exposure, ratio):
    fit = fit_at_ratio(events, exposure, ratio)
    lines = [lambda x: np.array([x * ratio, x]), lambda x: np.array([x, x * ratio])]
    assert fit.max() == pytest.approx(ratio * fit.min())
    assert stats.poisson.logpmf(events, fit * exposure).sum() == pytest.approx(
        best_by_search(events, exposure, lines), abs=1e-7
    )


def test_a_huge_margin_cancels_no_digits():
    with localcontext(prec=60):
        total, gap = Decimal(10**9), Decimal(10**6)
        b = total * gap - 3 - 2
        exact = (-b + (b * b + 4 * total * 2 * gap).sqrt()) / (2 * total)
    assert lower_intensity(3, 2, 1e9, 1e6) == pytest.approx(float(exact), rel=1e-14)


def test_no_events_at_no_intensity_are_certain():
    assert log_likelihood(np.zeros(1), np.ones(1), np.zeros(1)) == 0


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("events", [(17, 29), (6, 31), (1, 2), (400, 350)])
@pytest.mark.parametrize(
    ("compare", "interval"), [("diff", difference_interval), ("ratio", ratio_interval)]
)
def test_statsmodels_score_test_is_at_its_critical_value_at_both_limits(
    events, compare, interval
):
    from statsmodels.stats.rates import test_poisson_2indep as score_test

    scores = [
        score_test(
            events[0], 168, events[1], 358, limit, method="score", compare=compare
        ).statistic
        for limit in interval(events, (168, 358), Z)
    ]
    assert scores == pytest.approx([Z, -Z], rel=1e-6)


def test_the_interval_for_no_events():
    # At a gap g > 0 the fit is (g, 0), so the score is g / sqrt(g / S1).
    assert difference_interval((0, 0), (10, 40), Z) == pytest.approx(
        (-(Z**2) / 40, Z**2 / 10)
    )
    assert ratio_interval((0, 0), (10, 40), Z) == (0, np.inf)


@given(counts, exposures)
def test_swapping_the_groups_mirrors_the_interval(events, exposure):
    lower, upper = difference_interval(events, exposure, Z)
    assert lower < events[0] / exposure[0] - events[1] / exposure[1] < upper
    assert difference_interval(events[::-1], exposure[::-1], Z) == (-upper, -lower)
