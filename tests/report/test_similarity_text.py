import pytest

import crsim_xval as cx
from crsim_xval.results.text import conclusion, pvalue_text

PROSTATE = cx.example("prostate")


def test_no_similarity_is_not_worded_as_a_difference():
    sentence = conclusion(cx.similarity_test(PROSTATE, 0.001, rng=1))
    assert "similarity is not shown" in sentence
    assert f"For cause {PROSTATE.causes[1]}, " in sentence
    assert "does not mean that the groups differ by that much" in sentence


@pytest.mark.parametrize(
    ("pvalue", "text"), [(0, "< 0.002"), (0.049996, "0.049996"), (0.25, "0.2500")]
)
def test_a_pvalue_is_never_shown_as_zero_or_rounded_across_alpha(pvalue, text):
    result = cx.similarity_test(PROSTATE, 0.001, n_resamples=500, rng=1)
    assert pvalue_text(result, pvalue) == text


def test_labels_stay_text():
    labels = ["<b>x</b>", "\x1b[2J"]
    data = cx.simulate([[1, 1], [1, 1]], 50, groups=labels, causes=labels, rng=1)
    result = cx.similarity_test(data, 1, rng=1)
    assert "<b>" not in result._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in result._repr_html_()
    assert "\x1b" not in repr(result)
