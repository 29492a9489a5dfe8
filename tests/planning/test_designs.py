"""The truth that simulate, power and sample_size share."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import crsim_xval as cx
from crsim_xval.resampling.design import make_design

RISKS = [[0.3, 0.1], [0.2, 0.4]]
QUICK = {"scale": "risk", "n_simulations": 50, "rng": 1}
# By time 4, a has the risk 1/6 + 5/6 * 1/4 = 3/8, and b has 5/6 * 3/4 * 1/3 = 5/24.
PILOT = {"time": [1, 2, 3, 4, 5, 5], "status": ["a", "0", "a", "b", "0", "0"]}


def words(result):
    return " ".join(str(result).split())


def test_released_designs_draw_the_same_subjects():
    # The recipe of the releases: a stream a group, and four uniforms a subject.
    data = cx.simulate(
        [[0.4, 0.3], [0.4, 0.2]], 20, horizon=1, censoring_rate=0.5, rng=1
    )
    rng = np.random.default_rng(np.random.SeedSequence(1, spawn_key=(0,)))
    time, cause, _, dropout = 1 - rng.random((4, 20))
    event, limit = -np.log(time) / 0.7, np.minimum(-np.log(dropout) / 0.5, 1)
    assert data.samples[0].exit.tolist() == np.minimum(event, limit).tolist()
    assert (
        data.samples[0].status.tolist()
        == ((event <= limit) * (1 + (cause > 4 / 7))).tolist()
    )
    assert data.is_ordered


def test_weibull_subjects_follow_the_law_that_quadrature_gives():
    shapes = np.array([0.5, 2.5])

    def risks(scales, time):
        def density(t, c):
            return (
                scales[c]
                * shapes[c]
                * t ** (shapes[c] - 1)
                * np.exp(-scales @ t**shapes)
            )

        return np.array([integrate.quad(density, 0, time, c)[0] for c in range(2)])

    scales = np.exp(optimize.fsolve(lambda x: risks(np.exp(x), 3) - RISKS[1], [-2, -3]))
    design = make_design({"risks": RISKS, "shape": shapes, "horizon": 3})
    sample = cx.simulate(risks=RISKS, shape=shapes, n=40_000, horizon=3, rng=1).samples[
        1
    ]
    for time in (0.05, 1, 2, 3):
        expected = risks(scales, time)
        assert design.risks(np.array([time]))[1, :, 0] == pytest.approx(
            expected, abs=1e-5
        )
        seen = np.bincount(sample.status[sample.exit <= time], minlength=3)[1:] / 40_000
        assert np.all(np.abs(seen - expected) < 4 * np.sqrt(expected / 40_000))


@settings(max_examples=15)
@given(
    shares=st.lists(st.sampled_from([0, 1e-6, 0.1, 0.499]), min_size=4, max_size=4),
    shapes=st.lists(st.sampled_from([0.05, 0.7, 1, 3, 20]), min_size=2, max_size=2),
)
def test_any_shapes_give_the_stated_risks(shares, shapes):
    risks = np.reshape(shares, (2, 2))
    design = make_design({"risks": risks, "shape": shapes, "horizon": 2})
    course = design.risks(np.linspace(0, 2, 9))
    assert course[..., -1] == pytest.approx(risks, rel=1e-9)
    assert np.diff(course).min() >= 0


def test_accrual_censors_evenly_between_the_follow_up_and_the_end():
    data = cx.simulate([[0], [0]], 3000, accrual=3, follow_up=1, rng=1)
    assert stats.kstest(data.samples[0].exit, stats.uniform(1, 3).cdf).pvalue > 1e-3


@pytest.mark.parametrize("scale", ["risk", "difference"])
def test_expected_events_and_numbers_at_risk_under_accrual(scale):
    design = {"horizon": 3, "accrual": 3, "follow_up": 1, "censoring_rate": 0.1}
    result = cx.power(
        [[0.2], [0.2]], [300, 600], 0.1, **design, **QUICK | {"scale": scale}
    )
    events = integrate.quad(
        lambda t: 0.2 * math.exp(-0.3 * t) * min(1, (4 - t) / 3), 0, 3, points=[1]
    )[0]
    assert result.causes[0].expected_events == pytest.approx(
        (300 * events, 600 * events), rel=1e-5
    )
    assert result.expected_at_risk == pytest.approx(
        np.array([100, 200]) * math.exp(-0.9)
    )
    assert "41 and 81 subjects still at risk at time 3" in result.protocol
    assert "enter evenly until time 3, and the study ends at time 4" in words(result)


def test_the_protocol_states_the_test_and_the_truth():
    sides = {"1": "less", "2": "greater"}
    result = cx.power(
        risks=RISKS, shape=2, n=90, margin=0.4, horizon=5, alternative=sides, **QUICK
    )
    assert [cause.difference for cause in result.causes] == pytest.approx([0.1, -0.3])
    for part in (
        "With 90 and 90 subjects, a test at the one-sided 5% level",
        f"a power of {result.power:.1%}",
        "cause 1, group 1 is no worse than group 2, where higher is worse",
        "its risk is not lower by 40 percentage points or more",
        "at all times up to time 5, with no model assumed. ",
        "30% and 10% in group 1, and 20% and 40% in group 2",
        "Weibull intensities of shape 2",
        "Everyone is followed to the horizon, with no dropout",
        "36 and 54 events in all, with 54 and 36 subjects still at risk",
    ):
        assert part in result.protocol
    assert cx.power(**result.settings, rng=1).to_dict() == result.to_dict()


def test_a_pilot_is_as_if_its_subjects_were_drawn_with_replacement():
    data = cx.simulate(pilot=PILOT, n=6000, rng=1)
    counts = data.to_frame().value_counts(["time", "status"]).sort_index()
    assert counts.index.tolist() == [
        (1, "a"),
        (2, "censored"),
        (3, "a"),
        (4, "b"),
        (5, "censored"),
    ]
    assert stats.chisquare(counts, [2000, 2000, 2000, 2000, 4000]).pvalue > 1e-3


def test_a_pilot_is_scaled_to_the_risks_and_stated_censoring_replaces_its_own():
    design = make_design({"pilot": PILOT, "risks": RISKS, "horizon": 4})
    early, late = np.moveaxis(design.risks(np.array([2, 4])), -1, 0)
    assert late == pytest.approx(np.array(RISKS))
    assert early == pytest.approx(late * [(1 / 6) / (3 / 8), 0])
    assert design.followed(np.array([2, 3]))[0] == pytest.approx([1, 0.8])
    other = make_design({"pilot": PILOT, "horizon": 4, "censoring_rate": 0.1})
    assert other.followed(np.array([3]))[0] == pytest.approx(math.exp(-0.3))


def test_a_study_with_no_one_left_at_the_horizon_shows_nothing():
    # Half of the pilot is at risk at time 2. Both groups of two need one: 9 / 16.
    pilot = {"time": [1, 1, 2, 2], "status": [0, 0, 1, 1]}
    options = QUICK | {"n_simulations": 4000, "scale": "time-lost"}
    result = cx.power(pilot=pilot, n=2, margin=1.99, horizon=2, **options)
    assert result.power == pytest.approx(9 / 16, abs=4 * result.mc_error)
    assert [warning.code for warning in result.warnings] == ["few-at-risk"]


@pytest.mark.parametrize(
    ("options", "is_warned"),
    [
        ({}, True),
        ({"scale": "incidence"}, True),
        ({"alternative": "greater"}, True),
        ({"alternative": "less"}, False),
        ({"any_event": 0.25}, False),
        ({"margin": [0.1, 0.1, 0.2]}, False),
        ({"causes": "1"}, False),
    ],
)
def test_a_plan_says_if_the_true_causes_add_up(options, is_warned):
    # Each cause differs by about 6 points. Together they differ by
    # 0.4^u - 0.22^u at the share u of follow-up, which peaks at 0.183.
    design = {"risks": [[0.2] * 3, [0.26] * 3], "horizon": 3, "n": 500, "margin": 0.1}
    result = cx.power(**design | QUICK | options)
    assert [w.code for w in result.warnings] == ["causes-add-up"] * is_warned
    assert ("0.183 (" in words(result) and "any_event" in words(result)) == is_warned


def test_doubts_about_the_pilot_are_repeated():
    gaps = {"time": [*PILOT["time"], None], "status": [*PILOT["status"], "a"]}
    result = cx.power(pilot=gaps, drop_missing=True, n=90, margin=0.3, at=[4], **QUICK)
    assert len(result.warnings) == 1
    assert result.warnings == cx.simulate(pilot=gaps, drop_missing=True, n=9).warnings


def test_a_pilot_comes_by_every_door_with_its_causes_names(cli, tmp_path):
    path, data = tmp_path / "pilot.csv", cx.example("fourD")
    data.to_frame().rename(columns={"time": "years"}).to_csv(path, index=False)
    options = {"n": 300, "margin": 0.1, "horizon": 3, **QUICK}
    loaded = cx.power(pilot=data, **options)
    read = cx.power(pilot=path, time="years", **options)
    assert read.by_cause == loaded.by_cause
    assert tuple(read.by_cause) == data.causes
    assert cx.power(**read.settings, rng=1).to_dict() == read.to_dict()
    flags = (
        "--time years --n 300 --margin 0.1 --horizon 3 --scale risk --simulations 50"
    )
    assert (
        cli("power", "--pilot", path, *flags.split(), "--seed", 1, "--json").json
        == read.to_dict()
    )
    subjects = cli("simulate", "--pilot", path, "--time", "years", "--n", 7).out
    assert len(subjects.splitlines()) == 1 + 14


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"risks": None}, "Found none of these"),
        ({"intensities": RISKS}, "Found `intensities` and `risks`"),
        (
            {"risks": None, "intensities": RISKS, "shape": 2},
            "Found `intensities` and `shape`",
        ),
        ({"shape": 2, "pilot": PILOT}, "Found `risks`, `shape` and `pilot`"),
        ({"risks": [[30, 10], [30, 10]]}, "For 30%, give 0.3"),
        ({"horizon": None}, "give `horizon`"),
        ({"shape": 0}, "from 0.05 to 20"),
        ({"shape": [1, 2, 3]}, "one a cause"),
        ({"accrual": 2}, "go together"),
        ({"accrual": 2, "follow_up": -1}, "`follow_up` must"),
        ({"accrual": 2, "follow_up": 2}, "no one is followed to the last time"),
        ({"pilot": PILOT, "horizon": 6}, "Give `horizon=5` or earlier"),
        ({"pilot": PILOT, "horizon": 3}, "no event of cause b"),
        ({"pilot": PILOT, "risks": [[0.1], [0.1]]}, "in this order: a, b"),
        ({"pilot": PILOT | {"entry": [0.5] * 6}}, "delayed entry"),
        ({"pilot": cx.example("prostate")}, "counts alone"),
        ({"time": "years"}, "With no `pilot`, leave out `time`"),
        ({"adjust": ["age"]}, "`adjust` cannot be planned"),
        ({"cluster": "centre"}, "`cluster` cannot be planned"),
        ({"landmark": 1}, "`landmark` cannot be planned"),
        ({"scale": None, "model": "weibull"}, "`model='weibull'` cannot be planned"),
        (
            {"scale": None, "model": "piecewise"},
            "`model='piecewise'` cannot be planned",
        ),
        ({"scale": None, "shape": 2}, "assumes constant intensities"),
        ({"scale": None, "alternative": "less"}, "one-sided"),
        ({"any_event": 0.1, "causes": "1"}, "only one cause"),
        ({"at": np.linspace(0.1, 4, 1001)}, "up to 1,000 times"),
        ({"at": [6]}, "after the horizon"),
    ],
)
def test_what_cannot_be_planned_is_named(options, message):
    usual = {"risks": RISKS, "n": 100, "margin": 0.1, "horizon": 4, **QUICK}
    with pytest.raises(cx.InputError, match=message):
        cx.power(**usual | options)
