from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import crsim_xval as cx

# Each variant with its margin, and the power of the time unit that the margin carries.
VARIANTS = {
    "paper": (0.05, -1, {}),
    "analytic": (0.05, -1, {"method": "analytic"}),
    "max": (0.06, -1, {"combine": "max"}),
    "ratio": (1.4, 0, {"scale": "ratio"}),
    "incidence": (0.1, 0, {"scale": "incidence", "horizon": 4}),
    "piecewise": (0.08, -1, {"model": "piecewise", "breaks": [2]}),
    "weibull": (0.08, -1, {"model": "weibull", "window": [0.5, 4]}),
    "gompertz": (0.1, -1, {"model": "gompertz", "window": [0, 4]}),
}
FRAME = cx.example("fourD").to_frame()


def run(name, frame=FRAME, unit=1.0, **loading):
    margin, power, options = VARIANTS[name]
    times = {
        key: np.multiply(options[key], unit).tolist()
        for key in ("horizon", "breaks", "window")
        if key in options
    }
    return cx.similarity_test(
        cx.load(frame.assign(time=frame.time * unit), **loading),
        margin * unit**power,
        n_resamples=200 if "model" in options else 10_000,
        rng=1,
        **options | times,
    )


def assert_same_test(result, other, order=slice(None), groups=slice(None)):
    for ours, theirs in zip(result.causes, other.causes[order], strict=True):
        assert ours.statistic == pytest.approx(theirs.statistic)
        assert ours.null_intensity == pytest.approx(
            theirs.null_intensity[groups], rel=1e-5
        )
    noise = np.hypot(result.mc_error, other.mc_error)
    assert result.pvalue == pytest.approx(other.pvalue, abs=4 * noise + 1e-6)


@pytest.mark.parametrize("name", VARIANTS)
class TestNothingDependsOn:
    def test_the_time_unit(self, name):
        result = run(name)
        # Powers of two round nothing, so the very same resamples are drawn.
        for unit in (2.0**25, 2.0**-10):
            other = run(name, unit=unit)
            assert other.statistic == pytest.approx(result.statistic)
            assert other.pvalue == pytest.approx(result.pvalue, abs=1e-6)
        days = run(name, unit=365.25)
        assert days.statistic == pytest.approx(result.statistic)
        noise = np.hypot(result.mc_error, days.mc_error)
        assert days.pvalue == pytest.approx(result.pvalue, abs=4 * noise + 1e-6)

    def test_the_row_order(self, name):
        shuffled = run(name, FRAME.sample(frac=1, random_state=1))
        assert shuffled.pvalue == pytest.approx(run(name).pvalue, abs=1e-9)

    def test_the_group_order(self, name):
        swapped = run(name, compare=["Male", "Female"])
        assert_same_test(run(name), swapped, groups=slice(None, None, -1))

    def test_the_cause_labels(self, name):
        status = FRAME.status.astype(str).replace({"1": "z", "2": "a"})
        renamed = run(name, FRAME.assign(status=status))
        assert_same_test(run(name), renamed, order=slice(None, None, -1))


def test_under_constant_intensities_only_the_time_since_entry_matters():
    entry = np.random.default_rng(1).integers(0, 5, len(FRAME))
    whole = FRAME.assign(time=np.ceil(FRAME.time))
    late = whole.assign(entry=entry, time=whole.time + entry)
    assert run("paper", late).pvalue == run("paper", whole).pvalue


def test_untested_causes_still_compete():
    data = cx.example("prostate")
    everything = cx.similarity_test(data, [0.001, 0.002, 0.0008], rng=1)
    third, first = data.causes[2], data.causes[0]
    some = cx.similarity_test(data, [0.0008, 0.001], causes=[third, first], rng=1)
    assert some.causes == everything.causes[::2]


def test_the_reported_settings_and_seed_repeat_a_run():
    data = cx.example("fourD")
    for rng in (None, np.random.default_rng(1)):
        result = cx.similarity_test(data, 0.05, horizon=3, rng=rng)
        again = cx.similarity_test(data, **result.settings, rng=result.seed)
        assert again.to_dict() == result.to_dict()
    assert replace(result, seed=1).seed == 1
    with pytest.raises(FrozenInstanceError):
        result.pvalue = 0


@settings(max_examples=30)
@given(
    events=st.lists(st.tuples(*[st.integers(0, 9)] * 2), min_size=1, max_size=3),
    margin=st.floats(1e-3, 0.9),
    scale=st.sampled_from(["difference", "ratio", "incidence"]),
    combine=st.sampled_from(["each", "max"]),
)
def test_the_null_is_never_inside_the_margins(events, margin, scale, combine):
    counts, n = np.transpose(events), np.array([30, 80])
    data = cx.from_counts(events=counts, exposure=n - counts.sum(1) / 2, n=n, horizon=1)
    margin += scale == "ratio"
    result = cx.similarity_test(
        data, margin, scale=scale, combine=combine, n_resamples=100, rng=1
    )
    bound = 1 if combine == "max" else result.analysis.estimand.to_distance(margin)
    for hypothesis in (outcome.hypothesis for outcome in result.outcomes):
        at_null = hypothesis.statistic(hypothesis.null)
        assert at_null == pytest.approx(max(bound, hypothesis.observed), rel=1e-5)
    assert 0 <= result.pvalue <= 1
