import math

import numpy as np
import pytest
from scipy import stats

import crsim_xval as cx
from crsim_xval.planning.plan import Plan

PAPER = [[0.001, 0.0011], [0.0008, 0.0017]]


def quick(intensities=PAPER, margin=0.0015, **options):
    defaults = {"horizon": 90, "n_simulations": 300, "rng": 1}
    return cx.sample_size(intensities, margin, **defaults | options)


@pytest.mark.parametrize("allocation", [1, 3, 0.5])
def test_large_sizes_follow_the_normal_formula(allocation):
    # An estimate's variance is intensity / person-time, and one side of the test binds.
    rates, dropout = np.array([0.5, 0.504]), np.array([0.1, 0.4])
    time = (1 - np.exp(-2 * (rates + dropout))) / (rates + dropout)
    z = stats.norm.ppf(0.95) + stats.norm.ppf(0.9)
    expected = np.sum(rates / time / [1, allocation]) * (z / 0.001) ** 2

    result = quick(
        rates[:, None],
        0.005,
        power=0.9,
        allocation=allocation,
        horizon=2,
        censoring_rate=dropout,
        n_simulations=4000,
    )
    # By the delta method, as the root of n is proportional to z.
    density = stats.norm.pdf(stats.norm.ppf(0.9))
    error = 2 * expected * math.sqrt(0.09 / 4000) / density / z
    assert result.n[0] == pytest.approx(expected, abs=4 * error)
    assert result.n[1] == pytest.approx(allocation * result.n[0], abs=1)
    assert result.n_mc_error == pytest.approx((error, allocation * error), rel=0.3)


def test_the_stated_error_is_the_spread_over_seeds():
    results = [quick([[1], [1]], 0.001, horizon=1, rng=seed) for seed in range(30)]
    spread = np.std([result.n[0] for result in results], ddof=1)
    stated = np.median([result.n_mc_error[0] for result in results])
    assert spread == pytest.approx(stated, rel=3 / math.sqrt(2 * 29))


def test_power_confirms_the_sizes_for_all_causes_and_for_each():
    result = quick(allocation=2)

    def power(n, causes=None):
        options = {"horizon": 90, "n_simulations": 300, "rng": 1, "causes": causes}
        return cx.power(PAPER, n, 0.0015, **options).power

    assert result.power == power(result.n) >= 0.8 > power([120, 240])
    for size in result.each_cause:
        assert size.power == power(size.n, size.cause) >= 0.8
    easy, hard = result.summary()["n_alone"]
    assert easy < hard
    assert result.n[1] == 2 * result.n[0]


def test_without_events_the_size_is_where_none_becomes_unlikely():
    # exp(-0.003 * 10 * n) < 0.05 from n = 99.86. The search stops within 2% of n.
    assert quick([[0], [0]], 0.003, horizon=10).n in [(100, 100), (101, 101)]


def test_a_huge_margin_stops_at_the_smallest_size():
    result = quick(margin=1.0, allocation=0.5)
    assert result.n == (40, 20)
    assert result.warnings[0].code == "smallest-size"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"margin": [0.0002, 0.002]}, "cause 1, 0.0002, is not inside"),
        ({"margin": 0.0005}, "cause 2, 0.0006, is not inside"),
        ({"margin": [0.0002 + 1e-12, 0.002]}, "needs more than"),
        ({"power": 80}, "between alpha"),
        ({"power": 0.05}, "between alpha"),
        ({"power": 0.999}, "at least 10,000"),
        ({"allocation": 0}, "allocation"),
        ({"allocation": 1e9}, "allocation"),
    ],
)
def test_a_hopeless_request_is_refused_before_any_run(options, words, monkeypatch):
    monkeypatch.delattr(Plan, "simulate")
    with pytest.raises(cx.InputError, match=words):
        quick(**options)
