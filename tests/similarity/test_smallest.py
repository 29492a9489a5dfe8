import numpy as np
import pytest

import crsim_xval as cx


def is_similar(data, cause, margin, **options):
    return cx.similarity_test(data, margin, causes=[cause], **options).similar


@pytest.mark.parametrize(
    "options",
    [{"method": "analytic"}, {"method": "bootstrap", "n_resamples": 500, "rng": 1}],
)
def test_the_decision_turns_at_the_smallest_margin(options):
    data = cx.example("prostate")
    result = cx.smallest_margins(data, **options)
    for found in result.causes:
        above = [found.margin, *(m for m in found.margins[::9] if m > found.margin)]
        assert all(is_similar(data, found.cause, m, **options) for m in above)
        assert not is_similar(data, found.cause, 0.9 * found.margin, **options)
    assert result.margin == result.summary().margin.max()
    assert [note.code for note in result.warnings] == [
        "constancy-not-checked",
        "descriptive-margin",
        "assumed-person-time",
    ]


def test_with_no_events_it_is_the_rule_of_three():
    data = cx.from_counts(
        events=[[0], [0]], exposure=[900, 300], n=[90, 30], horizon=10
    )
    assert cx.smallest_margins(data).margin == pytest.approx(
        -np.log(0.05) / 300, rel=1e-4
    )


def test_estimates_that_nearly_coincide_are_warned_of():
    data = cx.from_counts(
        events=[[30], [50]], exposure=[25_700, 42_600], n=[300, 500], horizon=90
    )
    result = cx.smallest_margins(data)
    assert result.margin < result.causes[0].resolution
    assert "margin-below-resolution" in [note.code for note in result.warnings]


def test_a_dip_below_alpha_at_a_smaller_margin_is_passed_over():
    from crsim_xval.inference.bootstrap_test import Parametric
    from crsim_xval.inference.question import Question
    from crsim_xval.results.smallest_margins import _search

    def pvalue(cause, margin):
        return 0.2 if margin < 0.03 or 0.05 < margin < 0.06 else 0.001

    found = _search(Parametric(cx.example("fourD"), Question(1)), 0, pvalue, 0.05)
    assert found.margin == pytest.approx(0.06, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scale": "ratio"}, "as a ratio"),
        ({"scale": "incidence", "horizon": 3}, "up to 3 years, assuming constant"),
        ({"model": "piecewise", "breaks": [2]}, "assuming piecewise"),
        ({"model": "piecewise", "breaks": [2], "scale": "ratio"}, "as a ratio"),
        ({"model": "gompertz", "window": [0, 3]}, "from 0 years to 3 years"),
    ],
)
def test_a_variant_turns_at_its_printed_margin(options, words):
    data = cx.example("fourD")
    options = {"n_resamples": 400, "rng": 1, "check": False, **options}
    result = cx.smallest_margins(data, causes="1", **options)
    text, origin = " ".join(str(result).split()), options.get("scale") == "ratio"
    assert f"every margin above {result.margin:g}." in text
    assert words in text
    # The margin has three digits, those of a ratio's excess over 1.
    digit = 10 ** (np.floor(np.log10(result.margin - origin)) - 2)
    assert is_similar(data, "1", result.margin, **options)
    assert not is_similar(data, "1", round(result.margin - digit, 12), **options)
    test = cx.similarity_test(data, result.margin, causes="1", **options).causes[0]
    found = result.causes[0]
    assert (found.statistic, found.interval) == (test.statistic, test.interval)


@pytest.mark.parametrize("at", [None, [1, 3]])
def test_with_no_model_the_decision_turns_exactly(at):
    data = cx.example("fourD")
    options = {"scale": "incidence", "model": "nonparametric", "horizon": 3, "at": at}
    result = cx.smallest_margins(data, **options)
    for found in result.causes:
        assert is_similar(data, found.cause, found.margin + 1e-9, **options)
        assert not is_similar(data, found.cause, found.margin - 1e-9, **options)
        turns = [p < 0.05 for p in found.pvalues]
        assert turns == [margin > found.margin for margin in found.margins]
    assert cx.smallest_margins(data, **result.settings).to_dict() == result.to_dict()


def test_no_ratio_serves_for_a_cause_that_a_group_never_had():
    data = cx.from_counts(
        events=[[0, 9], [4, 9]], exposure=[950, 930], n=[100, 100], horizon=10
    )
    result = cx.smallest_margins(data, scale="ratio", n_resamples=200, rng=1)
    assert result.causes[1].margin < result.causes[0].margin == result.margin == np.inf
    assert "For cause 1, no margin shows similarity" in str(result)
    assert "zero-count" in [note.code for note in result.warnings]
