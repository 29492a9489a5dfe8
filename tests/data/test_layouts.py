"""Entry and exit, dates, indicators and etm's transitions."""

import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval import InputError

DATES = {"start": "start", "end": "end"}


@pytest.fixture
def dated(frame):
    """Four times the trial's times, as days across 29 February."""
    start = pd.Timestamp("2020-02-20")
    end = start + pd.to_timedelta(4 * frame.pop("time"), unit="D")
    return frame.assign(start=start, end=end)


@pytest.fixture
def indicators(frame):
    return pd.get_dummies(frame, columns=["status"], prefix="", prefix_sep="")


@pytest.fixture
def transitions(frame):
    to = frame.pop("status").map({"censored": "cens", "death": 1, "relapse": 2})
    return frame.assign(id=range(11), to=to, **{"from": 0})


def two_rows(start, end):
    return f"start;end;status;group\n{start};{end};0;A\n{start};{end};1;B\n"


@pytest.mark.parametrize("last", ["time", "exit"])
def test_entry_and_exit(last, frame, read, assert_trial):
    entry = frame.index.to_numpy()
    late = frame.assign(entry=entry, **{last: frame.pop("time") + entry})
    assert_trial(read(late.drop(columns={"time"} - {last}, errors="ignore").to_csv()))


def test_an_entry_that_is_no_delayed_entry(frame, read, assert_trial):
    contents = frame.assign(entry=3).to_csv(index=False)
    with pytest.raises(InputError, match=r"exit before the entry.*lines 2 and 7"):
        read(contents)
    assert_trial(read(contents, entry=""))
    with pytest.raises(InputError, match="Both 'exit' and 'time'"):
        cx.load(frame.assign(entry=0, exit=9))


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%Y%m%d"),
        *("%d%b%Y", "%d-%b-%Y", "%B %d, %Y", "%d %B %Y", "%Y-%m-%dT%H:%M:%SZ"),
        *("%m/%d/%Y %I:%M %p", "%d%b%Y:%H:%M:%S"),
    ],
)
def test_spellings_of_dates(spelling, dated, read, assert_trial):
    assert_trial(read(dated.to_csv(date_format=spelling), **DATES), unit=4)


@pytest.mark.parametrize(
    ("start", "end", "date_format", "days"),
    [
        ("01/02/2021", "03/04/2021", "%d/%m/%Y", 28 + 31 + 2),
        ("01/02/2021", "03/04/2021", "%m/%d/%Y", 31 + 28 + 2),
        ("20.02.21", "22.02.21", "%d.%m.%y", 2),
        ("43881", "43891", "days", 10),
    ],
)
def test_ambiguous_dates_need_a_format(start, end, date_format, days, read):
    with pytest.raises(InputError, match="--date-format"):
        read(two_rows(start, end), **DATES)
    data = read(two_rows(start, end), date_format=date_format, **DATES)
    assert data.exposure.tolist() == [days, days]


@pytest.mark.parametrize(
    ("start", "end", "days"),
    [
        ("2020-02-20 18:00", "2020-02-21 06:00", 0.5),
        ("2/20/2020 12:00 AM", "2/20/2020 12:00 PM", 0.5),
        ("2020-02-20T06:00+06:00", "2020-02-20T12:00Z", 0.5),
        ("2020-03-28 00:00:00+01:00", "2020-03-30 00:00:00+02:00", 2),
    ],
)
def test_clocks_and_zones(start, end, days, read):
    assert read(two_rows(start, end), **DATES).exposure.tolist() == [days, days]


def test_two_digit_years_are_doubted(read):
    data = read(two_rows("12/31/99", "1/2/00"), **DATES)
    assert data.exposure.tolist() == [2, 2]
    assert data.warnings[0].code == "two-digit-years"


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("2020-02-20", "2020-02-19", "'end' is before 'start'.*lines 2 and 3"),
        ("2020-02-20", "2020-02-30", "no readable date.*'2020-02-30'"),
        ("2020-02-20", "9999-12-31", "placeholder"),
        ("20/02/2020", "31/12/2999", "placeholder"),
        ("0000-00-00", "2020-02-20", "placeholder"),
        ("2020-02-20", "today", "no readable date"),
        ("20/02/2020", "02/21/2020", "no readable date"),
        ("2020-02-20", "", "missing: 'end'"),
        ("2020-02-20 10:00", "2020-02-21 10:00Z", "has a time zone"),
    ],
)
def test_impossible_dates(start, end, message, read):
    with pytest.raises(InputError, match=message):
        read(two_rows(start, end), **DATES)


def test_dates_that_a_spreadsheet_half_converted(read):
    with pytest.raises(InputError, match="changes its way of writing dates in line 4"):
        read(
            two_rows("2020-01-02", "2020-03-04") + "13/02/2020;2020-03-04;1;B", **DATES
        )


def test_typed_dates(dated, assert_trial):
    assert_trial(cx.load(dated.set_axis([7] * 11), **DATES), unit=4)
    assert_trial(cx.load(dated.assign(end=dated.end.dt.date), **DATES), unit=4)
    zoned = {name: dated[name].dt.tz_localize("Europe/Berlin") for name in DATES}
    assert_trial(cx.load(dated.assign(**zoned), **DATES), unit=4)
    late = cx.load(dated.assign(entry=pd.Timestamp("2020-02-22")), **DATES)
    assert late.exposure.tolist() == [111 - 2 * 5, 170 - 2 * 6]
    for end, message in ((pd.NaT, "missing"), (pd.Timestamp.max, "placeholder")):
        dated.loc[3, "end"] = end
        with pytest.raises(InputError, match=f"{message}.* row 4"):
            cx.load(dated, **DATES)


@pytest.mark.parametrize(
    ("no", "yes"),
    [(0, 1), (0.0, 1.0), (False, True), ("No", "Yes"), ("Unchecked", "Checked")],
)
def test_indicators(no, yes, indicators, read, assert_trial):
    events = ["relapse", "death"]
    marks = {name: indicators[name].map({False: no, True: yes}) for name in events}
    assert_trial(read(indicators.assign(**marks).to_csv(), events=events))


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ("1,1", "More than one cause is marked in line 3.*'a' and 'b'"),
        ("2,0", "'a' is neither 0 nor 1 in line 3"),
        ("1,", "missing: 'b' in line 3"),
    ],
)
def test_impossible_indicators(marks, message, read):
    with pytest.raises(InputError, match=message):
        read(f"time,a,b,group\n1,0,0,A\n2,{marks},B\n", events=["a", "b"])


def test_indicators_keep_a_cause_that_never_occurs(read):
    data = read("time,a,b,group\n1,0,0,A\n2,1,0,B\n", events=["a", "b"])
    assert data.events.tolist() == [[0, 0], [1, 0]]


def test_transitions(transitions, read, assert_trial):
    assert_trial(read(transitions.to_csv()), causes=("1", "2"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("20,B,11,2,1", "multi-state.*'0' and '1'.*line 13"),
        ("20,B,10,2,0", "repeats a subject in line 13.*multi-state"),
    ],
)
def test_multi_state_data(row, message, transitions, read):
    with pytest.raises(InputError, match=message):
        read(transitions.to_csv(index=False) + row)


def test_a_table_that_only_resembles_mstates(transitions):
    with pytest.raises(InputError, match="multi-state"):
        cx.load(transitions.assign(trans=1, status=0))


@pytest.mark.parametrize("name", ["id", "Patient_ID", "USUBJID"])
def test_a_repeated_subject_is_doubted(name, frame, read, assert_trial):
    by_group = frame.assign(**{name: [1, 2, 3, 4, 5, 1, 2, 3, 4, 5, 6]})
    assert_trial(read(by_group.to_csv()))
    twice = frame.assign(**{name: list("aabcdefghij")})
    assert_trial(read(twice.to_csv()), warnings=["repeated-id"])


def test_frequencies_are_not_ignored_silently(frame, read, assert_trial):
    assert_trial(read(frame.assign(Freq=2).to_csv()), warnings=["weights-ignored"])


def test_frames_out(frame, transitions):
    data = cx.load(transitions)
    out = data.to_frame(layout="etm")
    assert list(out) == ["id", "from", "to", "time", "group"]
    assert out["id"].tolist() == list(range(1, 12))
    for name in ("from", "to", "group"):
        assert out[name].tolist() == transitions[name].astype(str).tolist()
    assert out["time"].tolist() == frame["time"].tolist()
    assert list(data.to_frame()) == ["time", "status", "group"]
    with pytest.raises(InputError, match="layout must be"):
        data.to_frame(layout="wide")
    with pytest.raises(InputError, match="counts alone"):
        cx.example("prostate").to_frame()


@pytest.mark.parametrize(("layout", "last"), [("time", "time"), ("etm", "exit")])
def test_frames_with_entries_and_no_censoring_read_back(layout, last):
    data = cx.example("abortion")
    out = data.to_frame(layout=layout)
    assert (out[last] - out["entry"]).sum() == data.exposure.sum()
    again = cx.load(out)
    assert again.events.tolist() == data.events.tolist()
    assert again.exposure.tolist() == data.exposure.tolist()


def test_the_start_of_a_start_stop_layout_is_never_ignored(frame, assert_trial):
    late = frame.assign(tstart=2, tstop=frame.pop("time") + 2)
    with pytest.raises(InputError, match="--entry tstart"):
        cx.load(late, time="tstop")
    assert_trial(cx.load(late, time="tstop", entry="tstart"))
    assert cx.load(late, time="tstop", entry="").exposure.sum() == late["tstop"].sum()
