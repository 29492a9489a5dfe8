import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, binomtest, norm

import crsim_xval as cx
from crsim_xval.contrasts.newcombe import RiskDifference
from crsim_xval.data.containers import from_samples

FREE = {"scale": "incidence", "model": "nonparametric"}


def free(data, margin=0.1, horizon=1, **options):
    return cx.similarity_test(data, margin, horizon=horizon, **FREE | options)


def binomial(events, n, time=0.5):
    return [time] * events + [2] * (n - events), [1] * events + [0] * (n - events)


def simulated(seed, n=120):
    return cx.simulate([[0.5, 0.3], [0.6, 0.2]], n, censoring_rate=0.4, rng=seed)


def weighted(data, *weights):
    samples = [replace(s, weight=w) for s, w in zip(data.samples, weights, strict=True)]
    return from_samples(samples, data.groups, data.causes)


@pytest.mark.parametrize("time", [0, 0.5, 1])
def test_with_full_follow_up_the_limits_are_from_wilsons(subjects, time):
    (cause,) = free(subjects(binomial(56, 70, time), binomial(48, 80, time))).causes
    a, b = (binomtest(*x).proportion_ci(0.9, "wilson") for x in ((56, 70), (48, 80)))
    # Both risks are nearer to 1, so the upper limits give back a third of the shift.
    a_high, b_high = (x.high + (p - sum(x) / 2) / 3 for x, p in ((a, 0.8), (b, 0.6)))
    lower = 0.2 - math.hypot(0.8 - a.low, b_high - 0.6)
    upper = 0.2 + math.hypot(a_high - 0.8, 0.6 - b.low)
    assert (cause.time, cause.risk) == (time, pytest.approx((0.8, 0.6)))
    assert cause.interval == pytest.approx((lower, upper))
    assert (cause.statistic, cause.bound) == pytest.approx((0.2, upper))
    assert cause.pvalue > 0.5


@pytest.mark.parametrize(
    ("sizes", "rare", "margin"), [((40, 400), 0.0246, 0.25), ((40, 4000), 0.006, 0.1)]
)
def test_a_rare_cause_in_the_small_group_keeps_the_level(sizes, rare, margin):
    # Summed over both binomial counts. Wilson's own limits give 7.2% and 8.8% here.
    n = np.array(sizes)[:, None]
    counts = np.indices(n.ravel() + 1).reshape(2, -1)
    risk = counts / n
    found = RiskDifference(risk, risk * (1 - risk) / n, 1 / n + 0 * risk, n)
    chance = binom.pmf(counts, n, [[rare], [rare + margin]]).prod(axis=0)
    assert 0.02 < chance @ (found.reach(norm.isf(0.05)) < margin) < 0.065


def test_an_absent_cause_has_wilsons_bound_for_no_events(subjects):
    result = free(subjects(binomial(0, 40), binomial(0, 60)))
    z = norm.isf(0.05)
    assert result.causes[0].bound == pytest.approx(z * z / (40 + z * z))
    assert result.pvalue == pytest.approx(norm.sf(math.sqrt(40 * 0.1 / 0.9)))
    assert (result.seed, result.warnings, result.second_opinion) == (None, (), None)


@given(st.integers(0, 1000), st.floats(0.001, 0.3))
def test_the_pvalue_is_the_level_at_which_the_bound_meets_the_margin(seed, alpha):
    data = simulated(seed)
    bounds = [cause.bound for cause in free(data, alpha=alpha).causes]
    assert [c.pvalue for c in free(data, bounds).causes] == pytest.approx([alpha] * 2)


@given(st.integers(0, 1000), st.floats(0.01, 1))
def test_no_single_time_has_a_wider_bound_than_all_times(seed, time):
    data = simulated(seed)
    for one, every in zip(free(data, at=[time]).causes, free(data).causes, strict=True):
        assert one.bound <= every.bound + 1e-12
        assert one.bound == pytest.approx(max(map(abs, one.interval)))


@given(st.integers(0, 1000))
def test_the_order_of_the_groups_and_the_time_unit_do_not_matter(seed):
    data = simulated(seed)
    samples = [replace(s, exit=8 * s.exit) for s in data.samples[::-1]]
    ours, other = free(data), free(from_samples(samples, "BA", "12"), horizon=8)
    assert other.pvalue == pytest.approx(ours.pvalue)
    assert other.causes[0].estimate == pytest.approx(-ours.causes[0].estimate)
    assert other.causes[0].time == 8 * ours.causes[0].time


def test_a_difference_that_closes_again_is_seen_unless_one_asks_only_later(subjects):
    data = subjects(binomial(200, 1000, 0.1), binomial(200, 1000, 0.9))
    always, later = free(data), free(data, at=[1])
    assert (always.similar, always.causes[0].time) == (False, 0.1)
    assert "wholly beyond the margin" in " ".join(str(always).split())
    assert "does not mean" not in " ".join(str(always).split())
    assert later.similar
    assert "at time 1 only" in " ".join(str(later).split())


def test_a_thin_tail_cannot_show_similarity(subjects):
    group = [0.5] * 995 + [2] * 5, [0] * 999 + [1]
    assert not free(subjects(group, group), 0.2).similar


def test_equal_weights_change_nothing_and_nor_does_their_scale():
    data, rng = simulated(1), np.random.default_rng(1)
    even = free(weighted(data, np.full(120, 3.0), np.full(120, 0.2)), 0.3)
    assert even.pvalue == pytest.approx(free(data, 0.3).pvalue)
    weights = rng.uniform(0.5, 2, (2, 120))
    first, scaled = (free(weighted(data, *(k * weights)), 0.3) for k in (1, 1e200))
    assert scaled.pvalue == pytest.approx(first.pvalue)
    kish = weights[0].sum() ** 2 / (weights[0] ** 2).sum()
    assert first.groups[0].effective_n == pytest.approx(kish)
    assert "weights are taken as known" in " ".join(str(first).split())


@pytest.mark.parametrize(
    "call",
    [
        lambda data: cx.similarity_test(data, 0.1),
        lambda data: cx.similarity_test(data, 0.1, model="piecewise", breaks=[1]),
        cx.smallest_margins,
        cx.check_constant_hazards,
    ],
)
def test_weights_are_refused_by_what_cannot_use_them(call):
    with pytest.raises(cx.InputError, match=r"`weights`.*scale='risk'"):
        call(weighted(simulated(1), *np.ones((2, 120))))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("abortion", {"horizon": 20}, "no one at risk between time 0 and .*landmark"),
        ("fourD", {"horizon": 50}, r"Give `horizon=5\.\d+` or earlier"),
        ("prostate", {"horizon": 90}, "counts alone"),
        ("fourD", {"horizon": None}, "give `horizon=T`"),
        ("fourD", {"scale": "difference"}, "scale='risk'"),
        ("fourD", {"at": [0.5, 2]}, "after the horizon"),
        ("fourD", {"at": [0.5], "model": "constant"}, "scale='risk'"),
        ("fourD", {"combine": "max"}, "combine='max'` does not apply"),
        ("fourD", {"model": ["nonparametric", "constant"]}, "cannot be mixed"),
    ],
)
def test_what_cannot_be_answered_is_refused(name, options, message):
    with pytest.raises(cx.InputError, match=message):
        free(cx.example(name), **options)


def test_a_result_survives_pickling():
    result = free(simulated(1))
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
