"""New names, the unit of time, and how a later call gets the same data."""

import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval.data.inputs import as_data, labelled
from crsim_xval.data.reading import load_cohort
from crsim_xval.messages.doors import Source


def test_renaming_reads_as_if_the_file_had_the_names(frame, assert_trial):
    codes = frame.assign(
        status=frame.status.map({"censored": 0, "relapse": 1, "death": 2}),
        group=[1, 1, 1, 3, 3, 0, 0, 0, 0, 0, 0],
    )
    codes.loc[9, "status"] = 3
    causes = {1: "relapse", 2: "death", 3: "death"}
    groups = {0: "B", 1: "A", 3: "A"}
    data = cx.load(codes, cause_names=causes, group_names=groups, compare=["A", "B"])
    assert_trial(data)
    assert "The cause 'death' is '2' and '3' in the data." in data.notes


def test_columns_of_causes_are_merged(frame):
    marks = frame.join(pd.get_dummies(frame.status)).drop(columns="status")
    names = ["death=failure", "relapse=failure"]
    data = cx.load(marks, events=["relapse", "death"], cause_names=names)
    assert (data.causes, data.events.tolist()) == (("failure",), [[3], [4]])


def test_names_can_be_swapped(frame):
    data = cx.load(frame, cause_names={"death": "relapse", "relapse": "death"})
    assert data.events.tolist() == [[2, 1], [1, 3]]


def test_a_sign_in_a_name(frame):
    frame = frame.assign(group=frame.group.map({"A": ">=65", "B": "<65"}))
    data = cx.load(frame, group_names=[">=65=age >=65", "<65=young"])
    assert data.groups == ("age >=65", "young")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cause_names": {"relaps": "x"}}, "no 'relaps' to rename"),
        ({"group_names": ["A", "B"]}, "each old name once"),
        ({"group_names": ["A=x", "A=y"]}, "each old name once"),
        ({"group_names": {"A": "B"}}, "only one group"),
        ({"time_unit": 365}, "must be a word"),
    ],
)
def test_bad_names(frame, options, message):
    with pytest.raises(cx.InputError, match=message):
        cx.load(frame, **options)


def test_a_cause_cannot_pass_for_censoring_unnoticed(frame):
    frame = frame.assign(status=frame.status.replace("censored", "0"))
    data = cx.load(frame, cause_names={0: "transplant"})
    assert [warning.code for warning in data.warnings] == ["doubtful-censoring"]


def test_finished_data_are_renamed_as_a_table_is(frame):
    names = {"group_names": {"A": "z"}, "cause_names": {"death": "x", "relapse": "x"}}
    early, late = cx.load(frame, **names), labelled(cx.load(frame), **names)
    assert late.events.tolist() == early.events.tolist() == [[4], [3]]
    pd.testing.assert_frame_equal(early.to_frame(), late.to_frame())


def test_a_known_unit_is_set_and_never_overruled(frame):
    assert cx.load(frame).time_unit is None
    assert cx.load(frame, time_unit="Month").time_unit == "months"
    assert cx.example("fourD").time_unit == "years"
    durations = frame.assign(time=pd.to_timedelta(frame.time, unit="D"))
    assert cx.load(durations).time_unit == "days"
    assert cx.load(durations, time_unit="Tage").time_unit == "Tage"
    with pytest.raises(cx.InputError, match="converts nothing"):
        as_data(cx.load(durations), time_unit="years")


def test_the_source_repeats_the_call(tmp_path, frame):
    frame.to_csv(path := tmp_path / "trial.csv", index=False)
    call = {"data": str(path), "censored": ["censored"]}
    assert cx.load(path, censored="censored", horizon=9).source == Source(call, {})
    assert as_data(path, censored="censored").source == Source(call, call)
    assert as_data(frame).source == Source({"data": "DATA"}, {})


def test_loaded_data_cannot_be_read_again(frame):
    data = cx.load(frame)
    assert as_data(data) is data
    assert as_data(data, compare=("B", "A")).source.keywords == {"compare": ["B", "A"]}
    with pytest.raises(cx.InputError, match="too late for --adjust"):
        as_data(data, adjust="age")
    with pytest.raises(TypeError, match="'horizn'"):
        as_data(data, horizn=3)


def test_one_group_needs_no_column(frame):
    assert load_cohort(frame.drop(columns="group"), fewest=1).groups == ("all",)
    assert load_cohort(frame, fewest=1, compare="B").size("B") == 6
