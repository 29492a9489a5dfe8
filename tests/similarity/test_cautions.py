"""Warnings where the test would otherwise mislead in silence."""

import numpy as np
import pytest

import crsim_xval as cx

FOUR_D = cx.example("fourD")


def codes(data, margin, **options):
    options = {"n_resamples": 200, "rng": 1} | options
    return {note.code for note in cx.similarity_test(data, margin, **options).warnings}


@pytest.mark.parametrize(
    ("record", "is_warned"),
    [
        (np.ceil, True),
        (np.floor, True),
        (lambda t: np.ceil(t) - 0.5, False),
        (lambda t: np.ceil(1000 * t), False),
        (lambda t: t, False),
    ],
    ids=["up", "down", "midpoints", "fine steps", "exact"],
)
def test_rounding_that_moves_the_estimate(subjects, record, is_warned):
    # Rounded up, intensities of 0.1 and 0.2 look like 1 - exp(-a). Their difference
    # falls by 0.014, which is two standard errors at this size.
    rng = np.random.default_rng(1)
    times = (record(rng.exponential(mean, 1000)) for mean in (10, 5))
    data = subjects(*((time, np.ones(1000, dtype=int)) for time in times))
    assert ("rounded-times" in codes(data, 0.1)) == is_warned


def test_real_times_in_days_give_no_warning():
    assert codes(FOUR_D, 0.2) == set()


@pytest.mark.parametrize(
    ("options", "is_warned"),
    [
        ({"scale": "incidence", "horizon": 10}, True),
        ({"scale": "incidence", "horizon": 4}, False),
        ({"model": "gompertz", "window": [0, 5.9], "horizon": 6}, False),
    ],
)
def test_a_claim_past_the_last_subject(options, is_warned):
    # No one in fourD was followed for over 6 years.
    assert ("beyond-follow-up" in codes(FOUR_D, 0.3, **options)) == is_warned


def test_a_window_that_only_one_group_reached(subjects):
    time, status = np.linspace(0.1, 9, 60), np.ones(60, dtype=int)
    data = subjects((time, status), (time / 2, status))
    assert "beyond-follow-up" in codes(data, 1, model="gompertz", window=[0, 8])


def test_a_margin_in_the_wrong_unit():
    prostate = cx.example("prostate")
    assert "margin-above-intensities" in codes(prostate, 0.05)
    assert "margin-above-intensities" not in codes(prostate, 0.002)
    assert "margin-above-intensities" not in codes(prostate, 0.05, scale="incidence")


@pytest.mark.parametrize(
    ("gap", "margin", "is_warned"),
    [
        (10, 0.039, True),  # 1.7 half-widths, p about 0.02
        (10, 0.060, False),  # the p-value is clear
        (80, 0.112, False),  # 4 half-widths, p about 0.03
    ],
)
def test_the_global_test_warns_where_its_level_is_too_high(gap, margin, is_warned):
    events = [[100 + gap, 100], [100, 100]]
    data = cx.from_counts(events, [1000, 1000], [200 + gap, 200])
    result = cx.similarity_test(data, margin, combine="max", rng=1)
    assert result.similar
    assert (result.pvalue > 0.01) == (margin != 0.060)
    assert ("global-level" in {note.code for note in result.warnings}) == is_warned
