import json
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import crsim_xval as cx
from crsim_xval.data.containers import Sample, from_samples
from crsim_xval.inference.prepare import prepare
from crsim_xval.inference.question import Question


def check(data, **options):
    return cx.check_constant_hazards(data, **{"n_resamples": 1000, "rng": 1} | options)


def words(result):
    return " ".join(str(result).split())


def triples_after_ten(e):
    return np.where(e < 1, 10 * e, 10 + 10 * (e - 1) / 3)


@pytest.fixture(scope="module")
def four_d():
    return cx.check_constant_hazards(cx.example("fourD"), rng=1)


def test_no_departure_is_not_worded_as_proof(four_d):
    assert four_d.departure_found is False
    assert four_d.pvalue == min(curve.adjusted_pvalue for curve in four_d.curves)
    assert "does not prove them constant" in words(four_d)
    assert four_d.remedies[0].options == {}


def test_a_much_lower_aic_is_mentioned_without_a_departure(four_d):
    assert four_d.aic["constant"] > four_d.aic["weibull"] + 4
    assert "model" in four_d.remedies[1].options


def test_constant_data_lead_straight_to_the_test(study):
    (remedy,) = check(study(300, causes=2), scale="difference").remedies
    assert remedy.command == "crsim-xval test DATA --scale difference --margin M"


def test_what_constant_intensities_imply(four_d):
    curve, exposure = four_d.curves[0], cx.example("fourD").exposure[0]
    assert_allclose(curve.nelson_aalen_constant, 119 / exposure * curve.time)
    risk = 119 / 177 * (1 - np.exp(-177 / exposure * curve.time))
    assert_allclose(curve.aalen_johansen_constant, risk)


def test_summary_has_a_row_a_curve(four_d):
    table = four_d.summary()
    assert table["events"].tolist() == [119, 58, 124, 71]
    row = table.loc["Male", "2"]
    assert (row["lower"], row["upper"]) == four_d.curves[3].interval


def test_the_reported_seed_repeats_the_run(study):
    first = check(study(50), rng=None)
    assert check(study(50), rng=first.seed).to_dict() == first.to_dict()


def test_aic_equals_that_of_scipy(study):
    data = study(300, lambda e: 10 * e**0.7)
    time, aic = data.samples[0].exit, check(data).curves[0].aic
    for name, law, size in [
        ("constant", stats.expon, 1),
        ("weibull", stats.weibull_min, 2),
        ("gompertz", stats.gompertz, 2),
    ]:
        likelihood = law.logpdf(time, *law.fit(time, floc=0)).sum()
        assert aic[name] == pytest.approx(2 * size - 2 * likelihood, abs=1e-4)


@pytest.mark.parametrize(
    ("wait", "family"),
    [
        (lambda e: 10 * e**0.5, "weibull"),
        (lambda e: 5 * np.log1p(5 * e), "gompertz"),
        (triples_after_ten, "piecewise"),
    ],
)
def test_the_true_family_is_suggested_and_runs(study, wait, family):
    data = study(1500, wait)
    result = check(data, scale="difference")
    options = result.remedies[0].options
    assert min(result.aic, key=result.aic.get) == options["model"] == family
    test = cx.similarity_test(data, 0.1, n_resamples=20, rng=1, **options)
    assert test.settings["model"] == family


def test_a_late_change_gets_a_break_a_horizon_and_its_size():
    # Quantiles in place of draws, so that nothing before the change departs by chance.
    time = triples_after_ten(stats.expon.ppf((np.arange(1500) + 0.5) / 1500))
    subjects = Sample(np.zeros(1500), time, np.ones(1500, dtype=int))
    data = from_samples([subjects, subjects], "AB", "1")
    result = check(data, scale="difference")
    assert result.breaks == (pytest.approx(10, abs=0.5),)
    horizon = result.remedies[1].options["horizon"]
    assert horizon == pytest.approx(10, abs=0.5)
    assert not check(data, horizon=horizon).departure_found

    curve = result.curves[0]
    late = np.sum(time > curve.split) / np.maximum(time - curve.split, 0).sum()
    early = np.sum(time <= curve.split) / np.minimum(time, curve.split).sum()
    # The last event ends follow-up, and so is not counted.
    assert curve.late_over_early == pytest.approx(late / early, rel=0.002)
    assert curve.interval[0] > 1
    assert curve.shape == "rising"


def test_weibull_is_not_suggested_with_events_at_time_zero(study):
    result = check(study(500, lambda e: 10 * e**2, record=np.floor))
    assert math.isnan(result.aic["weibull"])
    assert result.remedies[1].options["model"] in ("gompertz", "piecewise")


def test_causes_and_horizon_reach_curves_and_remedies():
    result = check(cx.example("abortion"), causes=["3"], horizon=30)
    assert [(c.group, c.cause) for c in result.curves] == [("0", "3"), ("1", "3")]
    assert max(curve.time[-1] for curve in result.curves) <= 30
    assert "--horizon 30 --causes 3 --model" in result.remedies[0].command


def test_too_few_events_are_said_outright(study):
    result = check(study(2))
    assert (result.departure_found, result.to_dict()["pvalue"]) == (False, None)
    assert "nothing could be checked" in words(result)
    assert "too few events" in words(result)


def test_an_emptied_risk_set_is_pointed_out():
    late = Sample(np.array([0.0, 2, 2]), np.array([1.0, 3, 4]), np.array([1, 1, 1]))
    usual = Sample(np.zeros(3), late.exit, late.status)
    result = check(from_samples([usual, late], "AB", "1"))
    (message,) = (w.message for w in result.warnings if w.code == "risk-set-emptied")
    assert "group B" in message
    assert "from time 3 on" in message


def test_the_fewest_resamples_allowed_can_find_a_departure():
    # 1 - (1 - 1/118)^6 < 0.05 < 1 - (1 - 1/117)^6
    assert check(cx.example("abortion"), n_resamples=117).departure_found
    with pytest.raises(cx.InputError, match="at least 117"):
        check(cx.example("abortion"), n_resamples=116)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0.5}, "alpha"),
        ({"causes": ["9"]}, "unknown cause '9'"),
        ({"horizon": -1}, "horizon"),
        ({"n_resamples": 1.5}, "n_resamples"),
        ({"rng": -1}, "rng"),
    ],
)
def test_bad_options_are_refused(study, options, message):
    with pytest.raises(cx.InputError, match=message):
        check(study(5), **options)


def test_counts_and_raw_frames_are_refused():
    with pytest.raises(cx.InputError, match="counts alone"):
        check(cx.example("prostate"))


heaps = st.lists(
    st.tuples(
        st.sampled_from([0, 0, 0, 1, 2.5]),
        st.sampled_from([0, 1, 2, 3, 4.4, 50]),
        st.integers(0, 2),
        st.sampled_from([1, 2, 30]),
    ),
    min_size=1,
    max_size=6,
)


@settings(max_examples=20)
@given(heaps, heaps)
def test_any_data_give_a_result_whose_remedies_can_be_fitted(first, second):
    samples = []
    for rows in (np.array(first), np.array(second)):
        entry, wait, status, _ = np.repeat(rows, rows[:, 3].astype(int), axis=0).T
        assume(wait.any())
        samples.append(Sample(1.0 * entry, 1.0 * entry + wait, status.astype(int)))
    data = from_samples(samples, "AB", "12")
    result = check(data, n_resamples=200)
    json.dumps(result.to_dict(), allow_nan=False)
    assert "Conclusion" in str(result)
    assert math.isnan(result.pvalue) or 0 < result.pvalue <= 1
    for remedy in result.remedies:
        prepare(data, Question(0.1, **remedy.options))


def test_an_aic_that_rounding_explains_suggests_no_other_model(study):
    result = check(study(2000, record=np.ceil), scale="difference")
    assert result.aic["constant"] > result.aic["weibull"] + 10
    assert [remedy.options for remedy in result.remedies] == [{"scale": "difference"}]
    assert "take the rounded times as exact" in words(result)
