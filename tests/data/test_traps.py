"""Tables that would give correct arithmetic and a wrong answer."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval import InputError
from crsim_xval.data.containers import cut_at
from crsim_xval.data.limits import FIRST_ROWS
from crsim_xval.data.readers.r_objects import Vector

DATES = {"start": "start", "end": "end"}


def trial(n=300, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "time": np.ceil(rng.exponential(900, n)),
            "status": rng.integers(3, size=n),
            "group": np.arange(n) * 2 // n,
            "alter": rng.normal(62, 11, n).round(),
            "frau": rng.integers(2, size=n),
        }
    )


def dated():
    rows = trial()
    start = pd.Timestamp("2008-01-01") + pd.to_timedelta(rows.index * 3, unit="D")
    end = start + pd.to_timedelta(rows.pop("time"), unit="D")
    return rows.assign(start=start, end=end)


def doubts(source, **options):
    data = cx.load(source, **options)
    return {w.code: w.message for w in data.warnings + data.risk_warnings}


def weights(data):
    return np.concatenate([sample.weight for sample in data.samples]).tolist()


def test_weighted_copies_can_be_read_in_two_ways(frame):
    subjects = frame.assign(id=range(11), w=2.0)
    rows = subjects.iloc[[*range(11), 0, 0, 7]]
    options = {"id": "id", "weights": "w"}
    with pytest.raises(InputError, match=r"--copies add.*--copies once"):
        cx.load(rows, **options)
    assert "--id id --copies add" in doubts(rows, weights="w")["repeated-id"]
    assert weights(cx.load(rows, **options, copies="once")) == [2] * 11
    added = [6, 2, 2, 2, 2, 2, 2, 4, 2, 2, 2]
    assert weights(cx.load(rows, **options, copies="add")) == added
    assert weights(cx.load(rows, id="id", copies="add")) == [w / 2 for w in added]
    # Equally many copies of everyone leave no doubt, unless their weights differ.
    assert weights(cx.load(pd.concat([subjects] * 2), **options)) == [2] * 11
    uneven = pd.concat([subjects, subjects.assign(w=0.5)])
    with pytest.raises(InputError, match="--copies add"):
        cx.load(uneven, **options)
    assert weights(cx.load(uneven, **options, copies="add")) == [2.5] * 11


def test_intervals_are_no_copies(frame):
    late = frame.assign(id=range(11), w=2.0, entry=0.5)
    split = pd.concat([late.assign(entry=0, time=0.5, status="censored"), late])
    rows = pd.concat([split, split[split.id == 0]])
    data = cx.load(rows, id="id", weights="w", copies="add")
    assert weights(data) == [4] + [2] * 10


def test_pairs_and_centres_are_pointed_to_cluster():
    rows = trial().assign(pair=np.arange(300) % 150, litter=np.arange(300) // 3)
    for column in ("pair", "litter"):
        with pytest.raises(InputError, match=f"--cluster {column} in place of --id"):
            cx.load(rows, id=column)
    assert "--cluster litter" in doubts(rows)["repeated-id"]
    assert doubts(rows.assign(name=rows.litter + 1), cluster="litter") == {}


@pytest.mark.parametrize(
    ("unit", "horizon", "is_early"),
    [
        (1, 2, True),
        (1, 24, True),
        (30, 1, True),
        (1 / 86400, 730, True),
        (1, 30, False),
        (1, 365, False),
        (30, 12, False),
        (365, 1, False),
    ],
)
def test_a_horizon_in_another_unit(unit, horizon, is_early):
    rows = trial(3000).assign(time=lambda rows: rows.time / unit)
    assert ("early-horizon" in doubts(rows, horizon=horizon)) == is_early


def test_a_second_cut_warns_once():
    data = cut_at(cx.load(trial(), horizon=5), 2)
    assert [warning.code for warning in data.warnings] == ["early-horizon"]


def test_an_entry_under_any_name():
    rows, share = trial(), np.random.default_rng(1).random(300)
    rows["x"] = np.floor(rows.time * share) * (rows.index % 3 == 0)
    assert "--entry x; if not, --entry ''" in doubts(rows)["entry-ignored"]
    assert doubts(rows, entry="x") == doubts(rows, entry="") == {}
    ages = rows.assign(time=rows.alter + rows.time / 365).drop(columns="x")
    assert "--entry alter" in doubts(ages)["entry-ignored"]


def test_what_only_resembles_an_entry():
    rows, share = trial(), np.random.default_rng(1).random(300)
    relapse = np.where(share < 0.3, rows.time * share, np.nan)
    others = {"years": (rows.time / 365.25).round(2), "months": rows.time // 30}
    others |= {"relapse": relapse, "free": np.fmin(relapse, rows.time)}
    assert doubts(rows.assign(**others)) == {}
    visits = pd.concat(
        rows.assign(id=rows.index, day=rows.time * share * k) for k in (0, 1)
    )
    assert doubts(visits, id="id") == {}


def test_competing_events_hidden_in_a_binary_status():
    rows = trial().assign(event=lambda rows: rows.status == 1)
    data = cx.load(rows, status="event", censored=False)
    assert data.warnings == ()
    assert "--status status --causes 1" in data.risk_warnings[0].message
    reasons = rows.pop("status").map({0: "alive", 1: "death", 2: "lost to follow-up"})
    assert doubts(rows.assign(why=reasons), status="event", censored=False) == {}


@pytest.mark.parametrize("n", [300, 2 * FIRST_ROWS + 2])
def test_times_in_two_units(n):
    rows = trial(n).assign(u=lambda rows: rows.group.map({0: "DAYS", 1: "wk"}))
    assert "'days' and 'weeks'" in doubts(rows)["mixed-units"]
    assert doubts(rows.assign(u=rows.group.map({0: "S", 1: "D"}))) == {}
    assert doubts(rows.assign(u=rows.group.map({0: "Day", 1: "days"}))) == {}


@pytest.mark.parametrize(
    ("column", "date"),
    [
        ("start", "1900-01-01"),
        ("start", "1970-01-01"),
        ("start", "1911-11-11"),
        ("end", "2099-12-31"),
    ],
)
def test_a_placeholder_date(column, date):
    rows = dated()
    assert doubts(rows, **DATES) == {}
    rows.loc[:99, column] = pd.Timestamp(date)
    for source in (rows, io.StringIO(rows.to_csv(index=False))):
        assert re.search(
            f"placeholder.*{date}", doubts(source, **DATES)["doubtful-time"]
        )


def test_a_real_new_years_day_is_no_placeholder():
    births = pd.date_range("1900-01-01", "1970-01-01", periods=300).normalize()
    assert doubts(dated().assign(start=births), **DATES) == {}


def test_a_time_of_nines():
    rows = trial().assign(time=lambda rows: rows.time.clip(0, 999))
    assert doubts(rows) == {}
    rows.loc[0, "time"] = 9999
    assert "placeholder in row 1 " in doubts(rows)["doubtful-time"]


def test_prevalent_cases_are_not_to_be_emptied():
    rows = dated().assign(stroke=lambda rows: rows.end.where(rows.status == 1))
    rows.loc[4, "stroke"] = pd.Timestamp("2003-05-01")
    with pytest.raises(InputError, match=r"in row 5 .*remove those rows"):
        cx.load(rows, **DATES, event_dates="stroke")


def test_events_after_follow_up_are_counted():
    columns = {"group": [*"AAABB"], "a": [1, 1, 0, 0, 1], "b": [0, 0, 1, 1, 0]}
    columns |= {"s": [5, 2, 3, 1, 4], "t": [3, 2, 3, 6, 4]}
    message = doubts(columns, events=["a", "b"], event_times=["s", "t"])
    assert message["event-after-follow-up"].startswith(
        "2 of 5 first events count as censored: 1 of 2 'a' in group 'A'; 1 of 1 'b' in "
        "group 'B'."
    )


def test_a_word_among_times(read, text, assert_trial):
    text += "[Not Available],death,A\n"
    with pytest.raises(
        InputError, match=r"--missing '\[Not Available]' --drop-missing"
    ):
        read(text)
    data = read(text, missing="[Not Available]", drop_missing=True)
    assert_trial(data, warnings=["rows-dropped"])


def test_a_cause_that_all_the_censored_share_is_a_filler():
    rows = trial()
    rows["why"] = np.where(rows.status == 1, "with tumour", "tumour free")
    rows["status"] = rows.status.clip(0, 1)
    assert doubts(rows, cause_column="why") == {}
    rows.loc[rows.status.idxmin(), "why"] = "with tumour"
    assert "doubtful-censoring" in doubts(rows, cause_column="why")


def test_a_row_a_visit(read, frame, assert_trial):
    frame = frame.assign(id=range(11), age=range(50, 61))
    baseline, last = frame[["id", "group", "age"]], frame[["id", "time", "status"]]
    rows = pd.concat([baseline, frame[["id"]][:4], last])
    text = rows.to_csv(index=False)
    with pytest.raises(InputError, match="give --id") as refusal:
        read(text)
    assert "--drop-missing" not in str(refusal.value)
    for data in (
        read(text, id="id", adjust="age"),
        cx.load(rows, id="id", adjust="age"),
    ):
        assert_trial(data)
        assert data.samples[0].covariates.ravel().tolist() == [50, 51, 52, 53, 54]
    # A subject with no outcome is incomplete, and a second group is a contradiction.
    with pytest.raises(InputError, match="missing: 'time' in line 12;"):
        read(rows[:-1].to_csv(index=False), id="id")
    with pytest.raises(InputError, match="subject in two groups"):
        cx.load(pd.concat([rows, baseline[:1].assign(group="B")]), id="id")


def r_frame(frame, **columns):
    """Build a data frame as R stores it, from values or from values with attributes."""

    def vector(values, attributes=()):
        held = {
            name: vector(np.array(value)) for name, value in dict(attributes).items()
        }
        return Vector(lambda: values, held)

    plain = {name: (values.to_numpy(),) for name, values in frame.items()} | columns
    members = [vector(*column) for column in plain.values()]
    return vector(members, {"names": list(plain), "class": ["data.frame"]})


def test_lubridates_spans_are_days(frame, assert_trial):
    days = frame.time.to_numpy()
    parts = {"year": days * 0 + 1, "month": days * 0 - 12, "day": days // 1}
    parts |= {"hour": days % 1 * 24, "minute": days * 0 + 1, "class": ["Period"]}
    for time in (
        (days * 86_400, {"class": ["Duration"]}),
        (days * 86_400, {"class": ["Interval"], "start": days}),
        (days * 0 - 60, parts),
    ):
        data = cx.load(r_frame(frame, time=time))
        assert_trial(data)
        assert data.time_unit == "days"


def test_long_integers_keep_their_digits_and_sign(frame, assert_trial):
    def integer64(values):
        return np.array(values, np.int64).view(float), {"class": ["integer64"]}

    ids = 9_000_000_000_000_000_000 + np.arange(11)
    assert_trial(cx.load(r_frame(frame, id=integer64(ids)), id="id"))
    with pytest.raises(InputError, match=r"is negative in row 1 .*'-5'"):
        cx.load(r_frame(frame, time=integer64([-5, *range(10)])))
    with pytest.raises(InputError, match="missing: 'time' in row 1 "):
        cx.load(r_frame(frame, time=integer64([-(2**63), *range(10)])))
    with pytest.raises(InputError, match="more digits than its type holds"):
        cx.load(frame.assign(pair=ids.astype(float)), cluster="pair")
