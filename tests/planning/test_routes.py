"""Each shortcut against the general route, and both against theory."""

import math

import numpy as np
import pytest
from scipy import stats

import crsim_xval as cx
from crsim_xval.contrasts.newcombe import RiskDifference
from crsim_xval.estimands import ESTIMANDS, ratio
from crsim_xval.estimands.risk import Risk
from crsim_xval.planning import runs
from crsim_xval.planning.expected import coarse_intervals
from crsim_xval.planning.life_tables import TABLE_LIMITS, LifeTables
from crsim_xval.resampling.subjects import draw_data

COX = {"scale": "ratio", "model": "cox"}
TRIAL = {"risks": [[0.35, 0.2], [0.3, 0.22]], "shape": [0.7, 2], "horizon": 3}
TRIAL |= {"accrual": 3, "follow_up": 1, "censoring_rate": 0.05}


def plan_of(**options):
    return cx.power(n=1, n_simulations=1, **options).plan


def as_exits(data, intervals):
    """Count real subjects in the intervals, as `LifeTables` would have drawn them."""
    times = intervals.times
    edges = (times[1:] + times[:-1]) / 2
    edges[-1] = np.nextafter(times[-1], 0)
    for sample in data.samples:
        table = np.zeros((3, len(times)), dtype=int)
        place = np.searchsorted(edges, sample.exit, "right")
        # Who is censored before an interval's middle was not at risk in it.
        passed = np.searchsorted(times, sample.exit, "right") - 1
        np.add.at(table, (sample.status - 1, np.where(sample.status, place, passed)), 1)
        yield table.ravel()


class Replay:
    """Stands in for a generator, and deals given tables."""

    def __init__(self, studies):
        self.groups = iter(np.swapaxes(studies, 0, 1))

    def multinomial(self, *_):
        return next(self.groups)


@pytest.mark.parametrize(
    ("test", "margin"),
    [
        ({"scale": "risk"}, 0.1),
        ({"scale": "risk", "alternative": "less"}, 0.1),
        ({"scale": "risk-ratio"}, 2),
        ({"scale": "time-lost"}, 0.1),
        (COX, 2),
    ],
)
def test_a_life_table_has_the_bound_that_its_subjects_have(test, margin):
    plan = plan_of(**TRIAL, **test, margin=margin, any_event=margin)
    estimand, intervals = plan.question.estimand, coarse_intervals(plan.design, None)
    studies = [draw_data(plan.design, 600, None, None, seed) for seed in range(40)]
    replay = Replay([list(as_exits(data, intervals)) for data in studies])
    tables = LifeTables(intervals, (600, 600), 40, replay)
    results = [
        cx.similarity_test(data, margin, check=False, **test) for data in studies
    ]
    for row, claim in enumerate(plan.claims):
        lower, upper = TABLE_LIMITS[type(estimand)](tables, claim.causes, plan.question)
        ours = runs.towards(claim.side, lower, upper).max(axis=-1)
        real = np.array(
            [estimand.to_distance((*r.causes, r.any_event)[row].bound) for r in results]
        )
        # A shift of 0.08 standard deviations moves a power by 3 points at most.
        error = np.std(ours - real) / math.sqrt(40)
        assert abs(np.mean(ours - real)) < 0.04 * np.std(real) + 2 * error
        assert np.std(ours - real) < 0.15 * np.std(real)


def test_with_few_distinct_times_the_table_is_the_study_and_needs_no_allowance():
    pilot = {"time": [1, 1, 2, 2, 3, 3, 3], "status": [1, 0, 1, 2, 1, 2, 0]}
    plan = plan_of(pilot=pilot, scale="risk", horizon=3, margin=0.2)
    intervals, data = (
        coarse_intervals(plan.design, None),
        draw_data(plan.design, 99, None, None, 1),
    )
    tables = LifeTables(
        intervals, (99, 99), 1, Replay([list(as_exits(data, intervals))])
    )
    limits = TABLE_LIMITS[Risk](tables, [0], plan.question)
    real = cx.similarity_test(data, 0.2, scale="risk").causes[0].bound
    assert runs.towards("two-sided", *limits).max() == pytest.approx(real)


@pytest.mark.parametrize(
    ("test", "margin"),
    [
        ({"scale": "risk", "at": [1, 2], "causes": "2"}, 0.11),
        (COX | {"alternative": "greater"}, 1.9),
    ],
)
def test_drawn_tables_have_the_power_of_the_general_route(test, margin):
    plan = plan_of(**TRIAL, **test, margin=margin)
    study = runs.Study(plan.design, (100, 150), plan.claims, plan.question)
    fast = runs.by_tables(study, 3000, 1, 0).mean(axis=1)
    general = runs.by_subjects(study, 200, 1, 0).mean(axis=1)
    assert np.all(np.abs(fast - general) < 3.5 * np.sqrt(fast * (1 - fast) * 1.1 / 200))
    assert 0.1 < fast.min() < 0.9


@pytest.mark.parametrize(
    ("scale", "margin", "count"),
    [("difference", 0.2, 80), ("ratio", 3, 80), ("incidence", 0.25, 25)],
)
def test_counts_under_accrual_get_the_decisions_of_their_subjects(scale, margin, count):
    design = {"intensities": [[0.3, 0.1], [0.25, 0.1]], "horizon": 2}
    plan = plan_of(
        **design, accrual=2, follow_up=0.5, margin=margin, scale=scale, causes="1"
    )
    study = runs.Study(plan.design, (50, 50), plan.claims, plan.question)
    studies = [draw_data(plan.design, 50, None, None, seed) for seed in range(count)]
    exits = np.pad([data.events for data in studies], [(0, 0), (0, 0), (0, 1)])
    exposure = np.array([data.exposure for data in studies])
    (fast,) = runs.decide_counts(study, exits, exposure, 1, 0)
    options = {
        "scale": scale,
        "causes": "1",
        "n_resamples": 2000,
        "check": False,
        "rng": 1,
    }
    pvalues = np.array(
        [cx.similarity_test(d, margin, **options).pvalue for d in studies]
    )
    # Either side resamples: ours at most 1,000 times.
    clear = np.abs(pvalues - 0.05) > 3 * math.sqrt(0.0475 * (1 / 1000 + 1 / 2000))
    assert fast[clear].tolist() == (pvalues[clear] < 0.05).tolist()
    assert 0 < fast[clear].sum() < clear.sum()
    drawn = runs.draw_counts(study, 2000, 1, 0)[1]
    assert stats.ks_2samp(drawn.ravel(), exposure.ravel()).pvalue > 1e-3


@pytest.mark.parametrize(
    ("side", "risks"), [("less", [0.32, 0.3]), ("greater", [0.32, 0.3])]
)
def test_one_side_needs_the_textbook_size_for_two_proportions(side, risks):
    # Blackwelder (1982): n = (z_alpha + z_beta)^2 (p1 q1 + p2 q2) / (margin - gap)^2.
    gap = (risks[0] - risks[1]) * (1 if side == "less" else -1)
    z = stats.norm.ppf(0.975) + stats.norm.ppf(0.9)
    expected = z**2 * sum(p * (1 - p) for p in risks) / (0.08 - gap) ** 2
    test = {
        "scale": "risk",
        "at": [5],
        "alternative": side,
        "alpha": 0.025,
        "power": 0.9,
    }
    result = cx.sample_size(risks=np.c_[risks], margin=0.08, **test, rng=1)
    assert result.n[0] == pytest.approx(expected, abs=3.5 * result.n_mc_error[0])
    assert result.n_mc_error[0] < 0.02 * expected


def test_cox_needs_schoenfelds_number_of_events():
    expected = (
        4 * (stats.norm.ppf(0.95) + stats.norm.ppf(0.8)) ** 2 / math.log(1.2) ** 2
    )
    design = {"accrual": 2, "follow_up": 1, "n_simulations": 4000, "rng": 1}
    result = cx.sample_size(
        [[0.2, 0.1]] * 2, 1.2, causes="1", alternative="less", **COX, **design
    )
    error = result.n_mc_error[0] / result.n[0]
    assert sum(result.causes[0].expected_events) == pytest.approx(
        expected, rel=3.5 * error
    )


@pytest.mark.parametrize(
    ("test", "truth"),
    [
        (COX, 1.5),
        ({"scale": "risk-ratio"}, math.expm1(-0.6) / math.expm1(-0.4)),
        ({"scale": "time-lost"}, math.expm1(-0.6) / 0.3 - math.expm1(-0.4) / 0.2),
    ],
)
def test_a_truth_on_the_margin_gives_the_level(test, truth):
    options = {"horizon": 2, "censoring_rate": 0.2, "n_simulations": 2000, "rng": 1}
    result = cx.power([[0.3], [0.2]], 5000, truth, **test, **options)
    assert result.causes[0].difference == pytest.approx(truth, rel=2e-4)
    assert result.null_is_true
    assert result.power == pytest.approx(0.05, abs=4 * math.sqrt(0.0475 / 2000))


class Doubled(Risk):
    """Twice the difference in risk, which planning has never heard of."""

    scale, is_throughout = "doubled", False

    def contrast(self, pair, event, times):
        found = pair.at(event, times)

        class Twice(RiskDifference):
            estimate = property(lambda self: 2 * (self.risk[0] - self.risk[1]))

            def limits(self, z):
                return tuple(2 * limit for limit in super().limits(z))

        return Twice(**vars(found))


def test_a_new_test_by_limits_is_planned_through_the_general_route(monkeypatch):
    monkeypatch.setitem(ESTIMANDS, "doubled", Doubled())
    design = {"risks": [[0.35], [0.3]], "horizon": 3, "rng": 1}
    new = cx.sample_size(**design, margin=0.5, scale="doubled", n_simulations=100)
    known = cx.sample_size(
        **design, margin=0.25, scale="risk", at=[3], n_simulations=2000
    )
    assert new.causes[0].difference == pytest.approx(0.1)
    assert new.n[0] == pytest.approx(known.n[0], abs=3.5 * new.n_mc_error[0])


def test_a_new_bootstrap_test_is_refused_by_name(monkeypatch):
    new = type("New", (type(ratio.ESTIMAND),), {"scale": "new"})
    monkeypatch.setitem(ESTIMANDS, "new", new())
    with pytest.raises(cx.InputError, match="`scale='new'` cannot be planned"):
        cx.power([[1], [1]], 50, 2, scale="new")


def test_the_time_lost_shortcut_allows_for_unseen_subjects_as_the_test_does():
    # All lose half of follow-up, so every study is the same, and has the same bound.
    pilot = cx.load(
        {"time": [1, 1], "status": [1, 1], "group": [1, 2]}, uncensored=True
    )
    asked = {"scale": "time-lost", "horizon": 2}
    data = cx.simulate(pilot=pilot, n=20, horizon=2, rng=1)
    bound = cx.similarity_test(data, 1, **asked).causes[0].bound
    for factor, expected in ((0.99, 0), (1.01, 1)):
        plan = cx.power(
            pilot=pilot, n=20, margin=factor * bound, n_simulations=20, rng=1, **asked
        )
        assert plan.power == expected
