"""Covariates and clusters."""

import io

import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval.data.containers import Covariate
from crsim_xval.data.inputs import as_data

AGES = [61.5, 70, 55, 48, 66, 59, 73, 64, 52, 68, 57]
STAGES = ["II", "I", "III", "I", "II", "III", "I", "I", "II", "III", "II"]
CENTRES = list("xxyyzzxyzww")


@pytest.fixture
def frame(frame):
    return frame.assign(age=AGES, stage=STAGES, centre=CENTRES)


def both(data, name):
    return np.concatenate([getattr(sample, name) for sample in data.samples])


def test_numbers_categories_and_clusters(read, frame, assert_trial):
    data = read(frame.to_csv(index=False), adjust=["AGE", "stage"], cluster="centre")
    assert_trial(data)
    levels = ("I", "II", "III")
    assert data.covariates == (Covariate("age"), Covariate("stage", levels))
    assert both(data, "covariates").T.tolist() == [AGES, [*map(levels.index, STAGES)]]
    assert both(data, "cluster").tolist() == [*map("xyzw".index, CENTRES)]
    assert (data.cluster_column, data.group_column) == ("centre", "group")
    assert "'age', a number; 'stage', a category ('I', 'II' and 'III')" in repr(
        data.notes
    )


@pytest.mark.parametrize(
    ("values", "levels"),
    [
        (pd.Categorical([1, 2] * 5 + [10]), ("1", "2", "10")),
        (["1", "2"] * 5 + ["1"], ("1", "2")),
        ([True, False] * 5 + [True], ("False", "True")),
        (["None", "Mild"] * 5 + ["Mild"], ("Mild", "None")),
        (["1", "2", "3a"] * 3 + ["3b", "4"], ("1", "2", "4", "3a", "3b")),
        (pd.array([1, 2] * 5 + [1], dtype="Int64"), None),
        (pd.Series([1, 2.5] * 5 + [1], dtype=object), None),
        (pd.to_timedelta(range(11), unit="D"), None),
    ],
)
def test_the_stored_type_decides(frame, assert_trial, values, levels):
    name = "__import__('os') + I(x^2)"
    data = cx.load(frame.assign(**{name: values}), adjust=name)
    assert_trial(data)
    assert data.covariates == (Covariate(name, levels),)


def test_value_labels_make_a_category(frame):
    file = io.BytesIO()
    labels = {"sex": {1: "male", 2: "female"}}
    frame.assign(sex=[1, 2] * 5 + [1]).to_stata(file, value_labels=labels)
    data = cx.load(io.BytesIO(file.getvalue()), adjust="sex")
    assert data.covariates[0].levels == ("female", "male")
    assert both(data, "covariates").ravel().tolist() == [1, 0] * 5 + [1]


@pytest.mark.parametrize(
    ("age", "message"),
    [
        ([*AGES[:10], "unknown"], "mixes numbers with text in line 12.*'unknown'"),
        ([0, 1] * 5 + ["?"], "mixes numbers with text in line 12"),
        ([*AGES[:10], np.inf], "is infinite in line 12"),
        ([*AGES[:10], None], "missing: 'age' in line 12"),
        (pd.date_range("2020-01-01", periods=11), "holds dates"),
    ],
)
def test_bad_covariates(read, frame, age, message):
    with pytest.raises(cx.InputError, match=message):
        read(frame.assign(age=age).to_csv(index=False), adjust="age")


def test_too_many_levels(frame):
    long = pd.concat([frame] * 20).assign(name=[f"p{n}" for n in range(220)])
    with pytest.raises(cx.InputError, match="220 or more different values"):
        cx.load(long, adjust="name")


@pytest.mark.parametrize("option", ["adjust", "cluster"])
@pytest.mark.parametrize("column", ["time", "status", "group"])
def test_an_outcome_or_the_group_is_refused(frame, option, column):
    with pytest.raises(cx.InputError, match=f"is the {column} column"):
        cx.load(frame, **{option: column})


def test_the_entry_can_be_a_covariate_too(frame):
    data = cx.load(frame.assign(entry=0.5), adjust="entry")
    assert data.exposure.tolist() == [27.75 - 2.5, 42.5 - 3]


def test_missing_values_are_dropped_when_asked(read, frame):
    frame = frame.astype({"age": object})
    frame.loc[0, "age"], frame.loc[5, "stage"], frame.loc[6, "centre"] = "?", "", ""
    options = {"adjust": ["age", "stage"], "cluster": "centre", "missing": "?"}
    data = read(frame.to_csv(index=False), **options, drop_missing=True)
    assert both(data, "covariates")[:, 0].tolist() == AGES[1:5] + AGES[7:]
    assert [warning.code for warning in data.warnings] == ["rows-dropped"]


def test_they_follow_their_subjects(frame):
    frame = frame.assign(id=range(11), n=[2] + [1] * 10, entry=0, time=frame.time * 4)
    early = frame.assign(time=1, status="censored")
    split = pd.concat([early, frame.assign(entry=1)], ignore_index=True)
    options = {"id": "id", "frequency": "n", "adjust": "age", "cluster": "centre"}
    data = as_data(
        cx.load(split, **options, rounded="up", horizon=20), compare=["B", "A"]
    )
    for part in (data, data.uncut):
        assert part.groups == ("B", "A")
        assert both(part, "covariates").ravel().tolist() == [*AGES[5:], 61.5, *AGES[:5]]
        assert both(part, "cluster").tolist() == [*map("xyzw".index, "zxyzwwxxxyyz")]
    for column, value in (("age", 99), ("centre", "q")):
        changed = split.copy()
        changed.loc[12, column] = value
        with pytest.raises(cx.InputError, match=f"whose '{column}' changes in rows 2 "):
            cx.load(changed, **options)


@pytest.mark.parametrize("layout", ["time", "etm"])
def test_a_frame_reads_back(frame, layout):
    options = {"adjust": ["age", "stage"], "cluster": "centre"}
    data = cx.load(frame, **options)
    again = cx.load(data.to_frame(layout=layout), **options)
    assert again.covariates == data.covariates
    for name in ("exit", "covariates", "cluster"):
        assert np.array_equal(both(again, name), both(data, name))


@pytest.mark.parametrize("thousand", ["1\xa0000", "1\u2019000", "\uff11000"])
def test_a_covariates_numbers_are_read_as_times_are(read, frame, thousand):
    data = read(frame.assign(x=[thousand] * 10 + [5]).to_csv(index=False), adjust="x")
    assert both(data, "covariates").ravel().tolist() == [1000] * 10 + [5]


def test_a_centre_that_is_spelled_twice(read, frame, assert_trial):
    text = frame.assign(centre=["X", *CENTRES[1:]]).to_csv(index=False)
    assert_trial(read(text, cluster="centre"), warnings=["similar-labels"])
