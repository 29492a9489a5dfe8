"""P-values against derivations, and against a separate literal bootstrap."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crsim_xval as cx

RESAMPLES, THEIR_RESAMPLES = 100_000, 400_000
OPTIONS = ["example", "margin", "scale", "combine", "censoring", "horizon"]
TABLE = pd.read_csv(Path(__file__).with_name("literal_bootstrap.csv"), comment="#")
CASES = [
    pytest.param(rows, id="-".join(map(str, key)))
    for key, rows in TABLE.groupby(OPTIONS, dropna=False)
]


def run(rows, **more):
    options = rows[OPTIONS].iloc[0].dropna().to_dict()
    return cx.similarity_test(cx.example(options.pop("example")), **options, **more)


def error(p, *resamples):
    """A standard error; the added count keeps it above 0 in the far tail."""
    return np.sqrt(sum((p * (1 - p) + 1 / count) / count for count in resamples))


@pytest.mark.parametrize("rows", CASES)
def test_the_bootstrap_agrees_with_the_literal_one(rows):
    result, expected = run(rows, n_resamples=RESAMPLES, rng=1), rows.pvalue.to_numpy()
    found = result.pvalue
    if result.settings["combine"] == "each":
        table = result.summary()
        found = table.pvalue.to_numpy()
        events = ["events_1", "events_2"]
        assert table[events].to_numpy().tolist() == rows[events].to_numpy().tolist()
        assert table[["null_intensity_1", "null_intensity_2"]].to_numpy() == (
            pytest.approx(rows[["null_1", "null_2"]].to_numpy(), rel=1e-5)
        )
        assert result.pvalue == found.max()
    assert np.all(
        abs(found - expected) <= 4 * error(expected, RESAMPLES, THEIR_RESAMPLES)
    )


@pytest.mark.parametrize(
    "rows", [case for case in CASES if "difference-each" in case.id]
)
def test_the_analytic_pvalue_agrees_with_the_literal_bootstrap(rows):
    result, expected = run(rows, method="analytic"), rows.pvalue.to_numpy()
    assert (result.method, result.seed, result.mc_error) == ("analytic", None, 0)
    gap = abs(result.summary().pvalue.to_numpy() - expected)
    assert np.all(gap <= 0.0005 + 3 * error(expected, THEIR_RESAMPLES))


def test_a_tiny_data_set_derived_to_fractions(subjects):
    # Person-time is 12 and 8. For cause 1 with A high, the score 3/(x + D) + 1/x = 20
    # at D = 1/5 is 20x^2 = 1/5: the pair (3/10, 1/10). Cause 2 differs by over 1/5.
    data = subjects(
        ([1, 1, 2, 2, 3, 3], [1, 2, 1, 0, 1, 0]), ([1, 1, 1, 2, 3], [2, 2, 1, 2, 0])
    )
    result = cx.similarity_test(data, 1 / 5, rng=1)
    first, second = result.causes
    assert [(g.n, g.exposure) for g in result.groups] == [(6, 12), (5, 8)]
    assert (first.events, second.events) == ((3, 1), (1, 3))
    assert first.intensity == pytest.approx((1 / 4, 1 / 8))
    assert first.null_intensity == pytest.approx((3 / 10, 1 / 10))
    assert (first.statistic, second.statistic) == pytest.approx((1 / 8, 7 / 24))
    assert second.null_intensity == second.intensity == pytest.approx((1 / 12, 3 / 8))


@pytest.mark.parametrize("method", ["bootstrap", "analytic"])
def test_with_no_events_the_pvalue_is_the_chance_of_none(method):
    data = cx.from_counts(
        events=[[0], [0]], exposure=[900, 300], n=[90, 30], horizon=10
    )
    result = cx.similarity_test(
        data, 0.005, method=method, n_resamples=RESAMPLES, rng=1
    )
    expected = np.exp(-0.005 * 300)
    assert result.pvalue == pytest.approx(expected, abs=4 * result.mc_error + 1e-6)


def test_with_no_censoring_and_one_cause_the_ratio_has_an_f_law(subjects):
    data = subjects(([1, 2, 3, 4], [1] * 4), ([1, 1, 2, 2, 3, 3], [1] * 6))
    result = cx.similarity_test(data, 3, scale="ratio", n_resamples=RESAMPLES, rng=1)
    # The second estimate over the first is 1.25, and under the null is 3 * F(8, 12).
    expected = np.diff(stats.f(8, 12, scale=3).cdf([1 / 1.25, 1.25]))[0]
    assert result.pvalue == pytest.approx(expected, abs=4 * error(expected, RESAMPLES))


def test_similarity_at_an_absurd_margin_is_warned_of():
    data = cx.from_counts(
        events=[[30], [50]], exposure=[25_700, 42_600], n=[300, 500], horizon=90
    )
    result = cx.similarity_test(data, 1e-6, method="analytic", check=False)
    assert result.pvalue == pytest.approx(0.019, abs=0.001)
    assert result.similar
    assert [note.code for note in result.warnings] == ["margin-below-resolution"]
    assert not cx.similarity_test(data, 1e-3, method="analytic", check=False).warnings


@pytest.mark.parametrize("censoring", ["administrative", "exponential", "kaplan-meier"])
def test_a_group_with_no_events_at_all(subjects, censoring):
    data = subjects(([1, 2] + [5] * 28, [1, 2] + [0] * 28), ([5] * 30, [0] * 30))
    drawn, limit = (
        cx.similarity_test(data, 0.02, censoring=censoring, method=method, rng=1).pvalue
        for method in ("bootstrap", "analytic")
    )
    assert 0.01 < limit < 0.99
    assert drawn == pytest.approx(limit, abs=4 * error(limit, 10_000))
