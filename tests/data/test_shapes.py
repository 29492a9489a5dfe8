"""The trial of conftest.py in the shapes that registries and trials keep."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import crsim_xval as cx
from crsim_xval import InputError

CAUSES = ["relapse", "death"]
PER_CAUSE = {"events": CAUSES, "event_times": ["t1", "t2"]}
DATES = {"start": "dx", "end": "seen", "event_dates": CAUSES}
DAY_0 = pd.Timestamp("2020-02-20")


@pytest.fixture
def named(frame):
    return frame.assign(who=[f"P{number}" for number in range(11)])


def split(frame, cuts):
    """Cut follow-up at `cuts`, as survSplit does."""
    rows = []
    for row in frame.to_dict("records"):
        starts = [0, *(cut for cut in sorted(cuts) if cut < row["time"])]
        for start, end in pairwise(starts):
            rows.append(row | {"t0": start, "time": end, "status": "censored"})
        rows.append(row | {"t0": starts[-1]})
    return pd.DataFrame(rows)


def as_lists(frame):
    """Return the frame as R's front end hands it over."""
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def long_format(frame):
    return pd.DataFrame(
        {"id": who, "from": 1, "to": to, "trans": to - 1, "Tstart": 0}
        | {"Tstop": row.time, "time": row.time, "group": row.group}
        | {"status": int(row.status == cause)}
        for who, row in frame.iterrows()
        for to, cause in ((2, "death"), (3, "relapse"))
    )


def codes_of(data):
    return [warning.code for warning in data.warnings]


def test_intervals_and_copies_are_joined(named, read, assert_trial):
    rows = pd.concat([split(named, [3, 8])] * 2)
    assert_trial(read(rows.to_csv(index=False), id="who", entry="t0"))
    assert_trial(cx.load(as_lists(rows), id="who", entry="t0"))


@settings(max_examples=25)
@given(st.sets(st.integers(1, 40)), st.randoms(use_true_random=False))
def test_joining_undoes_any_split_in_any_order(cuts, random):
    times = [random.randint(1, 40) / 10 for _ in range(6)]
    whole = pd.DataFrame(
        {"time": times, "status": ["x", "censored", "y"] * 2, "group": list("AAABBB")}
    )
    rows = split(whole.assign(who=range(6)), [cut * 0.1 for cut in cuts])
    rows = rows.sample(frac=1, random_state=random.randrange(100))
    joined = cx.load(rows, id="who", entry="t0").to_frame()
    assert sorted(joined.to_numpy().tolist()) == sorted(whole.to_numpy().tolist())


def test_dated_intervals_count_from_the_first_start(named, assert_trial):
    rows = split(named, [3, 8])
    origin = DAY_0 + pd.to_timedelta(rows["who"].str[1:].astype(int), "D")
    dates = {c: origin + pd.to_timedelta(4 * rows.pop(c), "D") for c in ("t0", "time")}
    data = cx.load(rows.assign(**dates), id="who", start="t0", end="time")
    assert_trial(data, unit=4)
    assert "entry" not in data.to_frame()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,0,4,0,A,1", "rows conflict in lines 2 and 4"),
        ("a,0,3,1,A,1", "rows conflict in lines 2 and 4"),
        ("a,4,6,1,A,1", "gap in follow-up in lines 2 and 4"),
        ("b,5,6,0,B,1", "beyond an event in lines 3 and 4"),
        ("a,3,6,1,B,1", "two groups in lines 2 and 4"),
        ("a,3,6,1,C,1", "two groups in lines 2 and 4"),
        ("a,3,6,1,A,0", "'w' changes in lines 2 and 4"),
        (",3,6,1,A,1", "missing: 'who' in line 4"),
    ],
)
def test_rows_that_make_no_subject(row, message, read):
    text = f"who,entry,time,status,group,w\na,0,3,0,A,1\nb,0,5,1,B,1\n{row}\n"
    with pytest.raises(InputError, match=message):
        read(text, id="who", weights="w", compare=["A", "B"])


def test_a_subject_is_dropped_whole(text, read, assert_trial):
    rows = [f"{line},{n},0" for n, line in enumerate(text.splitlines()[1:])]
    rows += ["3,censored,A,007,0", ",death,A,007,3"]
    contents = "\n".join(["time,status,group,who,entry", *rows])
    data = read(contents, id="who", drop_missing=True)
    assert_trial(data, warnings=["rows-dropped"])


@pytest.mark.parametrize(
    "where",
    [
        {"code": "PFS"},
        "code=pfs",
        {"code": ["PFS", "OS"], "flag": 1.0},
        ["code=OS", "flag=1", "code=PFS"],
    ],
)
def test_where(where, named, read, assert_trial):
    others = named.assign(code="OS", flag=0, time="not read", group="C")
    rows = pd.concat([others, named.assign(code="PFS", flag=1)])
    data = read(rows.to_csv(index=False), where=where)
    assert_trial(data)
    assert "11 of 22 rows" in data.notes[0]
    assert data.notes[-1].startswith("Columns not used: 'who'")


def test_rows_keep_their_numbers_after_where(frame, read):
    rows = frame.assign(site=[1] + [2] * 10, time=[1] * 10 + [-1])
    with pytest.raises(InputError, match="negative in line 12"):
        read(rows.to_csv(index=False), where="site=2")
    with pytest.raises(InputError, match="negative in row 11"):
        cx.load(rows, where="site=2")


def test_frequencies_give_the_expanded_table(frame, read):
    counted = frame.assign(n=[3, 0, 1, 2, 5, 1, 1, 4, 0, 2, 1])
    counted.loc[1, ["status", "group"]] = "unseen", "C"
    expanded = cx.load(counted.loc[counted.index.repeat(counted["n"])])
    data = read(counted.to_csv(index=False), frequency="n")
    assert data.to_frame().equals(expanded.to_frame())
    assert data.n.tolist() == [11, 9]


def test_weights(frame, read):
    rows = frame.assign(w=[0.5, 0, 2, 1, 1, 3, 1, 1, 1, 1, 0.25], n=[2] + [1] * 10)
    data = read(rows.to_csv(index=False), weights="w", frequency="n", horizon=9)
    out = data.to_frame()
    assert out["weights"].tolist() == [0.5, 0.5, 2, 1, 1, 3, 1, 1, 1, 1, 0.25]
    assert out["time"].tolist()[:3] == [2.5, 2.5, 4]
    assert "weight of 0: 1 of 12" in " ".join(data.notes)
    assert cx.load(out, weights="weights").to_frame().equals(out)


@pytest.mark.parametrize(
    ("role", "value", "message"),
    [
        ("weights", "-1", "'x' is negative in line 3"),
        ("weights", "inf", "'x' is infinite in line 3"),
        ("weights", "NA", "missing: 'x' in line 3"),
        ("weights", "0", "'B' has no subjects"),
        ("frequency", "1.5", "no whole number in line 3.*--weights"),
        ("frequency", "1e30", "limit of 50,000,000 rows"),
    ],
)
def test_impossible_amounts(role, value, message, read):
    with pytest.raises(InputError, match=message):
        read(f"time,status,group,x\n1,0,A,1\n2,1,B,{value}\n", **{role: "x"})


@pytest.fixture
def per_cause(frame):
    """Those who relapse die five days later."""
    relapse = frame["status"] == "relapse"
    return pd.DataFrame(
        {"relapse": relapse, "t1": frame["time"], "group": frame["group"]}
        | {"death": frame["status"] != "censored", "t2": frame["time"] + 5 * relapse}
    )


def test_a_time_for_each_cause(per_cause, read, assert_trial):
    assert_trial(read(per_cause.to_csv(), **PER_CAUSE))
    only_events = per_cause.assign(t1=per_cause["t1"].where(per_cause["relapse"]))
    assert_trial(cx.load(as_lists(only_events), **PER_CAUSE))


def test_a_date_for_each_cause(per_cause, read, assert_trial):
    t1, t2 = (DAY_0 + pd.to_timedelta(4 * per_cause[t], "D") for t in ("t1", "t2"))
    dates = per_cause[["group"]].assign(
        dx=DAY_0,
        seen=t2.mask(per_cause["death"]),
        relapse=t1.where(per_cause["relapse"]),
        death=t2.where(per_cause["death"]),
    )
    assert_trial(read(dates.to_csv(), **DATES), unit=4)
    assert_trial(cx.load(dates, **DATES), unit=4)
    unknown = f"{dates.to_csv()}11,A,2020-02-20,2020-03-01,Unknown,\n"
    with pytest.raises(InputError, match="missing: 'relapse' in line 13"):
        read(unknown, missing="unknown", **DATES)


@pytest.mark.parametrize(
    ("row", "order", "expected", "code"),
    [
        ("1,4,1,4", 1, [4, "relapse"], "tied-causes"),
        ("1,4,1,4", -1, [4, "death"], "tied-causes"),
        ("0,3,1,4", 1, [3, "censored"], "event-after-follow-up"),
        ("0,3,0,4", 1, [3, "censored"], None),
        ("0,4,1,4", 1, [4, "death"], None),
    ],
)
def test_the_rules_for_a_first_event(row, order, expected, code, read):
    text = f"relapse,t1,death,t2,group\n{row},A\n0,1,0,1,B\n"
    data = read(text, **{name: v[::order] for name, v in PER_CAUSE.items()})
    assert data.to_frame().iloc[0, :2].tolist() == expected
    assert codes_of(data) == [code] * bool(code)


@pytest.mark.parametrize("row", ["1,,0,4", "0,,0,", "0,?,1,4"])
def test_a_needed_time_is_missing(row, read):
    text = f"relapse,t1,death,t2,group\n{row},A\n0,1,0,1,B\n"
    with pytest.raises(InputError, match="missing: 't1' in line 2"):
        read(text, missing="?", **PER_CAUSE)


@pytest.mark.parametrize(
    ("no", "yes", "filler", "options"),
    [(0, 1, None, {}), ("No", "Yes", "0", {}), (1, 0, "visit", {"censored": 1})],
)
def test_a_status_and_a_cause(no, yes, filler, options, frame, read, assert_trial):
    is_event = frame["status"] != "censored"
    rows = frame.assign(
        why=frame["status"].where(is_event, filler), status=np.where(is_event, yes, no)
    )
    assert_trial(read(rows.to_csv(), cause_column="why", **options))
    for no_cause in {None, filler} - {"visit"}:
        rows.loc[0, "why"] = no_cause
        with pytest.raises(InputError, match="missing: 'why' in row 1"):
            cx.load(as_lists(rows), cause_column="why", **options)


def test_a_status_and_a_cause_that_disagree(read):
    text = "time,status,group,why\n1,1,A,x\n2,0,B,x\n"
    data = read(text, cause_column="why")
    assert (data.events.tolist(), codes_of(data)) == (
        [[1], [0]],
        ["doubtful-censoring"],
    )
    with pytest.raises(InputError, match="'1' and '9' would all mean one"):
        read(f"{text}3,9,B,x\n", cause_column="why")


def test_mstates_long_format(frame, read, assert_trial):
    rows = long_format(frame)
    assert_trial(read(rows.to_csv()), causes=("2", "3"))
    onward = rows.iloc[[0]].assign(Tstart=2.5, Tstop=9, **{"from": 3})
    with pytest.raises(InputError, match=r"multi-state.*--where from=1"):
        cx.load(pd.concat([rows, onward]))
    assert_trial(cx.load(pd.concat([rows, onward]), where="from=1"), causes=("2", "3"))
    with pytest.raises(InputError, match="rows conflict in rows 1 and 2"):
        cx.load(rows.assign(status=rows["status"].mask(rows["id"] == rows["id"][0], 1)))


@pytest.mark.parametrize("word", ["Unknown", "not recorded", "-99"])
def test_a_word_for_a_missing_time(word, text, read, assert_trial):
    data = read(f"{text}{word},death,A\n", missing=word, drop_missing=True)
    assert_trial(data, warnings=["rows-dropped"])


@pytest.mark.parametrize(
    "above", ["#1,1,1\n", "# 1,1,1\n", "#Time,Status,Group\n#NUMBER,STRING,STRING\n"]
)
def test_comments_above_the_header(above, text, read, assert_trial):
    assert_trial(read(above + text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "time>=3"}, "evaluates nothing"),
        ({"where": "group"}, "COL=VALUE"),
        ({"where": {"group": "C"}}, "no value 'C'. It has 'A' and 'B'"),
        ({"where": {"time": 1, "group": "A"}}, "no row where"),
        ({"event_times": "time"}, "--event-times and --events go together"),
        ({"events": CAUSES, "event_times": "time"}, "one column for each"),
        ({"event_dates": CAUSES}, "--event-dates and --start go together"),
        ({"events": CAUSES, "cause_column": "x"}, "either --cause-column or --events"),
        ({"weights": "time"}, "named twice"),
        ({"id": "who"}, "no column 'who'.*--id"),
        ({"rounded": True}, "--rounded must be"),
    ],
)
def test_refusals(options, message, frame):
    with pytest.raises(InputError, match=message):
        cx.load(frame, **options)
