"""The literal generator against its theory, and the fast sampler against that."""

import numpy as np
import pytest
from scipy import stats

import crsim_xval as cx
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.resampling.counts import CountSampler
from crsim_xval.resampling.person_time import exposure_quantiles, person_time
from crsim_xval.resampling.subjects import subjects_from_uniforms

FALSE_ALARM = 1e-4
INTENSITIES = np.array([0.2, 0.5])
STEPS = CensoringLaw(np.array([0.2, 0.7, 1.5]), np.array([0.1, 0.3, 0.6]))


def literal(law, n, size):
    uniforms = 1 - np.random.default_rng(1).random((4, size, n))
    time, status = subjects_from_uniforms(INTENSITIES, law, uniforms)
    events = np.column_stack([(status == cause).sum(axis=1) for cause in (1, 2)])
    return events, time.sum(axis=1)


def test_simulate_follows_the_competing_risks_law():
    data = cx.simulate(
        [INTENSITIES, [0, 0]], 50_000, horizon=2, censoring_rate=0.3, rng=1
    )
    first, second = data.samples
    leaves = 1 - np.exp(-2)
    shares = np.array([0.3 * leaves + 1 - leaves, 0.2 * leaves, 0.5 * leaves])
    early = first.exit[first.exit < 2]
    assert (
        stats.chisquare(np.bincount(first.status), 50_000 * shares).pvalue > FALSE_ALARM
    )
    assert stats.kstest(early, stats.truncexpon(2).cdf).pvalue > FALSE_ALARM
    assert not second.status.any()


@pytest.mark.parametrize(
    ("law", "n", "route"),
    [
        (CensoringLaw.fixed(None), 15, "gamma"),
        (CensoringLaw.fixed(None, 0.4), 15, "gamma"),
        (CensoringLaw.fixed(1), 5, "early ends"),
        (CensoringLaw.fixed(0.05), 100, "early ends"),
        (CensoringLaw.fixed(1, 0.4), 20, "early ends"),
        (STEPS, 20, "early ends"),
        (CensoringLaw.fixed(1), 61, "cumulants"),
        (CensoringLaw.fixed(1, 0.4), 50, "cumulants"),
        (CensoringLaw.fixed(20), 31, "cumulants"),
        (STEPS, 50, "cumulants"),
    ],
)
def test_the_fast_sampler_has_the_law_of_the_literal_one(law, n, route):
    sampler = CountSampler(INTENSITIES, law, n)
    assert sampler.route == route
    fast = sampler.draw(30_000, np.random.default_rng(2))
    views = [
        [*events.T, time, *(events.T / time), events @ [1, -1]]
        for events, time in (fast, literal(law, n, 30_000))
    ]
    for ours, theirs in zip(*views, strict=True):
        test = stats.ks_2samp(ours.round(9), theirs.round(9), method="asymp")
        assert test.pvalue > FALSE_ALARM


def test_a_billion_subjects_estimate_their_intensities():
    sampler = CountSampler(INTENSITIES, CensoringLaw.fixed(1), 10**9)
    events, time = sampler.draw(10_000, np.random.default_rng(1))
    z = (events / time[:, None] - INTENSITIES) / INTENSITIES * np.sqrt(events)
    assert stats.kstest(z.ravel(), "norm").pvalue > FALSE_ALARM


def test_the_cumulants_are_those_of_a_truncated_exponential():
    time = person_time(1.0, 1.0, CensoringLaw.fixed(2))
    mean, variance, skewness, kurtosis = stats.truncexpon(2).stats("mvsk")
    assert time.probability == pytest.approx(1 - np.exp(-2))
    assert time.shape(1, 3) == pytest.approx(
        (mean + 2 * 2, variance**0.5, skewness, kurtosis)
    )


def test_inversion_finds_a_truncated_exponential_and_a_gamma():
    levels = np.linspace(0.01, 0.99, 50)
    for end, count, law in [
        (2, 1, stats.truncexpon(2, loc=38)),
        (None, 20, stats.gamma(20)),
    ]:
        censoring = CensoringLaw.fixed(end)
        time = person_time(1.0, 1.0, censoring)
        (found,) = exposure_quantiles(
            time, censoring, 20, np.array([count], float), levels
        )
        assert law.cdf(found) == pytest.approx(levels, abs=2e-4)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"intensities": [[1, 2], [1]]}, "intensities"),
        ({"intensities": [[-1], [1]]}, "intensities"),
        ({"intensities": [[0], [1]]}, "horizon"),
        ({"n": [10, 0]}, "`n"),
        ({"n": [1, 2, 3]}, "`n"),
        ({"censoring_rate": [1, 2, 3]}, "censoring_rate"),
        ({"groups": ["a", "a"]}, "groups"),
        ({"rng": -1}, "rng"),
    ],
)
def test_a_bad_design_is_refused_by_name(arguments, named):
    with pytest.raises(cx.InputError, match=named):
        cx.simulate(**{"intensities": [[1], [2]], "n": 10} | arguments)
