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
    from crsim_xval.answer.smallest import _search
    from crsim_xval.similarity.parametric import Parametric
    from crsim_xval.similarity.question import Question

    def pvalue(cause, margin):
        return 0.2 if margin < 0.03 or 0.05 < margin < 0.06 else 0.001

    found = _search(Parametric(cx.example("fourD"), Question(1)), 0, pvalue, 0.05)
    assert found.margin == pytest.approx(0.06, rel=1e-4)
