"""Tables in memory."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import crsim_xval as cx
from crsim_xval import InputError

FORMS = {
    "plain": lambda f: f,
    "shuffled": lambda f: f.sample(frac=1, random_state=1),
    "repeated index": lambda f: f.set_axis(["x"] * len(f)),
    "group in the index": lambda f: f.set_index(["group", f.index]),
    "nullable": lambda f: f.convert_dtypes(),
    "arrow types": lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
    "categories": lambda f: f.astype("category"),
    "objects": lambda f: f.astype(object),
    "timedeltas": lambda f: f.assign(time=pd.to_timedelta(f["time"], unit="D")),
    "dict of Series": lambda f: f.to_dict("series"),
    "dict of lists": lambda f: f.to_dict("list"),
    "dict of arrays": lambda f: {name: f[name].to_numpy() for name in f},
    "record array": lambda f: f.to_records(),
    "arrow": pa.Table.from_pandas,
    "polars": pl.from_pandas,
    "lazy polars": lambda f: pl.from_pandas(f).lazy(),
    "polars categories and durations": lambda f: pl.from_pandas(
        FORMS["timedeltas"](f).astype({"status": "category", "group": "category"})
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form, frame, assert_trial):
    assert_trial(cx.load(FORMS[form](frame)))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("column", ["time", "status", "group"])
def test_missing_stays_missing(form, column, frame, assert_trial):
    longer = pd.concat([frame, frame[:1]], ignore_index=True)
    longer.loc[11, column] = None
    with pytest.raises(InputError, match=f"missing: '{column}' in row "):
        cx.load(FORMS[form](longer))
    data = cx.load(FORMS[form](longer), drop_missing=True)
    assert_trial(data, warnings=["rows-dropped"])


def test_unused_categories_are_no_groups_or_causes(frame, assert_trial):
    for name in ("status", "group"):
        frame[name] = pd.Categorical(frame[name]).add_categories("unused")
    assert_trial(cx.load(frame))


def test_none_can_mean_censored(frame, assert_trial):
    frame["status"] = frame["status"].mask(frame["status"] == "censored")
    assert_trial(cx.load(frame, censored=""))
    assert_trial(cx.load(frame.astype("category"), censored=""))


def test_true_and_false_are_not_guessed(frame):
    frame["status"] = frame["status"] != "censored"
    with pytest.raises(InputError, match="--censored"):
        cx.load(frame)
    assert cx.load(frame, censored=False).events.tolist() == [[3], [4]]


def test_durations_and_plain_numbers_do_not_mix(frame, assert_trial):
    timed = FORMS["timedeltas"](frame)
    assert_trial(cx.load(timed.assign(entry=0)))
    with pytest.raises(InputError, match="'time' in days and 'entry' in plain"):
        cx.load(timed.assign(entry=0.5))


def test_the_frame_is_neither_changed_nor_shared(frame):
    before = frame.copy()
    data = cx.load(frame)
    pd.testing.assert_frame_equal(frame, before)
    frame.loc[0, "time"] = 99
    assert data.to_frame()["time"][0] == 2.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": [1]}, "differ in length"),
        ({"time": 1}, "one value a subject"),
        ({"time": np.ones((2, 2))}, "one value a subject"),
        ({"time": [True, True]}, "not a number"),
        ({"time": np.ma.array([1, 2], mask=[0, 1])}, "missing: 'time' in row 2"),
        ({"status": [[0], [1]]}, "holds lists"),
        (
            {"time": pd.Series([1, 2]), "status": pd.Series([0, 1], index=[1, 0])},
            "different indexes",
        ),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        cx.load({"time": [1, 2], "status": [0, 1], "group": ["A", "B"]} | changes)


@pytest.mark.parametrize("source", [None, 3, [[1, 0, "A"]], np.ones((2, 3))])
def test_what_is_no_table(source):
    with pytest.raises(InputError, match="Give a path"):
        cx.load(source)


@pytest.mark.skipif(not hasattr(pl, "Int128"), reason="this polars has no Int128")
def test_integers_of_128_bits(frame, assert_trial):
    columns = {"time": (frame.time * 4).astype(int), "age": [*range(11)]}
    columns["id"] = [10**30 + n for n in range(11)]
    wide = (pl.Series(name, [*v], pl.Int128) for name, v in columns.items())
    data = cx.load(pl.from_pandas(frame).with_columns(wide), id="id", adjust="age")
    assert_trial(data, unit=4)
    assert data.covariates[0].levels is None
