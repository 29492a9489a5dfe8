import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import crsim_xval as cx
from crsim_xval.data.containers import Sample, from_samples
from crsim_xval.data.grids import find_grid
from crsim_xval.diagnostics.constancy import formal_check
from crsim_xval.diagnostics.omnibus import (
    adjusted_pvalues,
    curve_pvalue,
    measure_departure,
)
from crsim_xval.diagnostics.time_on_test import Bins, bin_groups
from crsim_xval.inference.bootstrap_test import Parametric
from crsim_xval.inference.question import Question
from crsim_xval.results.model_check import model_doubts


def two_bins(early, late):
    return Bins(
        ends=np.array([5.0, 9.0]),
        events=np.array([early, late]),
        exposure=np.array([[100.0, 100.0]]),
    )


def codes(data):
    return [notice.code for notice in model_doubts(Parametric(data, Question(1)), 1)]


@pytest.mark.parametrize("early", [12, 15, 17])
def test_two_equal_bins_give_the_binomial_test(early):
    exact = stats.binomtest(early, 20).pvalue
    found = curve_pvalue(two_bins(early, 20 - early), 50_000, np.random.default_rng(1))
    draws = min(50_000, 1000 / exact)  # it stops at 1,000 exceedances
    assert abs(found - exact) < 4 * np.sqrt(exact * (1 - exact) / draws)


def test_a_pvalue_is_never_zero():
    assert curve_pvalue(two_bins(99, 0), 999, np.random.default_rng(1)) == 1 / 1000


def test_holm_sidak_adjustment():
    adjusted = adjusted_pvalues(np.array([0.2, np.nan, 0.1, 0.11]))
    assert_allclose(adjusted, [1 - 0.9**3, np.nan, 1 - 0.9**3, 1 - 0.9**3])
    assert_allclose(adjusted_pvalues(np.array([0.5, 0.1])), [0.5, 0.19])


def test_departure_has_the_exact_interval():
    departure = measure_departure(two_bins(10, 30), 0.05)
    share = np.array(stats.binomtest(30, 40).proportion_ci(0.95))
    assert (departure.split, departure.ratio) == (5, pytest.approx(3))
    assert_allclose(departure.interval, share / (1 - share))


def test_exact_bins_follow_person_time_under_delayed_entry():
    # Person-time accrues at the rates 1, 2, 1 on [0, 1], [1, 4], [4, 5]: 8 in all,
    # half by 2.5, and 7/8 at the event.
    subjects = Sample(np.array([0.0, 1]), np.array([4.0, 5]), np.array([1, 0]))
    (bins,) = bin_groups([subjects], 1)[0].causes
    accrued, place = np.cumsum(bins.exposure[0]), np.argmax(bins.events)
    assert accrued[place - 1] < 7 <= accrued[place]
    assert_allclose(np.interp([4, 8], accrued, bins.ends), [2.5, 5])


@pytest.mark.parametrize(
    ("record", "step"),
    [
        (np.ceil, 1),
        (lambda t: np.floor(t) + 0.5, 1),
        (lambda t: 7 * np.rint(t / 7), 7),
        (lambda t: np.round(np.ceil(t) / 365.25, 3), 1 / 365.25),
    ],
)
def test_the_rounding_step_is_found(record, step):
    times = record(np.random.default_rng(1).exponential(10, 500))
    grid, irregular = find_grid(times, times.max())
    assert not irregular
    assert grid.step == pytest.approx(step, rel=0.01)


def test_exact_times_have_no_grid():
    times = np.random.default_rng(1).exponential(10, 500)
    assert find_grid(times, times.max()) == (None, False)


@pytest.mark.parametrize("record", [np.asarray, np.ceil, np.floor, np.rint])
def test_rounding_is_no_departure_even_in_a_registry(study, record):
    # Taken as exact, whole days would put z-scores above 10 here.
    data = study(50_000, record=record, end=30, causes=2)
    assert formal_check(data, seed=1).pvalue > 0.001


@pytest.mark.parametrize("record", [np.asarray, np.ceil, np.floor, np.rint])
@pytest.mark.parametrize(("power", "shape"), [(0.6, "rising"), (1.5, "falling")])
def test_a_trend_is_found_however_times_are_rounded(study, record, power, shape):
    check = formal_check(study(500, lambda e: 10 * e**power, record=record), seed=1)
    assert check.pvalue < 0.001
    assert {measure_departure(c.bins, 0.05).shape for c in check.curves} == {shape}


@pytest.mark.parametrize(
    ("times", "shape"), [([0, 1, 1.5, 21], "hump"), ([0, 0.2, 1.7, 5], "bathtub")]
)
def test_a_turn_is_found_and_named(study, times, shape):
    data = study(500, lambda e: np.interp(e, [0, 0.4, 1.1, 12], times))
    check = formal_check(data, seed=1)
    assert check.pvalue < 0.001
    assert {measure_departure(c.bins, 0.05).shape for c in check.curves} == {shape}


def test_a_burst_at_time_zero_is_found(study):
    data = study(500, lambda e: 10 * np.maximum(e - 0.2, 0), record=np.ceil)
    assert codes(data) == ["non-constant-intensities"]


def test_false_alarms_are_as_rare_as_alpha():
    runs, alpha, rng = 300, 0.2, np.random.default_rng(1)
    studies = (
        cx.simulate([[1, 2], [2, 1]], 80, censoring_rate=1, rng=rng)
        for _ in range(runs)
    )
    pvalues = [
        formal_check(data, seed=seed, n_resamples=200).pvalue
        for seed, data in enumerate(studies)
    ]
    rate = np.mean(np.less(pvalues, alpha))
    assert abs(rate - alpha) < 4 * np.sqrt(alpha * (1 - alpha) / runs)


@pytest.mark.parametrize("record", [np.asarray, np.ceil])
@pytest.mark.parametrize("unit", [1 / 365.25, 86_400])
def test_time_unit_and_row_order_do_not_matter(study, record, unit):
    data = study(200, record=record, end=25, causes=2)
    changed = [
        Sample(s.entry, unit * s.exit[::-1], s.status[::-1]) for s in data.samples
    ]
    first, second = (
        [curve.pvalue for curve in formal_check(d, seed=1, n_resamples=500).curves]
        for d in (data, replace(data, samples=tuple(changed)))
    )
    assert first == second


def test_warnings_for_the_similarity_test(study):
    assert codes(cx.example("fourD")) == []
    assert codes(cx.example("abortion")) == ["non-constant-intensities"]
    assert codes(cx.example("prostate")) == ["constancy-not-checked"]
    assert codes(study(2)) == ["too-few-events-to-check"]
    in_two_months = study(200, record=lambda t: 30 * np.ceil(t / 30), end=60)
    assert codes(in_two_months) == ["times-too-coarse-to-check"]


@pytest.mark.parametrize("visits", [[1, 3, 6, 12, 24], [1, 2.7, 6.1, 13.3, 29.6]])
def test_times_known_only_at_visits_are_pointed_out(study, visits):
    data = study(
        500, record=lambda t: np.take(visits, np.searchsorted(visits, t)), end=24
    )
    assert codes(data) == ["non-constant-intensities", "irregular-ties"]


def test_events_all_at_one_time_are_a_departure():
    subjects = Sample(np.zeros(60), np.repeat([5.0, 9.0], 30), np.repeat([1, 0], 30))
    assert "non-constant-intensities" in codes(from_samples([subjects] * 2, "AB", "1"))


def test_the_formal_check_does_not_import_lifelines():
    script = (
        "import sys, crsim_xval as cx;"
        "assert cx.similarity_test(cx.example('abortion'), 0.03).warnings;"
        "assert not {'lifelines', 'matplotlib'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_day_zero_coded_as_half_a_day_is_still_day_zero(study):
    plain = study(500, record=np.floor)
    halves = study(500, record=lambda t: np.maximum(np.floor(t), 0.5))
    assert formal_check(halves, seed=1).pvalue == formal_check(plain, seed=1).pvalue


def test_an_event_at_time_zero_among_few_is_no_departure(subjects):
    # Taken as exact, it would be an event in no person-time at all.
    group = ([0, 2, 5, 9, 14, 23], [1] * 6)
    assert formal_check(subjects(group, group), seed=1).pvalue > 0.5
