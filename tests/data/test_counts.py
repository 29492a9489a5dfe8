"""Counts alone, and the examples."""

import io
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval import InputError
from crsim_xval.data.counts_file import load_counts

COUNTS = {"events": [[1, 2], [3, 1]], "exposure": [27.75, 42.5], "n": [5, 6]}
HEADER = "group,n,exposure,death,relapse"


def test_from_counts(assert_trial):
    assert_trial(cx.from_counts(**COUNTS), groups=("1", "2"), causes=("1", "2"))
    named = cx.from_counts(**COUNTS, groups=["A", "B"], causes=["death", "relapse"])
    assert_trial(named)
    assert cx.from_counts(**COUNTS, horizon=12).horizon == 12


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"events": [1, 2]}, "events must be two rows"),
        ({"events": [[1, 2], [3]]}, "events must be two rows"),
        ({"events": [[1], [2], [3]]}, "events must be two rows"),
        ({"events": [[1.5], [2]]}, "whole numbers.*1.5"),
        ({"events": [[-1], [2]]}, "whole numbers"),
        ({"events": [[np.nan], [2]]}, "whole numbers"),
        ({"events": [[4, 2], [3, 1]]}, "6 events among n = 5"),
        ({"events": np.zeros((2, 51))}, "limit is 50"),
        ({"n": None}, "n must be two numbers"),
        ({"n": [0, 6]}, "n must hold whole numbers from 1"),
        ({"exposure": [0, 1]}, "has 0 person-time"),
        ({"exposure": [np.inf, 1]}, "has inf person-time"),
        ({"exposure": ["1", "2"]}, "exposure must be two numbers"),
        ({"horizon": 6}, "same time unit"),
        ({"groups": ["a", "A"]}, "2 different names"),
        ({"causes": "ab"}, "2 different names"),
    ],
)
def test_impossible_counts(changes, message):
    with pytest.raises(InputError, match=message):
        cx.from_counts(**COUNTS | changes)


@pytest.mark.parametrize(
    "contents",
    [
        f"{HEADER}\nB,6,42.5,3,1\nA,5,27.75,1,2\n",
        "Title\nGroup;death;relapse;censored;N;Person-time\n"
        "A;1;2;2;5;27,75\nB;3;1;2;6;42,5\n",
        f'"",{HEADER},horizon\n"1",A,5,27.75,1,2,12\n"2",B,6,42.5,3,1,12\n',
    ],
)
def test_a_counts_file(contents, assert_trial):
    data = load_counts(io.StringIO(contents))
    assert_trial(data)
    assert data.horizon == (12 if "horizon" in contents else None)


@pytest.mark.parametrize(
    ("extra", "first", "second"), [("Total", 3, 4), ("remark", "checked", "")]
)
def test_a_column_that_is_no_cause(extra, first, second, assert_trial):
    contents = f"{HEADER},{extra}\nA,5,27.75,1,2,{first}\nB,6,42.5,3,1,{second}\n"
    with pytest.raises(InputError, match=f"'{extra}'.*--events"):
        load_counts(io.StringIO(contents))
    assert_trial(load_counts(io.StringIO(contents), events=["death", "relapse"]))


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("group,exposure,death\nA,9,1\nB,9,1", "'n' is not among"),
        ("group,n,exposure\nA,5,9\nB,5,9", "column of events for each cause"),
        (f"{HEADER}\nA,5,9,1,\nB,5,9,1,1", "'relapse' is missing in line 2.*Write 0"),
        (f"{HEADER}\nA,5,9,1,1\nA,5,9,1,1\nB,5,9,1,1", "repeats a group in line 3"),
        (f"{HEADER}\nA,5,16.800,1,1\nB,5,35.800,1,1", "--decimal"),
        (f"{HEADER},censored\nA,5,9,1,1,3\nB,5,9,1,1,2", "not n minus the events"),
        (f"{HEADER},horizon\nA,5,9,1,1,3\nB,5,9,1,1,4", "different horizons"),
    ],
)
def test_impossible_counts_files(contents, message):
    with pytest.raises(InputError, match=message):
        load_counts(io.StringIO(contents))


# The subjects, events and person-time are from R's table() and tapply() on etm's data.
@pytest.mark.parametrize(
    ("name", "groups", "n", "events", "exposure"),
    [
        (
            "fourD",
            ("Female", "Male"),
            [292, 344],
            [[119, 58], [124, 71]],
            [727.8986995208, 923.9260780281],
        ),
        (
            "abortion",
            ("0", "1"),
            [1013, 173],
            [[20, 924, 69], [38, 92, 43]],
            [25693, 3027],
        ),
    ],
)
def test_real_examples(name, groups, n, events, exposure):
    data = cx.example(name)
    assert (data.groups, data.n.tolist(), data.events.tolist()) == (groups, n, events)
    assert data.exposure == pytest.approx(exposure, rel=1e-12)
    assert "etm (Arthur Allignol, MIT licence)" in data.notes[-1]
    notice = files("crsim_xval.data") / "bundled" / "NOTICE.txt"
    assert f"{name}.csv" in notice.read_text("utf-8")


def test_prostates_person_time_is_marked_as_assumed():
    data = cx.example("prostate")
    assert data.events.tolist() == [[17, 18, 6], [29, 60, 31]]
    assert (data.n.tolist(), data.horizon) == ([213, 482], 90)
    assert [warning.code for warning in data.warnings] == ["assumed-person-time"]
    assert "are assumed" in " ".join(repr(data).split())


def test_an_unknown_example():
    with pytest.raises(InputError, match="fourD, abortion, prostate"):
        cx.example("4D")


def test_labelled_counts_keep_their_labels_and_order(assert_trial):
    events = pd.DataFrame(COUNTS["events"], ["A", "B"], ["death", "relapse"])
    exposure = pd.Series(COUNTS["exposure"], ["A", "B"])
    assert_trial(cx.from_counts(events, exposure, COUNTS["n"]))
    with pytest.raises(InputError, match=r"exposure is labelled \['B', 'A'\]"):
        cx.from_counts(events, exposure[::-1], COUNTS["n"])
