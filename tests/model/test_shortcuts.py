"""The resamplers that draw no subjects, against those that do and against theory."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st
from scipy import stats

import crsim_xval as cx
from crsim_xval.data.containers import Sample, from_samples
from crsim_xval.estimators.families import CONSTANT, GOMPERTZ, WEIBULL, Piecewise
from crsim_xval.resampling.expected import expected_course
from crsim_xval.resampling.varying_models import PiecewiseModel, SmoothModel

FALSE_ALARM = 1e-5
BREAKS = Piecewise((0.3, 0.7))


def cohort(n, rates=(0.5, 0.4), latest_entry=0.0, stay=2.0, visits=0, seed=1):
    rng = np.random.default_rng(seed)
    entry = latest_entry * rng.random(n)
    limit = np.minimum(entry + stay * rng.random(n), 1)
    if visits:
        entry, limit = np.floor(entry * visits), np.ceil(limit * visits)
        entry, limit = entry / visits, limit / visits
    times = np.array([limit, *(entry + rng.exponential(1 / r, n) for r in rates)])
    sample = Sample(entry, times.min(axis=0), times.argmin(axis=0))
    return from_samples([sample, sample], "AB", "12")


def assert_same_law(ours, theirs):
    filled = (np.nan_to_num(values, nan=-1e9) for values in (ours, theirs))
    assert stats.ks_2samp(*filled, method="asymp").pvalue > FALSE_ALARM


DESIGNS = {
    "everyone leaves": ({"rates": (5, 1)}, "none"),
    "visits": ({"visits": 4, "latest_entry": 0.5}, "kaplan-meier"),
    "age scale": ({"rates": (2, 2), "latest_entry": 0.9, "stay": 0.4}, "kaplan-meier"),
    "dropout": ({"rates": (0.04, 1), "latest_entry": 0.2}, "exponential"),
    "rare": ({"rates": (0.1, 0.06), "latest_entry": 0.8}, "administrative"),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_piecewise_cells_have_the_law_of_subjects(design):
    shape, censoring = DESIGNS[design]
    model = PiecewiseModel(cohort(200, **shape), censoring, BREAKS)
    truth, rng = model.estimates[0], np.random.default_rng(2)
    theirs = model.by_subjects(0, truth, [0, 1])(10_000, rng)
    ours = model.by_cells(0, truth, [0, 1])(20_000, rng)
    assert_same_law(ours.sum(axis=(1, 2)), theirs.sum(axis=(1, 2)))
    for piece in range(3):
        alone = model.by_cells(0, truth, [0], range(piece, piece + 1))(20_000, rng)
        assert_same_law(alone[:, 0, piece], theirs[:, 0, piece])
        assert_same_law(ours[:, 1, piece], theirs[:, 1, piece])


@pytest.mark.parametrize("design", ["visits", "age scale", "rare"])
def test_smooth_cells_have_the_law_of_subjects(design):
    shape, censoring = DESIGNS[design]
    model = SmoothModel(cohort(200, **shape), censoring, [WEIBULL, GOMPERTZ])
    truth, rng = model.estimates[0], np.random.default_rng(2)
    theirs = model.by_subjects(0, truth, [0, 1])(3000, rng)
    ours = model.by_cells(0, truth, [0, 1])(6000, rng)
    for cause, family in enumerate(model.families):
        assert_same_law(ours[:, cause, 1], theirs[:, cause, 1])
        assert_same_law(*(family.hazard(e[:, cause], 0.5) for e in (ours, theirs)))


@pytest.fixture(scope="module")
def large():
    return cohort(200_000, latest_entry=0.6, stay=1.0)


def test_merged_times_keep_the_expected_person_time(large):
    # With no events, a subject's time is the integral of the censoring curve.
    follow_up = PiecewiseModel(large, "kaplan-meier", BREAKS).follow_up[0]
    times, followed = follow_up.times, np.exp(-np.append(0, follow_up.accrued))
    ahead = np.cumsum((np.diff(times, prepend=0) * followed)[::-1])[::-1]
    step = np.searchsorted(times[:-1], follow_up.entry, side="right")
    exact = (
        times[step] - follow_up.entry + np.append(ahead, 0)[step + 1] / followed[step]
    )

    schedule = follow_up.schedule()
    course = expected_course(schedule, lambda a, b: 0 * a[None], np.zeros(1))
    assert len(schedule.entries) + len(schedule.censorings) < 2000
    assert course.mean_at_risk @ np.diff(course.times) == pytest.approx(
        exact.sum(), rel=2e-5
    )


def test_a_large_cohort_has_independent_normal_estimates(large):
    model = PiecewiseModel(large, "kaplan-meier", BREAKS)
    truth = model.estimates[0]
    refits = model.resampler(0, truth, [0, 1])(20_000, np.random.default_rng(1))
    z = ((refits / truth - 1) * np.sqrt(model.events[0])).reshape(20_000, -1)
    assert stats.kstest(z.ravel(), "norm").pvalue > FALSE_ALARM
    assert stats.kstest((z**2).sum(axis=1), stats.chi2(6).cdf).pvalue > FALSE_ALARM


def test_a_large_cohort_has_chi_squared_likelihood_ratios(large):
    # The law holds only if resamples have the cohort's risk set, and so its
    # information. Exponential dropout would give them another.
    model = SmoothModel(large, "kaplan-meier", [WEIBULL, GOMPERTZ])
    truth, best = model.estimates, model.log_likelihood(model.estimates)
    refits = model.resampler(0, truth[0], [0, 1])(1000, np.random.default_rng(1))
    drops = [best - model.log_likelihood(np.array([r, truth[1]])) for r in refits]
    assert stats.kstest(2 * np.array(drops), stats.chi2(4).cdf).pvalue > FALSE_ALARM


def test_subjects_are_drawn_where_cells_would_not_do():
    brief = cohort(3000, rates=(500, 500), latest_entry=0.9)
    model = PiecewiseModel(brief, "none", BREAKS)
    assert model.by_cells(0, model.estimates[0], [0]) is None

    # This cause strikes only when hardly anyone is left.
    model = SmoothModel(cohort(300, rates=(1, 5)), "none", [GOMPERTZ, CONSTANT])
    truth = np.array([[-15, 20], [np.log(5), 0]])
    assert model.by_cells(0, truth, [0]) is None
    assert model.by_cells(0, truth, [1]) is not None
    assert model.resampler(0, truth, [0])(3, np.random.default_rng(1)).shape == (
        3,
        2,
        2,
    )


@settings(max_examples=20, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    options=st.sampled_from(
        [
            {"model": "piecewise", "breaks": [0.25, 0.9]},
            {"model": "weibull", "window": [0.1, 0.5]},
            {"model": ["constant", "gompertz"], "window": [0, 0.5]},
        ]
    ),
    rates=st.tuples(*[st.sampled_from([1e-9, 0.02, 1, 8])] * 2),
    latest_entry=st.sampled_from([0, 0.9]),
    visits=st.sampled_from([0, 4]),
    censoring=st.sampled_from(["none", "exponential", "kaplan-meier"]),
    margin=st.sampled_from([1e-6, 0.5, 30, 1e5]),
)
def test_any_design_and_margin_has_a_pvalue(
    options, rates, latest_entry, visits, censoring, margin
):
    data = cohort(250, rates, latest_entry, visits=visits)
    try:
        result = cx.similarity_test(
            data,
            margin,
            censoring=censoring,
            n_resamples=100,
            rng=1,
            check=False,
            **options,
        )
    except cx.InputError:
        reject()
    assert 0 <= result.pvalue <= 1
