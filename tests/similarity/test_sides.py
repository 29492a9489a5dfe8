"""Sides, ratios, time lost and landmarks, against values derived by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

import crsim_xval as cx
from crsim_xval.contrasts.newcombe import RiskDifference, RiskRatio

SCALES = [
    {"scale": "risk", "margin": 0.1},
    {"scale": "risk", "margin": 0.1, "at": [1, 3]},
    {"scale": "risk-ratio", "margin": 1.3},
    {"scale": "time-lost", "margin": 0.2},
    {"scale": "ratio", "model": "cox", "margin": 1.3},
]


def counted(first, second, n=100):
    """Each group's events at time 1; the rest are followed to time 2."""
    status = [1] * first + [0] * (n - first) + [1] * second + [0] * (n - second)
    return {
        "time": [2 - s for s in status],
        "status": status,
        "group": ["A"] * n + ["B"] * n,
    }


def four_d(order, **options):
    return cx.similarity_test(cx.example("fourD"), horizon=3, compare=order, **options)


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("options", SCALES, ids=str)
def test_two_sides_are_the_worse_of_the_two_and_mirror_each_other(options):
    both, less, greater = (
        four_d(["Female", "Male"], alternative=side, **options).causes
        for side in ("two-sided", "less", "greater")
    )
    swapped = four_d(["Male", "Female"], alternative="greater", **options).causes
    for two, below, above, mirrored in zip(both, less, greater, swapped, strict=True):
        assert_allclose(two.pvalue, max(below.pvalue, above.pvalue))
        assert_allclose(two.bound, max(below.bound, above.bound))
        assert_allclose([mirrored.pvalue, mirrored.bound], [below.pvalue, below.bound])
        assert below.similar == (below.bound < below.margin)


def test_a_group_that_is_much_better_is_no_worse_but_not_similar():
    ask = {"scale": "risk", "at": [2], "compare": ["A", "B"]}
    better = cx.similarity_test(counted(10, 40), 0.05, alternative="less", **ask)
    assert better.similar
    assert better.warnings == ()
    assert better.settings["horizon"] == 2
    assert (
        "group A is no worse than group B, where higher is worse: its risk is not "
        "higher by 5 percentage points or more, at time 2 only"
    ) in words(better)
    assert "wholly beyond" in words(cx.similarity_test(counted(10, 40), 0.05, **ask))
    worse = cx.similarity_test(counted(10, 40), 0.05, alternative="greater", **ask)
    assert "the risk is lower in group A than in group B" in words(worse)
    assert "wholly beyond" in words(worse)


def test_each_cause_can_have_its_own_side():
    sides = {"1": "less", "2": "greater"}
    result = four_d(["Male", "Female"], scale="risk", margin=0.1, alternative=sides)
    assert [cause.alternative for cause in result.causes] == ["less", "greater"]
    assert result.settings["alternative"] == sides
    assert result.any_event is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": "risk", "alternative": "less"}, r"compare=\['Female', 'Male'\]"),
        ({"alternative": "less"}, "bootstrap test.*scale='risk'.*model='cox'"),
        ({"landmark": 1}, "landmark.*bootstrap test"),
        ({"scale": "risk", "landmark": 3}, "on the data's clock"),
        ({"scale": "risk", "alternative": "lower"}, "two-sided, less, greater"),
        ({"scale": "risk", "model": "constant"}, "Leave out `model`"),
        ({"scale": "time-lost", "at": [1]}, "`at` does not apply"),
        ({"scale": "risk", "target": "overlap"}, "needs `adjust`"),
        ({"scale": "risk", "causes": "1", "any_event": 0.1}, "only one cause"),
        ({"scale": "time-lost", "landmark": 2.95}, "No one can lose more"),
        ({"model": "cox"}, "give it `scale='ratio'`"),
    ],
)
def test_what_does_not_apply_is_refused_by_name(options, message):
    with pytest.raises(cx.InputError, match=message):
        cx.similarity_test(cx.example("fourD"), 0.1, horizon=3, **options)


@given(st.integers(0, 30), st.integers(3, 30), st.floats(-0.9, 0.9))
def test_a_ratios_limit_is_where_that_of_the_difference_is_0(first, second, rho):
    risk, z = np.array([[first], [second]]) / 40, 1.7
    variance = risk * (1 - risk) / 40
    moments = np.array([[*variance, rho * np.sqrt(variance.prod(axis=0))]] * 2)
    ratio = RiskRatio(
        risk, variance, 0 * risk + 1 / 40, np.array([[40], [40]]), moments
    )
    (below, above), r = ratio.half_widths(z), np.exp(ratio.limits(z)[1])
    a, b, rho = above[0], r * below[1], rho * (first > 0)
    assert_allclose(risk[0] + np.sqrt(a * a + b * b - 2 * rho * a * b), r * risk[1])


@given(st.integers(0, 2**32), st.floats(-4, 6), st.sampled_from(["two-sided", "less"]))
def test_the_quick_ceiling_is_never_below_a_limit(seed, z, side):
    rng = np.random.default_rng(seed)
    risk = rng.choice([0, 1e-4, 0.01, 0.3, 0.99, 1], (2, 200))
    step = 10 ** rng.uniform(-5, 0, risk.shape)
    variance = risk * (1 - risk) * 10 ** rng.uniform(-5, 0, risk.shape)
    found = RiskDifference(risk, variance, step, 10 ** rng.uniform(0, 5, (2, 1)))
    assert np.all(found.ceiling(z, side) >= found.reach(z, side))


def test_no_events_give_a_ratio_an_honest_limit():
    def ratio(first, second, **options):
        ask = {
            "scale": "risk-ratio",
            "horizon": 2,
            "compare": ["A", "B"],
            "events": ["status"],
        }
        return cx.similarity_test(counted(first, second), 1.5, **ask | options)

    none = ratio(0, 30, alternative="less")
    assert (none.similar, none.causes[0].interval[0], none.warnings) == (True, 0, ())
    # Wilson's upper limit for 0 of 100 is z^2 / (100 + z^2); 30% is uncertain too.
    assert 0.0263 / 0.3 < none.causes[0].interval[1] < 0.0263 / 0.23
    cox = {"scale": "ratio", "model": "cox", "alternative": "less"}
    for result in (ratio(30, 0, alternative="less"), ratio(0, 0), ratio(0, 30, **cox)):
        assert result.causes[0].interval[1] == math.inf
        assert not result.similar
        assert "zero-count" in words(result)
        assert result.to_dict()["causes"][0]["interval"][1] is None


def test_without_censoring_the_time_lost_is_a_mean():
    rng = np.random.default_rng(1)
    time, status = rng.exponential(3, 400), rng.integers(1, 3, 400)
    columns = {"time": time, "status": status, "group": ["A", "B"] * 200}
    result = cx.similarity_test(
        columns, 1, scale="time-lost", horizon=4, uncensored=True
    )
    lost = (np.maximum(4 - time, 0) * (status == 1)).reshape(-1, 2)
    assert_allclose(result.causes[0].time_lost, lost.mean(axis=0))
    assert_allclose(result.causes[0].std_error, np.sqrt(lost.var(axis=0).sum() / 200))
    assert "can cancel" in words(result)


def test_the_hazard_ratio_of_one_event_each():
    # The partial likelihood r / (2 r + 3) / (r + 3) is largest at r^2 = 4.5.
    columns = {"time": [1, 3, 2, 3, 3], "status": [1, 0, 1, 0, 0], "group": [*"AABBB"]}
    result = cx.similarity_test(columns, 2, scale="ratio", model="cox")
    r, row = math.sqrt(4.5), result.causes[0]
    error = (6 * r / (2 * r + 3) ** 2 + 3 * r / (r + 3) ** 2) ** -0.5
    assert_allclose([row.estimate, row.std_error], [r, error])
    assert_allclose(row.interval, r * np.exp(norm.ppf([0.05, 0.95]) * error))
    assert "average over follow-up" in words(result)
    assert [warning.code for warning in result.warnings] == ["few-events"]


def test_crossing_hazards_are_not_proportional(cli, tmp_path):
    rng, shape = np.random.default_rng(1), np.tile([0.6, 2], 300)
    rows = zip(rng.exponential(size=600) ** (1 / shape), "AB" * 300, strict=True)
    path = tmp_path / "crossing.csv"
    path.write_text(
        "time,status,group\n"
        + "".join(f"{min(t, 1)},{int(t < 1)},{g}\n" for t, g in rows)
    )
    found = cli(
        "test", path, "--scale", "ratio", "--model", "cox", "--margin", 1.6, "--json"
    ).json
    assert found["similar"]
    assert [warning["code"] for warning in found["warnings"]] == ["non-proportional"]
    advised = found["remedies"][0]["command"].replace(" M", " 0.1").split()[1:]
    assert not cli(*advised, "--json").json["similar"]


@pytest.mark.parametrize("options", SCALES[:1] + SCALES[2:], ids=str)
def test_a_landmark_is_the_same_as_moving_the_clock(options):
    frame = cx.example("abortion").to_frame()
    later = frame[frame["time"] > 12].assign(
        time=lambda f: f["time"] - 12, entry=lambda f: (f["entry"] - 12).clip(lower=0)
    )
    ask = {"uncensored": True, "causes": "3", **options}
    found = cx.similarity_test(frame, landmark=12, horizon=30, **ask)
    moved = cx.similarity_test(later, horizon=18, **ask)
    assert found.groups == moved.groups
    assert_allclose(found.causes[0].interval, moved.causes[0].interval)
    assert_allclose(found.pvalue, moved.pvalue)
    assert "conditional on being free of any event at time 12" in words(found)


def test_an_age_scale_is_told_a_landmark_that_works():
    data = cx.example("abortion")
    with pytest.raises(cx.InputError, match=r"landmark=\d+") as error:
        cx.similarity_test(data, 0.1, scale="risk", horizon=30)
    landmark = int(str(error.value).partition("landmark=")[2].partition("`")[0])
    assert cx.similarity_test(
        data, 0.1, scale="risk", horizon=30, landmark=landmark
    ).risks


@pytest.mark.parametrize(
    "times", [{"horizon": 0.7 - 0.4}, {"at": [0.7 - 0.4]}, {"horizon": 0.4}]
)
def test_a_time_that_misses_the_data_by_rounding_loses_no_events(times):
    columns = counted(30, 20) | {
        "time": [0.3 if t == 1 else 2 for t in counted(30, 20)["time"]]
    }
    rows = cx.similarity_test(columns, 0.3, scale="risk", **times).causes[0].at
    assert_allclose([row.risk for row in rows if row.time == 0.3], [(0.3, 0.2)])


def test_only_the_weights_proportions_matter_and_absurd_ones_are_refused():
    def weighted(weights):
        columns = counted(30, 20) | {"w": weights}
        return cx.similarity_test(
            columns, 0.3, scale="risk", horizon=2, weights="w"
        ).pvalue

    weights = np.tile([1.0, 3.0], 100)
    assert_allclose(
        [weighted(weights * 1e300), weighted(weights * 1e-300)], weighted(weights)
    )
    with pytest.raises(cx.InputError, match="set the weights below"):
        weighted(np.append(weights[:-1], 1e-300))


def test_the_instant_before_events_at_time_0_is_not_compared():
    # The upper limit of 19 in 20 is nearer its estimate than that of 0 in 20.
    time = np.array([0] * 19 + [1] + [0] * 1900 + [1] * 100)
    columns = {"time": time, "status": 1 - time, "group": ["A"] * 20 + ["B"] * 2000}
    always, then = (
        cx.similarity_test(
            columns,
            0.3,
            scale="risk",
            horizon=1,
            at=at,
            compare=["A", "B"],
            alternative="less",
        )
        .causes[0]
        .bound
        for at in (None, [1])
    )
    assert always == then < 0.1


def test_a_small_group_may_hide_subjects_who_lose_no_time():
    # If all 10 lose 0.8, those who lose nothing are 0 of 10, with Wilson's limit.
    columns = {"time": [0.2] * 10 + [1] * 10**4, "status": [1] * 10 + [0] * 10**4}
    columns["group"] = ["A"] * 10 + ["B"] * 10**4
    row = cx.similarity_test(columns, 0.9, scale="time-lost", horizon=1).causes[0]
    assert_allclose(row.interval[0], 0.8 * 10 / (10 + norm.ppf(0.95) ** 2), atol=1e-6)


def test_a_test_by_limits_needs_no_resamples_for_a_small_alpha():
    result = cx.similarity_test(counted(30, 30), 0.5, scale="risk", at=[2], alpha=1e-6)
    assert result.similar


@pytest.mark.parametrize("side", ["two-sided", "less", "greater"])
def test_screening_many_times_finds_the_worst_of_them(side):
    data = cx.simulate(
        [[0.4], [0.45]], [1200, 3000], horizon=3, censoring_rate=1, rng=1
    )
    result = cx.similarity_test(data, 0.2, scale="risk", alternative=side)
    (row,), (times, every) = result.causes, result.analysis.compared(0)
    assert len(times) > 1000
    assert_allclose(row.bound, every.reach(norm.isf(0.05), side).max())
    assert_allclose(every.reach(norm.isf(row.pvalue), side).max(), 0.2)
