"""What each model says of itself, and the subjects that it makes of uniform draws."""

import numpy as np
import pytest
from scipy.integrate import quad

import crsim_xval as cx
from crsim_xval.data.containers import Sample, from_samples
from crsim_xval.estimators.families import CONSTANT, GOMPERTZ, WEIBULL, Piecewise
from crsim_xval.resampling.follow_up import FollowUp
from crsim_xval.resampling.models import ConstantModel
from crsim_xval.resampling.varying_models import PiecewiseModel, SmoothModel

MODELS = {
    "constant": (ConstantModel, 6),
    "piecewise": (lambda *a: PiecewiseModel(*a, Piecewise((10.0, 20.0))), 18),
    "smooth": (lambda *a: SmoothModel(*a, [GOMPERTZ, WEIBULL, CONSTANT]), 10),
}


@pytest.fixture(scope="module")
def abortion():
    return cx.example("abortion")


@pytest.mark.parametrize("name", MODELS)
def test_reported_parameters_are_counted_and_come_back(name, abortion):
    build, count = MODELS[name]
    model = build(abortion, "kaplan-meier")
    flat = np.concatenate([np.concatenate(g) for g in model.reported(model.estimates)])
    assert model.n_parameters == len(flat) == count
    assert model.from_reported(flat) == pytest.approx(model.estimates)


@pytest.mark.parametrize("name", MODELS)
def test_refitting_the_data_gives_the_estimates(name, abortion):
    model, sample = MODELS[name][0](abortion, "none"), abortion.samples[1]
    exit = sample.duration if name == "constant" else sample.exit
    (refit,) = model.refit(1, exit[None], sample.status[None])
    assert refit == pytest.approx(model.estimates[1])


@pytest.mark.parametrize("name", ["piecewise", "smooth"])
def test_subjects_follow_their_definition(name, abortion):
    model, entry = MODELS[name][0](abortion, "none"), abortion.samples[1].entry
    hazards = model.hazards(model.estimates[1])
    uniforms = 1 - np.random.default_rng(1).random((4, 1, len(entry)))
    (exit,), (status,) = model.subjects(1, model.estimates[1], uniforms)
    for i in range(0, len(entry), 4):
        accrued, _ = quad(
            lambda t: hazards.at(t).sum(), entry[i], exit[i], points=[10, 20]
        )
        if status[i]:
            shares = np.cumsum(hazards.at(exit[i])) / hazards.at(exit[i]).sum()
            assert accrued == pytest.approx(-np.log(uniforms[0, 0, i]), rel=1e-9)
            assert status[i] == 1 + np.argmax(shares >= uniforms[1, 0, i])
        else:
            assert exit[i] == 43
            assert accrued < -np.log(uniforms[0, 0, i])


def test_kaplan_meier_censoring_starts_after_entry():
    # The censoring hazards are 1/3 at time 1 and 1/2 at time 2.
    sample = Sample(
        np.array([0, 0, 0, 1.0]), np.array([1, 1.5, 2, 3]), np.array([0, 1, 0, 1])
    )
    data = from_samples([sample, sample], "ab", ["event"])
    uniforms = np.array([[0.7, 0.6, 0.3, 0.7], [0.6, 0.34, 1, 0.4]])
    limits = FollowUp(data, 0, sample, "kaplan-meier").limits(uniforms, uniforms)
    assert limits.tolist() == [[1, 2, 3, 2], [2, 2, 1, 3]]


def test_the_advice_of_a_failed_smooth_fit_runs():
    times = np.arange(1.0, 9)
    sample = Sample(0 * times, times, np.array([1, 1, 2, 1, 0, 1, 1, 0]))
    data = from_samples([sample, sample], "AB", "12")
    advice = "'piecewise'` with `breaks` in place of `window`"
    with pytest.raises(cx.InputError, match=f"fewer than 2 events.*{advice}"):
        cx.similarity_test(data, 1, model="weibull", window=[1, 6])
    result = cx.similarity_test(
        data, 1, model="piecewise", breaks=[4], n_resamples=100, rng=1, check=False
    )
    assert [len(cause.pieces) for cause in result.causes] == [2, 2]
