"""Planning on the other scales, with no model, and from risks."""

import math
import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import crsim_xval as cx
from crsim_xval.cli.main import main
from crsim_xval.planning.constrained_risks import fit_at_risk_gap

EQUAL = [[0.07, 0.01], [0.07, 0.01]]
RATIO, RISK = {"scale": "ratio"}, {"scale": "incidence"}
FREE = {**RISK, "model": "nonparametric"}
COX = {**RATIO, "model": "cox"}


def codes(result):
    return [warning.code for warning in result.warnings]


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    "events", [[[30, 9], [24, 14]], [[0, 0], [1, 5]], [[33, 66], [30, 70]]]
)
def test_the_nulls_of_risks_are_the_tests_own(events):
    exposure = [200.0, 194.0] if events[0][1] < 60 else [30.0, 38.0]
    data = cx.from_counts(events=events, exposure=exposure, n=[100, 100], horizon=2)
    test = cx.similarity_test(data, 0.15, causes="1", n_resamples=100, **RISK)
    (null,) = fit_at_risk_gap(np.array([events], float), np.array([exposure]), 0.15, 2)
    expected = test.causes[0].null_intensity
    assert null[:, 0] == pytest.approx(expected, rel=5e-3, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "margin", "room", "variance"),
    [
        (
            RATIO,
            1.045,
            math.log(1.045 * math.log(0.7) / math.log(0.69)),
            1 / 0.3 + 1 / 0.31,
        ),
        (FREE | {"at": [2]}, 0.011, 0.001, 0.3 * 0.7 + 0.31 * 0.69),
    ],
)
def test_large_sizes_follow_the_normal_formula(options, margin, room, variance):
    risks = [[0.3], [0.31]]  # one side of the test binds
    z = stats.norm.ppf(0.95) + stats.norm.ppf(0.8)
    result = cx.sample_size(
        risks=risks, margin=margin, horizon=2, n_simulations=1000, rng=1, **options
    )
    expected = variance * (z / room) ** 2
    assert result.n[0] == pytest.approx(expected, abs=4 * result.n_mc_error[0])
    assert result.n_mc_error[0] < 0.06 * expected


def test_risks_stand_for_the_intensities_that_give_them():
    options = {"horizon": 5, "n_simulations": 100, "rng": 1, **FREE}
    result = cx.power(risks=[[0.3, 0.1], [0.25, 0]], n=200, margin=0.15, **options)
    events = result.summary()["expected_events"].tolist()
    assert np.array(events) == pytest.approx(np.array([[60, 50], [20, 0]]))
    assert result.causes[1].difference == pytest.approx(0.1)
    assert cx.power(**result.settings, rng=1).to_dict() == result.to_dict()
    assert "in absolute risk" in words(result)
    assert "up to time 5, with no model assumed" in words(result)


def test_a_gap_that_closes_again_counts_unless_at_passes_over_it():
    # The risks are (1 - exp(-2t)) / 2 and (1 - exp(-t)) / 2: 1/8 apart at t = log 2.
    rates, options = [[1, 1], [0.5, 0.5]], {"horizon": 9, "n_simulations": 10, **FREE}
    throughout = cx.power(rates, 50, 0.1, **options)
    assert throughout.causes[0].difference == pytest.approx(1 / 8, rel=1e-5)
    assert throughout.null_is_true
    assert not cx.power(rates, 50, 0.1, at=[9], **options).null_is_true


@pytest.mark.parametrize(
    "line",
    [
        "sample-size --intensities 0.07,0.01 0.07,0.01 --horizon 5 --margin 0.10",
        "sample-size --intensities 0.07 0.07 --margin 0.1 --power 0.9 --allocation 2",
        "power --risks 0.03,0.01 0.03,0 --horizon 1 --margin 1=0.02,2=0.1 --n 90,80",
        "power --intensities 1,2 1,2 --horizon 1 --margin 0.1 --n 90 --causes 2 "
        "--censoring-rate 0.1 --alpha 0.1 --curve",
    ],
)
def test_the_slip_of_units_has_a_remedy_that_runs_as_printed(line, capsys):
    assert main([*line.split(), "--simulations", "100"]) == 0
    printed = capsys.readouterr().out
    assert "Warning (margin-is-not-a-risk)" in printed
    program, *remedy = shlex.split(printed.splitlines()[-1])
    assert program == "crsim-xval"
    assert {word for word in line.split() if word.startswith("--")} <= set(remedy)
    assert main(remedy) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "in absolute risk" in printed
    assert "margin-is-not-a-risk" not in printed


def test_ten_points_need_hundreds_where_the_slip_gives_dozens():
    options = {"horizon": 5, "causes": "1", "n_simulations": 200, "rng": 1}
    slip = cx.sample_size(EQUAL, 0.1, **options)
    assert slip.n[0] < 50
    assert 300 < cx.sample_size(**slip.remedies[0].options).n[0] < 600
    stated = cx.sample_size(EQUAL, 0.1, scale="difference", **options)
    assert (stated.n, codes(stated), stated.remedies) == (slip.n, [], ())


def test_no_remedy_is_given_that_would_be_refused():
    result = cx.sample_size([[0.05], [0.1]], 0.1, horizon=5, n_simulations=100)
    assert result.remedies == ()
    # exp(-0.25) - exp(-0.5)
    assert "truly differs by 17.2 points" in words(result)


@settings(max_examples=30)
@given(
    rates=st.lists(st.sampled_from([0, 1e-12, 0.01, 1, 1e6]), min_size=4, max_size=4),
    n=st.lists(st.sampled_from([1, 20, 500, 10**9]), min_size=2, max_size=2),
    margin=st.sampled_from([1e-9, 0.1, 0.9]),
    horizon=st.sampled_from([1e-6, 1, 1e6]),
    dropout=st.sampled_from([0, 1]),
    options=st.sampled_from([RATIO, RISK, FREE, COX, {"scale": "time-lost"}]),
)
def test_any_design_gives_a_chance(rates, n, margin, horizon, dropout, options):
    if options in (RATIO, COX):
        rates, margin = np.add(rates, 0.01), margin + 1
    follow_up = {"horizon": horizon, "censoring_rate": dropout}
    options = {"n_simulations": 2, "rng": 1, **follow_up, **options}
    try:
        result = cx.power([rates[:2], rates[2:]], n, margin, **options)
    except cx.InputError as error:
        is_lost = "not identified" in str(error) and dropout * horizon > 100
        assert is_lost or ("next to never" in str(error) and margin > 1)  # noqa: PT017
        return
    assert 0 <= result.power <= min(result.by_cause.values()) <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": None, **RISK}, "give `horizon"),
        ({"model": "nonparametric"}, "not supported"),
        ({"at": [1], **RISK}, "does not apply"),
        ({"margin": 10, **FREE}, "give 0.05"),
        ({"margin": None}, "margin"),
        ({"n": None}, "`n` must"),
        (RATIO, "must exceed 1"),
        ({"intensities": [[0], [1]], "margin": 2, **RATIO}, "never happens"),
    ],
)
def test_bad_input_is_named(options, message):
    usual = {"intensities": EQUAL, "n": 100, "margin": 0.1, "horizon": 5}
    with pytest.raises(cx.InputError, match=message):
        cx.power(**usual | options)
