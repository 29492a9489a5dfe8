import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize

import crsim_xval as cx
from crsim_xval.data.containers import Sample
from crsim_xval.estimators.families import CONSTANT, GOMPERTZ, WEIBULL, Piecewise
from crsim_xval.resampling.varying_models import PiecewiseModel, SmoothModel

MEMBERS = [
    (CONSTANT, [-0.5, 0]),
    (WEIBULL, [-0.5, 0.6]),
    (WEIBULL, [0.1, 2.5]),
    (GOMPERTZ, [-1, 0.8]),
    (GOMPERTZ, [1, -0.3]),
    (Piecewise((0.5, 1.0)), [0.3, 0, 2]),
]


@pytest.mark.parametrize(("family", "parameters"), MEMBERS)
def test_event_times_invert_the_integral_of_the_hazard(family, parameters):
    parameters, entry = np.array(parameters, float), np.array([0, 0.4, 1.2])
    draws = np.array([0.1, 1.3, 0.7])
    times = family.event_times(parameters, entry, draws)
    accrued = [
        quad(lambda t: family.hazard(parameters, t), a, b, points=[0.5, 1])[0]
        for a, b in zip(entry, times, strict=True)
    ]
    assert accrued == pytest.approx(draws)
    assert np.diff(family.cumulative_hazard(parameters, [entry, times]), axis=0)[
        0
    ] == pytest.approx(draws)


def test_a_falling_gompertz_may_never_have_its_event():
    # Its whole cumulative hazard is 1.
    times = GOMPERTZ.event_times(np.array([0.0, -1]), np.zeros(2), np.array([0.9, 1.1]))
    assert times == pytest.approx([np.log(10), np.inf])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("example", ["fourD", "abortion"])
def test_weibull_fits_are_those_of_lifelines(example):
    from lifelines import WeibullFitter

    sample = cx.example(example).samples[0]
    theirs = WeibullFitter().fit(sample.exit, sample.status == 2, entry=sample.entry)
    summary = WEIBULL.summarise(sample, 3)
    ours = WEIBULL.fit(summary, 2)
    assert WEIBULL.conventional(ours) == pytest.approx(
        (theirs.rho_, theirs.lambda_), rel=1e-4
    )
    assert WEIBULL.log_likelihood(ours, summary, 2) == pytest.approx(
        theirs.log_likelihood_, abs=1e-5
    )


@pytest.mark.parametrize(("example", "cause"), [("fourD", 1), ("abortion", 3)])
def test_gompertz_fits_maximise_the_textbook_likelihood(example, cause):
    sample = cx.example(example).samples[1]

    def cost(x):
        level, slope = x
        accrued = np.exp(slope * sample.exit) - np.exp(slope * sample.entry)
        log_hazards = level + slope * sample.exit[sample.status == cause]
        return np.exp(level) / slope * accrued.sum() - log_hazards.sum()

    best = minimize(cost, [-2, 0.01], method="Nelder-Mead", tol=1e-11)
    summary = GOMPERTZ.summarise(sample, 3)
    assert GOMPERTZ.fit(summary, cause) == pytest.approx(best.x, rel=1e-5)


@pytest.mark.parametrize("family", [WEIBULL, GOMPERTZ])
def test_events_only_at_the_last_time_have_no_fit(family):
    sample = Sample(np.zeros(3), np.array([1.0, 2, 2]), np.array([0, 1, 1]))
    assert np.isnan(family.fit(family.summarise(sample, 1), 1)).all()


def test_an_event_on_a_break_belongs_to_the_earlier_interval():
    entry, exit = np.array([0, 0, 1.0, 2]), np.array([0, 2, 5.0, 3])
    events, time = Piecewise((2.0,)).tabulate(entry, exit, np.ones(4, bool))
    assert (events.tolist(), time.tolist()) == ([2, 2], [3, 4])


HALVES = st.integers(0, 8).map(lambda k: k / 2)


@given(
    st.lists(st.tuples(HALVES, HALVES, st.integers(0, 2)), min_size=1),
    st.sets(HALVES.filter(bool), min_size=1),
)
def test_both_tabulations_agree_whatever_the_ties(subjects, breaks):
    entry, wait, status = map(np.array, zip(*subjects, strict=True))
    sample = Sample(entry / 10, (entry + wait) / 10, status)
    family = Piecewise(tuple(b / 10 for b in sorted(breaks)))
    events, time = family.tabulate(sample.entry, sample.exit, status == [[1], [2]])
    table = family.summarise(sample, 2)
    assert table.events.tolist() == events.tolist()
    assert table.exposure == pytest.approx(time, rel=1e-12, abs=0)


def large_sample(kind):
    rng, n = np.random.default_rng(1), 20_000
    entry = rng.uniform(50, 90, n) * (kind == "ages")
    exit = entry + 10 * rng.weibull(0.2 if kind == "skewed" else 1.3, n)
    status = (rng.random(n) < 0.3).astype(int)
    if kind == "outliers":
        exit[:2], status[:2] = (1e-200, 1e6), 0
    if kind in ("last", "first"):
        ranks = [-9, -30, -200] if kind == "last" else [8, 30, 200]
        status = np.isin(np.arange(n), exit.argsort()[ranks]).astype(int)
    return Sample(entry, exit, status)


@pytest.mark.parametrize("family", [WEIBULL, GOMPERTZ, CONSTANT])
@pytest.mark.parametrize(
    "kind", ["plain", "ages", "skewed", "outliers", "last", "first"]
)
def test_merged_spans_give_the_fit_of_all_subjects(family, kind):
    sample = large_sample(kind)
    summary = family.summarise(sample, 1)
    (exact,) = family.fit_many(
        sample.entry, sample.exit[None], sample.status[None] == 1
    )
    assert len(summary.spans.start) < 2600
    assert family.fit(summary, 1) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    "build",
    [
        lambda data: PiecewiseModel(data, "kaplan-meier", Piecewise((1.0, 3.0))),
        lambda data: SmoothModel(data, "kaplan-meier", [WEIBULL, GOMPERTZ]),
    ],
)
def test_refits_centre_on_the_parameters_that_were_simulated(build):
    model = build(cx.example("fourD"))
    truth = model.estimates[0]
    refits = model.resampler(0, truth, [0, 1])(400, np.random.default_rng(1))
    above = (refits > truth).sum(axis=0)
    # Medians are off by a fraction of a standard error, so allow a share of 0.45-0.55.
    low, high = stats.binom.ppf([1e-4, 1 - 1e-4], 400, [0.45, 0.55])
    assert np.all((low <= above) & (above <= high))
