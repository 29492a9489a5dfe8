import dataclasses
import inspect

import pytest

import crsim_xval as cx
from crsim_xval.inference.question import Question


@pytest.mark.parametrize(
    "door", ["similarity_test", "write_report", "cross_validate", "pool_groups"]
)
def test_every_door_shows_every_option_with_its_default(door):
    shown = inspect.signature(getattr(cx, door)).parameters
    for option in dataclasses.fields(Question)[1:]:
        assert shown[option.name].default == option.default, option.name


def test_a_question_keeps_its_own_copy_of_what_was_given():
    margins, breaks = {"a": 0.1}, [0, 2]
    question = Question(margins, model="piecewise", breaks=breaks)
    margins["a"], breaks[1] = -1, -1
    assert (question.margin, question.breaks) == ({"a": 0.1}, (2,))
    assert dataclasses.replace(question) == question
    with pytest.raises(dataclasses.FrozenInstanceError):
        question.alpha = 0.1


def test_the_function_checks_its_model_unless_told_not_to():
    data, options = cx.example("abortion"), {"causes": ["3"], "rng": 1}
    checked = cx.similarity_test(data, 0.03, **options)
    bare = cx.similarity_test(data, 0.03, check=False, **options)
    assert isinstance(checked, cx.SimilarityResult)
    assert checked.warnings[0].code == "non-constant-intensities"
    assert "non-constant-intensities" not in [w.code for w in bare.warnings]
    assert checked.pvalue == bare.pvalue
