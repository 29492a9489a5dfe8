import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import crsim_xval as cx
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.resampling.analytic import analytic_pvalue
from crsim_xval.resampling.counts import CountSampler
from crsim_xval.resampling.subjects import subjects_from_uniforms

BOUND, DRAWS = 0.002, 150_000
STEPS = CensoringLaw(np.array([0.3, 0.5, 10]), np.array([0.5, 0.45, 0.05]))


def assert_close(null, law, n, estimates):
    distances = np.abs(estimates[0] - estimates[1])
    for d in np.quantile(distances, np.linspace(0.02, 0.98, 13)):
        drawn = np.mean(distances <= d)
        noise = np.sqrt(drawn * (1 - drawn) / len(distances))
        found = analytic_pvalue(null, 0, [law] * 2, n, d)
        assert found == pytest.approx(drawn, abs=BOUND + 3 * noise)


@pytest.mark.parametrize(
    "law", [CensoringLaw.fixed(1), CensoringLaw.fixed(1, 0.5), STEPS]
)
@pytest.mark.parametrize("null", [[[0.05, 0], [0, 0]], [[0.5, 0.3], [0.2, 0.1]]])
def test_twenty_subjects_against_the_literal_simulation(law, null):
    null, rng, estimates = np.array(null, float), np.random.default_rng(1), []
    for intensities in null:
        uniforms = 1 - rng.random((4, DRAWS, 20))
        time, status = subjects_from_uniforms(intensities, law, uniforms)
        estimates.append((status == 1).sum(axis=1) / time.sum(axis=1))
    assert_close(null, law, (20, 20), estimates)


@pytest.mark.parametrize("rival", [0.03, 0.1])
def test_a_cause_that_nearly_everyone_has_against_the_exact_law(rival):
    # With no censoring, the estimate is a binomial count over a gamma time.
    n, counts, hazard = 1350, np.arange(1351), 1 + rival
    null, laws = np.array([[0, 1], [1, rival]]), [CensoringLaw.fixed(None)] * 2
    for d in np.linspace(0.94, 1.06, 25):
        chances = stats.gamma.sf(counts * hazard / d, n)
        exact = stats.binom.pmf(counts, n, 1 / hazard) @ chances
        found = analytic_pvalue(null, 0, laws, (n, n), d)
        assert found == pytest.approx(exact, abs=BOUND)


@pytest.mark.parametrize("n", [2_000, 50_000, 10**7, 10**10])
@pytest.mark.parametrize("law", [CensoringLaw.fixed(0.2), CensoringLaw.fixed(None, 1)])
def test_large_groups_against_the_fast_sampler(law, n):
    null, rng = np.array([[0.5, 1], [0.5 + n**-0.5, 0.2]]), np.random.default_rng(1)
    draws = [CountSampler(row, law, n).draw(DRAWS, rng, [0]) for row in null]
    assert_close(null, law, (n, n), [events[:, 0] / time for events, time in draws])


@pytest.mark.parametrize("n", [(20, 20), (20, 500), (3000, 5000)])
def test_one_uncensored_cause_against_its_inverse_gamma_laws(n):
    null, d = np.array([[1], [1 + 2 * n[0] ** -0.5]]), n[0] ** -0.5
    first, second = (
        stats.invgamma(m, scale=m * a) for m, (a,) in zip(n, null, strict=True)
    )
    exact, _ = quad(
        lambda x: second.pdf(x) * (first.cdf(x + d) - first.cdf(x - d)),
        *second.interval(1 - 1e-9),
    )
    laws = [CensoringLaw.fixed(None)] * 2
    assert analytic_pvalue(null, 0, laws, n, d) == pytest.approx(exact, abs=2e-4)


def test_small_groups_fall_back_to_the_bootstrap_and_say_so():
    data = cx.simulate([[1.0], [1.0]], [19, 50], rng=1)
    result = cx.similarity_test(data, 2, method="analytic")
    assert result.method == "bootstrap"
    assert "analytic-fallback" in [note.code for note in result.warnings]
    assert result.pvalue == cx.similarity_test(data, 2, rng=result.seed).pvalue
