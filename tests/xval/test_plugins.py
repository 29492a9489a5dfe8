"""Partial, broken and careless implementations."""

import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import crsim_xval as cx
from crsim_xval.xval import python
from crsim_xval.xval.plugins import find_implementation
from crsim_xval.xval.protocol import FUNCTIONS
from crsim_xval.xval.r.exchange import decode, encode
from crsim_xval.xval.suite import generated

PROSTATE = cx.example("prostate")


def against(other):
    return cx.cross_validate(PROSTATE, 0.001, against=other, n_resamples=100, rng=1)


@pytest.fixture
def register(tmp_path, monkeypatch):
    """Lay out a distribution's metadata as an installer would."""
    monkeypatch.syspath_prepend(tmp_path)

    def add(distribution, line):
        folder = tmp_path / f"{distribution}-2.0.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text(f"Name: {distribution}\nVersion: 2.0\n")
        (folder / "entry_points.txt").write_text(
            f"[crsim_xval.implementations]\n{line}\n"
        )
        monkeypatch.syspath_prepend(tmp_path)  # drops the finders' caches

    return add


def test_one_layer_passes_and_the_rest_is_reported():
    result = against({"estimate": python.estimate})
    assert result.agree
    assert result.not_checked[0].startswith(
        "curves, replay, bootstrap, result: not offered"
    )


def test_pvalues_alone_can_be_compared():
    def bootstrap(*arguments):
        tests = python.bootstrap(*arguments)["tests"]
        return {"tests": [{"pvalue": test["pvalue"]} for test in tests]}

    result = against({"bootstrap": bootstrap})
    compared = [c.name for c in result.checks if c.compares and c.passed]
    assert compared == ["bootstrap.pvalues", "result.pvalues", "result.global_pvalue"]


def decline(*_):
    raise NotImplementedError


@pytest.mark.parametrize(
    "other",
    [
        object(),
        {"curves": python.curves},
        dict.fromkeys(FUNCTIONS, decline),
        dict.fromkeys(FUNCTIONS, lambda *_: None),
        dict.fromkeys(FUNCTIONS, lambda *_: {"misspelt": 1}),
    ],
)
def test_nothing_compared_is_no_agreement(other):
    result = against(other)
    assert not result.agree
    assert [check.name for check in result.checks] == ["anything_compared"]


def test_no_layer_does_not_conform():
    assert not cx.conform(object(), case=["fourD", "far-apart"], rng=1).agree


@pytest.mark.parametrize(
    ("estimate", "words"),
    [
        (lambda case: 1 / 0, "estimate raised ZeroDivisionError"),
        (lambda case: sys.exit(0), "estimate raised SystemExit"),
        (lambda: {}, "estimate raised TypeError"),
        (lambda case: [1, 2], "expected named fields"),
        (lambda case: {"n": [213]}, "expected 2 numbers, not 1"),
        (lambda case: {"n": ["213", "482"]}, "expected numbers"),
        (lambda case: {"n": [213, None]}, "expected numbers"),
        (lambda case: {"n": [213, float("nan")]}, "ours 482, theirs nan"),
        (lambda case: {"tests": []}, "expected a list of 3 tests"),
    ],
)
def test_a_bad_answer_fails_its_own_layer_only(estimate, words):
    result = against({"estimate": estimate, "bootstrap": python.bootstrap})
    assert not result.agree
    assert words in " ".join(str(result).split())
    assert result.summary()["passed"]["bootstrap.pvalues"]


def test_a_field_missing_from_one_test_does_not_hide_the_others():
    def estimate(case):
        answer = python.estimate(case)
        del answer["tests"][2]["statistic"]
        return answer

    check = against({"estimate": estimate}).summary().loc["estimate.statistic"]
    assert not check.passed
    assert "in 2 of 3" in check.detail


def test_changing_the_case_changes_nothing_else():
    def estimate(case):
        answer = python.estimate(case)
        case["margins"].clear()
        case["groups"][0]["events"][0] = 0
        return answer

    assert against({"estimate": estimate, "replay": python.replay}).agree


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def estimate(:", "could not be loaded. SyntaxError"),
        ("import no_such_module", "No module named 'no_such_module'"),
        ("raise SystemExit(0)", "could not be loaded. SystemExit"),
        ("estimate = 3", "must be a function"),
    ],
)
def test_a_broken_file_gets_a_clear_error(tmp_path, source, words):
    path = tmp_path / "broken.py"
    path.write_text(source)
    with pytest.raises(cx.InputError, match=words):
        find_implementation(path)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("nope", "installed one: .*python, r"),
        ("gone.R", "no file"),
        ("", "a .py or .R"),
    ],
)
def test_an_unknown_implementation_is_refused(name, words):
    with pytest.raises(cx.InputError, match=words):
        find_implementation(name)


def test_a_file_may_import_its_neighbours_and_shadows_nothing(tmp_path):
    (tmp_path / "neighbour_of_plugin.py").write_text("N = [213, 482]")
    path = tmp_path / "random.py"
    path.write_text(
        "from neighbour_of_plugin import N\ndef estimate(case): return {'n': N}"
    )
    assert against(path).agree
    assert hasattr(sys.modules["random"], "randint")
    assert str(tmp_path) not in sys.path


def test_a_broken_entry_point_breaks_nothing_else(register):
    register("ruined", "ruined = no_such_module")
    register("sound", "sound = crsim_xval.xval.python")
    with pytest.raises(cx.InputError, match="'ruined' could not be loaded"):
        against("ruined")
    result = against("sound")
    assert result.agree
    assert result.versions["sound"] == "2.0"


def test_a_name_has_one_owner(register):
    register("first", "twice = crsim_xval.xval.python")
    register("second", "twice = json\npython = json")
    with pytest.raises(cx.InputError, match="registered by first and second"):
        find_implementation("twice")
    assert tuple(find_implementation("python").functions) == (*FUNCTIONS, "risks")


ANYTHING = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(max_size=2),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["n", "tests", "pvalue", "null_parameters", "censoring"]),
            inner,
        )
    ),
)


@given(ANYTHING)
def test_any_answer_gives_a_verdict(answer):
    result = against(dict.fromkeys(("estimate", "bootstrap"), lambda *_: answer))
    assert not result.agree


@given(st.dictionaries(st.text(), st.lists(st.floats(allow_nan=False), min_size=2)))
def test_numbers_cross_to_r_exactly(value):
    assert decode(encode([value, None])) == [value, None]


def test_a_lone_function_that_returns_pvalues_is_a_plugin():
    def mine(*arguments):
        return [test["pvalue"] for test in python.bootstrap(*arguments)["tests"]]

    assert against(mine).agree
    assert against(lambda *arguments: max(mine(*arguments))).agree
    assert not against(lambda *arguments: [0.99, *mine(*arguments)[1:]]).agree
    assert "one for each of 3 tests" in against(lambda *_: [0, 0]).checks[0].detail


def test_an_overall_pvalue_is_compared_with_ours():
    other = {
        "estimate": lambda case: {"n": [213, 482]},
        "bootstrap": lambda *_: {"pvalue": 0.99},
    }
    failed = [check.name for check in against(other).checks if not check.passed]
    assert failed == ["bootstrap.global_pvalue", "result.global_pvalue"]


def test_a_prepared_case_is_cut_and_its_censoring_resolved():
    seen = []
    other = {"estimate": seen.append, "crsim_xval_options": "prepared"}
    cx.cross_validate(generated(1), 0.3, horizon=1, n_resamples=20, against=other)
    (case,) = seen
    assert (max(case["groups"][0]["exit"]), case["censoring"]) == (1, "administrative")
    with pytest.raises(cx.InputError, match="'perpared'"):
        against({"crsim_xval_options": ["perpared"]})


def test_the_manuals_short_plugins_are_the_examples():
    root = Path(__file__).parents[2]
    manual = (root / "docs" / "plugins.md").read_text(encoding="utf-8")
    for name in ("pvalues.py", "pvalues.R"):
        source = (root / "examples" / name).read_text(encoding="utf-8")
        assert source[source.index("crsim_xval_options") :] in manual
    result = cx.conform(root / "examples" / "pvalues.py", rng=1)
    assert result.agree
    assert result.comparisons == 28


@pytest.mark.parametrize(
    ("options", "unknown"),
    [
        ({"scale": "risk-ratio", "margin": 2}, "risk ratio"),
        ({"scale": "ratio", "model": "cox", "margin": 2}, "hazard ratio"),
        ({"alternative": "less", "compare": ["2", "1"]}, "one-sided test"),
        ({"landmark": 0.1}, "landmark"),
        ({"adjust": ["x"]}, "adjustment"),
        ({"cluster": "x"}, "clusters"),
    ],
)
def test_a_plugin_is_given_no_question_that_it_does_not_know(options, unknown):
    seen, frame = [], generated(1).to_frame().assign(x=lambda f: f.index % 20)
    other = dict.fromkeys((*FUNCTIONS, "risks"), lambda *given: seen.append(given))
    other["crsim_xval_options"] = ["risks", "weights"]
    options = {"margin": 0.2, "scale": "risk", "horizon": 1} | options
    result = cx.cross_validate(frame, **options, against=other)
    assert (seen, result.agree) == ([], False)
    assert f"the protocol of plugins has no {unknown}" in result.not_checked[0]
