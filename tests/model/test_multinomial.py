import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from crsim_xval.resampling.multinomial import Multinomial

FALSE_ALARM = 1e-4


def test_counts_have_the_multinomial_law():
    shares = np.array([0.2, 0.5, 0.3])
    drawn = Multinomial(4, shares).draw(100_000, np.random.default_rng(1))
    outcomes, seen = np.unique(drawn, axis=0, return_counts=True)
    expected = 100_000 * stats.multinomial(4, shares).pmf(outcomes)
    assert stats.chisquare(seen, expected).pvalue > FALSE_ALARM


def test_shares_finer_than_a_slot_are_exact():
    shares = np.array([4e-6, 8e-6, 0.5 - 2e-5, 8e-6, 0.5 - 6e-6, 6e-6])
    seen = Multinomial(40, shares).draw(200_000, np.random.default_rng(1)).sum(axis=0)
    assert stats.chisquare(seen, 8e6 * shares).pvalue > FALSE_ALARM


@given(st.lists(st.sampled_from([0, 1e-9, 1, 3]), max_size=8), st.integers(1, 99))
def test_every_event_falls_in_a_bin_that_has_a_share(weights, total):
    shares = np.array([1, *weights]) / (1 + sum(weights))
    drawn = Multinomial(total, shares).draw(7, np.random.default_rng(1))
    assert drawn.sum(axis=1) == pytest.approx(total)
    assert not drawn[:, shares == 0].any()
