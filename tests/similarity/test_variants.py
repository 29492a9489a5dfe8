"""The numerical distances and constrained fits, against brute force."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import xlogy

import crsim_xval as cx
from crsim_xval.inference.bootstrap import count_as_small
from crsim_xval.inference.bootstrap_test import Parametric
from crsim_xval.inference.question import Question


def codes(result):
    return [note.code for note in result.warnings]


def best_of(cost, start):
    simplex = start + np.vstack([0 * np.array(start), 0.1 * np.eye(len(start))])
    options = {"xatol": np.inf, "fatol": 1e-8, "initial_simplex": simplex}
    with np.errstate(all="ignore"):
        return -minimize(cost, start, method="Nelder-Mead", options=options).fun


def risks(intensities, cause, t):
    total = intensities.sum(axis=1, keepdims=True)
    return intensities[:, [cause]] / total * -np.expm1(-total * t)


def test_the_published_incidence_distance():
    events = np.array([[230, 110, 40], [80, 260, 190]])
    data = cx.from_counts(events=events, exposure=[1e5] * 2, n=[1400] * 2, horizon=90)
    result = cx.similarity_test(data, 0.2, scale="incidence", n_resamples=20)
    assert max(c.statistic for c in result.causes) == pytest.approx(0.11805, abs=5e-6)


@pytest.mark.parametrize(
    ("events", "exposure", "margin"),
    [
        ([[17, 24], [29, 91]], [190, 400], 0.08),
        ([[60, 30], [110, 70]], [20, 45], 0.15),  # the widest gap is early
        ([[2, 0], [1, 5]], [99, 95], 0.1),
    ],
)
def test_the_incidence_fit_against_a_search(events, exposure, margin):
    events, exposure = np.array(events), np.array(exposure)
    n = events.sum(axis=1) + exposure - events.sum(axis=1) // 2 * (exposure > 50)
    data = cx.from_counts(events=events, exposure=exposure, n=n, horizon=1)
    analysis = Parametric(data, Question(margin, scale="incidence", causes=["1"]))
    null = analysis.hypotheses()[0].null[..., 0]
    times = np.linspace(0, 1, 20_001)

    def likelihood(intensities):
        return (xlogy(events, intensities) - intensities * exposure[:, None]).sum()

    def cost(x, high):
        # The higher group's own intensity follows from the rest, and the time.
        low, rival, t = np.exp(x[:2]), np.exp(x[2]), 1 / (1 + np.exp(x[3]))
        wanted = risks(low[None], 0, t).item() + margin
        own = brentq(
            lambda a: risks(np.array([[a, rival]]), 0, t).item() - wanted, 0, 1e9
        )
        return -likelihood(np.array([low, [own, rival]])[:: 1 if high else -1])

    rough = np.log((events + 0.5) / exposure[:, None])
    searched = max(
        best_of(
            lambda x, high=high: cost(x, high), [*rough[1 - high], rough[high, 1], 0]
        )
        for high in (0, 1)
    )
    assert abs(np.diff(risks(null, 0, times), axis=0)).max() == pytest.approx(margin)
    assert searched - 1e-6 <= likelihood(null) <= searched + 1e-2


TEXTBOOK = {
    # The hazard and its integral, up to a common factor.
    "weibull": (lambda t, s: t ** (s - 1), lambda t, s: t**s / s),
    "gompertz": (lambda t, s: np.exp(s * t), lambda t, s: np.expm1(s * t) / s),
}


@pytest.mark.parametrize(
    ("example", "family", "cause", "window", "margin"),
    [
        ("fourD", "weibull", 1, (0.2, 5), 0.08),
        ("fourD", "gompertz", 2, (0, 4), 0.05),
        ("abortion", "gompertz", 3, (12, 30), 0.03),
    ],
)
def test_the_supremum_fit_against_a_search(example, family, cause, window, margin):
    data = cx.example(example)
    model = ["constant"] * len(data.causes)
    model[cause - 1] = family
    analysis = Parametric(
        data,
        Question(margin, causes=[data.causes[cause - 1]], model=model, window=window),
    )
    (hypothesis,) = analysis.hypotheses()
    shape, integral = TEXTBOOK[family]
    grid = np.linspace(*window, 5001)

    def likelihood(factors, slopes):
        return sum(
            np.log(factor * shape(s.exit[s.status == cause], slope)).sum()
            - factor * (integral(s.exit, slope) - integral(s.entry, slope)).sum()
            for s, factor, slope in zip(data.samples, factors, slopes, strict=True)
        )

    def supremum(parameters):
        first, second = (
            np.exp(a) * shape(grid, s) for a, s in parameters[:, cause - 1]
        )
        return abs(first - second).max()

    def cost(x, t, high):
        hazards = np.exp(x[2]) + margin * np.eye(2)[high]
        return -likelihood(hazards / shape(t, x[:2]), x[:2])

    estimates = analysis.distance.model.estimates
    level, slopes = estimates[:, cause - 1].T
    searched = max(
        best_of(
            lambda x, t=t, high=high: cost(x, t, high),
            [*slopes, level.min() + np.log(shape(t, slopes).mean())],
        )
        for t, high in itertools.product(np.linspace(*window, 6), (0, 1))
    )
    level, slopes = hypothesis.null[:, cause - 1].T
    assert hypothesis.observed == pytest.approx(supremum(estimates), rel=1e-5)
    assert hypothesis.observed < margin
    assert supremum(hypothesis.null) == pytest.approx(margin, rel=1e-5)
    assert searched - 1e-6 <= likelihood(np.exp(level), slopes) <= searched + 0.05


def test_max_moves_only_the_cause_that_costs_least():
    data = cx.example("prostate")
    each = cx.similarity_test(data, 0.001, rng=1).causes
    joint = cx.similarity_test(data, 0.001, combine="max", rng=1)
    costs = [
        np.sum(
            xlogy(c.events, np.divide(c.intensity, c.null_intensity))
            + np.subtract(c.null_intensity, c.intensity) * data.exposure
        )
        for c in each
    ]
    assert [c.null_intensity for c in joint.causes] == [
        c.null_intensity if cost == min(costs) else c.intensity
        for c, cost in zip(each, costs, strict=True)
    ]
    assert joint.statistic == pytest.approx(max(c.statistic for c in each) / 0.001)


def test_piecewise_sees_a_difference_that_the_average_hides(subjects):
    early, late = [0.5] * 60 + [1.5] * 10, [0.5] * 10 + [1.5] * 60
    data = subjects(*((t + [2] * 930, [1] * 70 + [0] * 930) for t in (early, late)))
    assert cx.similarity_test(data, 0.03, rng=1).similar
    result = cx.similarity_test(
        data, 0.03, model="piecewise", breaks=[1], n_resamples=200, rng=1
    )
    assert not result.similar
    assert [(p.events, p.exposure) for p in result.causes[0].pieces] == [
        ((60, 10), (970, 995)),
        ((10, 60), (935, 960)),
    ]


def test_a_zero_count_never_shows_a_similar_ratio():
    data = cx.from_counts(events=[[0], [9]], exposure=[99, 95], n=[99, 99], horizon=1)
    result = cx.similarity_test(data, 1000, scale="ratio", rng=1, check=False)
    assert (result.pvalue, codes(result)) == (1, ["zero-count"])
    assert result.to_dict()["causes"][0]["statistic"] is None


def test_equal_and_failed_replicates_count_against_similarity():
    assert count_as_small(np.array([0.1 + 0.2, np.nan, 0.31, np.inf, 0]), 0.3) == 3


def test_failed_refits_are_reported(subjects):
    group = ([1, 2, 3, 4, 9], [1, 1, 1, 1, 1])
    data = subjects(group, group)
    result = cx.similarity_test(data, 50, model="piecewise", breaks=[8], rng=1)
    assert "failed-resamples" in codes(result)
    assert result.pvalue >= result.failed_resamples / 20_000 > 0.1


def test_a_fit_that_does_not_converge_gives_no_pvalue(monkeypatch):
    from crsim_xval.contrasts import supremum

    def stop_at_once(function, start, **_):
        return minimize(lambda _: 0, start)

    monkeypatch.setattr(supremum, "minimize", stop_at_once)
    monkeypatch.setattr(supremum, "root", stop_at_once)
    with pytest.raises(cx.InputError, match="did not converge"):
        cx.similarity_test(cx.example("fourD"), 0.2, model="weibull", window=[1, 4])
