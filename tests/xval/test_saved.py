"""A result that was computed earlier: whole, edited, damaged, or for other data."""

import copy
import json
from functools import reduce
from operator import getitem

import pytest

import crsim_xval as cx
from crsim_xval.xval import python
from crsim_xval.xval.suite import generated

DATA = generated(2)
RESULT = cx.similarity_test(DATA, 0.3, horizon=1, n_resamples=200, rng=1)
PVALUES = {"bootstrap": python.bootstrap}
GONE = object()


def edited(path, value):
    document = copy.deepcopy(RESULT.to_dict())
    holder = reduce(getitem, path[:-1], document)
    if value is GONE:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return document


def verified(result, data=DATA, **options):
    return cx.cross_validate(data, result=result, against=PVALUES, **options)


def test_an_object_a_document_and_a_file_bring_their_settings(tmp_path):
    path = tmp_path / "test.json"
    path.write_text(json.dumps(RESULT.to_dict()), encoding="utf-16")  # as PowerShell
    for source in (RESULT, RESULT.to_dict(), path):
        found = verified(source)
        assert found.agree
        assert (found.settings["horizon"], found.overall.ours) == (1, RESULT.pvalue)


@pytest.mark.parametrize(
    ("path", "value", "check"),
    [
        (["similar"], not RESULT.similar, "self.decisions"),
        (["pvalue"], 0.9, "result.global_pvalue"),
        (["causes", 0, "pvalue"], 0.9, "result.pvalues"),
        (["causes", 0, "mc_error"], 0.3, "self.arithmetic"),
    ],
)
def test_an_edited_figure_disagrees(path, value, check):
    found = verified(edited(path, value))
    assert not found.summary()["passed"][check]
    assert ("a decision differs" in " ".join(str(found).split())) or path != ["similar"]


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (["causes", 1, "interval"], GONE, r"`causes\[1\].interval` is missing"),
        (["pvalue"], "small", "`pvalue` cannot be 'small'"),
        (["settings", "alpha"], 7, "damaged: in its settings, .*alpha"),
        (["schema"], 2, "schema 2"),
        (["similar"], GONE, "`similar` is missing"),
        (["groups", 0, "name"], "men", "other data: it compares 'men'"),
        (["groups", 1, "n"], 81, "other data: its group '2' has 81 subjects"),
        (["causes", 0, "events"], [1, 2], "other data: its cause '1' has the events"),
    ],
)
def test_a_damaged_or_foreign_document_is_named_so(path, value, words):
    with pytest.raises(cx.InputError, match=words):
        verified(edited(path, value))


def test_other_subjects_and_other_options_are_refused():
    with pytest.raises(cx.InputError, match="for other data"):
        verified(RESULT, generated(3))
    with pytest.raises(cx.InputError, match=r"own settings\. Leave out `alpha`"):
        verified(RESULT, alpha=0.1)
    with pytest.raises(cx.InputError, match="Give a margin, or a result"):
        cx.cross_validate(DATA)


def test_the_command_takes_what_test_printed(cli, tmp_path):
    path, data = tmp_path / "test.json", ("--example", "prostate")
    test = ("--margin", 0.001, "--resamples", 200, "--seed", 2, "--json")
    printed = cli("test", *data, *test).out
    words = ("xval", *data, "--result", path, "--against", "python", "--seed", 1)
    assert "Cannot read" in cli(*words).err
    path.write_text(printed[:200])
    assert "is not JSON" in cli(*words).err
    path.write_text(printed)
    assert "Leave out --margin" in cli(*words, "--margin", 1).err
    found = cli(*words, "--json").json
    assert (found["agree"], found["overall"]["ours"]) == (
        True,
        json.loads(printed)["pvalue"],
    )


def places(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 1)):
            yield (*path, key), value[key]
            yield from places(value[key], (*path, key))


def test_a_value_of_the_wrong_type_is_damage_in_every_field():
    for path, value in places(RESULT.to_dict()):
        wrong = [{"a": []}] if value is None else [7 if isinstance(value, str) else "?"]
        for junk in wrong if path[:3] != ("remedies", 0, "options") else ():
            with pytest.raises(cx.InputError):
                verified(edited(path, junk))


def test_other_kinds_of_result_are_refused_by_name():
    plan = {"schema": 1, "power": 0.8, "mc_error": 0.01, "by_cause": {}}
    with pytest.raises(cx.InputError, match="plans are simulations"):
        verified(plan)
    with pytest.raises(cx.InputError, match="Only the R reference"):
        verified(cx.smallest_margins(DATA, scale="risk", horizon=1))
