import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import crsim_xval as cx
from crsim_xval._plotting import off_screen
from crsim_xval.inference.question import Question
from crsim_xval.planning.runs import Claim, Study, decide_counts, draw_counts
from crsim_xval.resampling.design import make_design

PAPER = [[0.001, 0.0015], [0.0008, 0.0026]]
COMMON = [[0.5, 0.3], [0.6, 0.3]]
DESIGNS = pytest.mark.parametrize(
    ("intensities", "n", "margin", "horizon", "dropout"),
    [
        pytest.param(PAPER, (200, 300), 0.001, 90, 0, id="the paper's size"),
        pytest.param(PAPER, (25, 25), 0.003, 90, 0, id="rare events"),
        pytest.param(COMMON, (20, 60), 0.45, None, 0, id="no censoring"),
        pytest.param(COMMON, (8, 8), 0.9, 2, 0, id="small groups"),
        pytest.param(COMMON, (60, 40), 0.5, 2, (0.1, 0.6), id="dropout"),
    ],
)


def quick(intensities=PAPER, n=(300, 300), margin=0.0015, **options):
    defaults = {"horizon": 90, "n_simulations": 200, "rng": 1}
    return cx.power(intensities, n, margin, **defaults | options)


def codes(result):
    return [warning.code for warning in result.warnings]


def exits_of(data):
    dropouts = [
        np.sum((s.status == 0) & (s.exit != data.horizon)) for s in data.samples
    ]
    return np.column_stack([data.events, dropouts])


@DESIGNS
def test_the_fast_route_is_the_literal_one(intensities, n, margin, horizon, dropout):
    studies = [
        cx.simulate(intensities, n, horizon=horizon, censoring_rate=dropout, rng=seed)
        for seed in range(400)
    ]
    exits = np.array([exits_of(data) for data in studies])
    exposure = np.array([data.exposure for data in studies])
    design = make_design(
        {"intensities": intensities, "horizon": horizon, "censoring_rate": dropout}
    )
    study = Study(design, n, [Claim("1", [0], margin)], Question(margin))

    # The same data get the same decision, unless the p-value is within its own error.
    (fast,) = decide_counts(study, exits[:60], exposure[:60], 1, 0)
    pvalues = np.array(
        [
            cx.similarity_test(data, margin, causes="1", n_resamples=4000, rng=1).pvalue
            for data in studies[:60]
        ]
    )
    clear = np.abs(pvalues - 0.05) > 4 * math.sqrt(0.05 * 0.95 / 4000)
    assert fast[clear].tolist() == (pvalues[clear] < 0.05).tolist()
    assert 5 < fast[clear].sum() < clear.sum() - 5

    # And the data have the same distribution: counts, person-time and their ratio.
    def features(exits, exposure):
        return np.dstack([exits, exposure, exits[..., 0] / exposure])

    drawn = features(*draw_counts(study, 4000, 1, 0))
    same = stats.ks_2samp(drawn, features(exits, exposure), method="asymp")
    assert same.pvalue.min() > 1e-4


@pytest.mark.parametrize(
    ("difference", "alpha"), [(0, 0.05), (1e-3, 0.1), (3e-3, 0.05)]
)
def test_large_groups_follow_normal_theory(difference, alpha):
    rates, n, dropout, margin = np.array([0.5, 0.5 + difference]), [1e6, 2e6], 0.3, 3e-3
    hazard = rates + 0.2 + dropout
    error = math.sqrt(np.sum(rates * hazard / (1 - np.exp(-2 * hazard)) / n))
    critical = stats.foldnorm.ppf(alpha, margin / error)
    expected = stats.foldnorm.cdf(critical, difference / error)

    result = quick(
        np.column_stack([rates, [0.2, 0.2]]),
        n,
        margin,
        causes="1",
        horizon=2,
        censoring_rate=dropout,
        alpha=alpha,
        n_simulations=10_500,
    )
    assert result.mc_error == pytest.approx(
        math.sqrt(expected * (1 - expected) / 10_500), rel=0.1
    )
    assert result.power == pytest.approx(expected, abs=4 * result.mc_error)
    assert result.null_is_true == (difference == margin)


@pytest.mark.parametrize(("margin", "expected"), [(0.0029, 0), (0.0031, 1)])
def test_without_events_the_pvalue_is_the_chance_of_none(margin, expected):
    # exp(-margin * 100 * 10) crosses 0.05 at a margin of 0.002996.
    result = quick([[0], [0]], (100, 150), margin, horizon=10)
    assert result.power == expected
    assert codes(result) == ["few-events"]


def test_a_difference_on_the_margin_gives_the_level_despite_rounding():
    assert 0.001 - 0.0008 < 0.0002
    result = quick(margin=[0.0002, 0.003], n_simulations=3000)
    assert [cause.null_is_true for cause in result.causes] == [True, False]
    assert result.by_cause["1"] == pytest.approx(0.05, abs=4 * math.sqrt(0.0475 / 3000))
    assert codes(result) == ["null-is-true"]
    assert "the level is" in repr(result)


def test_a_cause_has_the_same_power_whatever_else_is_tested():
    both, alone = quick(), quick(margin={"2": 0.0015}, causes=[2])
    assert alone.by_cause == {"2": both.by_cause["2"]} == {"2": alone.power}
    rates = both.by_cause.values()
    assert sum(rates) - 1 - 1e-12 <= both.power <= min(rates)


@pytest.mark.parametrize("unit", [2.0**-100, 2.0**100])
def test_the_time_unit_does_not_matter(unit):
    scaled = quick(np.multiply(PAPER, unit), 90, 0.002 * unit, horizon=90 / unit)
    assert scaled.by_cause == quick(n=90, margin=0.002).by_cause


def test_settings_and_seed_repeat_a_run():
    first = quick(rng=None, censoring_rate=[0.001, 0.002])
    assert cx.power(**first.settings, rng=first.seed).to_dict() == first.to_dict()


def test_expected_events_are_the_papers():
    rates = [[0.001, 0.0011, 0.0004], [0.0008, 0.0017, 0.0009]]
    events = quick(rates, 200, n_simulations=1).summary()["expected_events"]
    assert np.round(events.tolist()).tolist() == [[16, 12], [18, 26], [6, 14]]


def test_the_curve_rises_through_the_design_and_is_plotted():
    plain, result = quick(), quick(curve=True)
    powers = {point.n: point.power for point in result.curve}
    assert powers[75, 75] < powers[300, 300] == plain.power < powers[600, 600]
    with off_screen():
        line = plain.plot().lines[0]
    assert list(line.get_xdata()) == [sum(n) for n in powers]
    assert list(line.get_ydata()) == list(powers.values())


def test_small_groups_are_warned_of():
    result = quick(COMMON, (10, 200), 0.9, censoring_rate=0.1, n_simulations=5)
    assert "Kaplan-Meier" in result.warnings[0].message
    assert codes(quick()) == []


@given(
    rates=st.lists(st.sampled_from([0, 1e-12, 0.01, 1, 1e6]), min_size=4, max_size=4),
    n=st.lists(st.sampled_from([1, 20, 500, 10**9]), min_size=2, max_size=2),
    margin=st.sampled_from([1e-9, 0.1, 1e9]),
    horizon=st.sampled_from([1e-6, 1, 1e6]),
)
def test_any_design_gives_a_chance(rates, n, margin, horizon):
    result = quick([rates[:2], rates[2:]], n, margin, horizon=horizon, n_simulations=2)
    assert 0 <= result.power <= min(result.by_cause.values()) <= 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n": 0}, "`n` must"),
        ({"n": [10, 20, 30]}, "two group sizes"),
        ({"margin": 0}, "margin` must"),
        ({"margin": [1, 2, 3]}, "3 values"),
        ({"causes": ["9"]}, "unknown cause"),
        ({"alpha": 0.5}, "alpha"),
        ({"n_simulations": 0}, "n_simulations"),
        ({"intensities": [[1e200], [1]]}, "time unit"),
        ({"intensities": np.ones((2, 51))}, "limit is 50"),
        ({"jobs": 0}, "jobs"),
        ({"jobs": 1.5}, "jobs"),
        ({"scheduler": ""}, "address"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(cx.InputError, match=words):
        quick(**options)
