"""Any valid data read back from any form, and any bytes give data or our error."""

import csv
import gzip
import io
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st

import crsim_xval as cx
from crsim_xval.data.readers import text as text_reader

NAMES = [
    *("1", "2", "10", "2.5", "death", "graft loss", "Rückfall", "a, b", "c;d"),
    *('the "x"', "O'Neil", "<b>x</b>", "None", "null", "#7", "I89.8", "a\\b"),
]
DAY = pd.Timedelta(np.timedelta64(1, "D"))


@st.composite
def studies(draw):
    """Return a frame with times in quarter days, so that every sum is exact."""
    names = st.sampled_from(NAMES)
    groups = draw(st.lists(names, min_size=2, max_size=2, unique=True))
    causes = draw(st.lists(names, min_size=1, max_size=4, unique=True))
    subject = st.tuples(
        st.integers(0, 40) if draw(st.booleans()) else st.just(0),
        st.integers(0, 9000),
        st.sampled_from(["censored", *causes]),
        st.sampled_from(groups),
    )
    rows = [(0, 1, "censored", groups[0]), (0, 3, causes[0], groups[1])]
    rows = draw(st.permutations(rows + draw(st.lists(subject, max_size=15))))
    return pd.DataFrame(
        [(entry / 4, (entry + time) / 4, *labels) for entry, time, *labels in rows],
        columns=["entry", "time", "status", "group"],
    )


def in_layout(study, layout):
    """Return the study in `layout`, and the options that read it."""
    if layout == "indicators":
        causes = sorted(set(study["status"]) - {"censored"})
        marks = {cause: (study["status"] == cause).astype(int) for cause in causes}
        return study.drop(columns="status").assign(**marks), {"events": causes}
    if layout == "etm":
        renamed = study.rename(columns={"status": "to", "time": "exit"})
        return renamed.assign(id=range(len(study)), **{"from": 0}), {}
    if layout == "dates":
        start = pd.Timestamp("2019-12-30")
        dates = {name: start + study[name] * DAY for name in ("entry", "time")}
        return study.assign(**dates, start=start), {"start": "start", "end": "time"}
    return study, {}


def assert_same_counts(data, study):
    subjects, exposure, events = Counter(), Counter(), Counter()
    for entry, time, status, group in study.itertuples(index=False):
        subjects[group] += 1
        exposure[group] += time - entry
        events[group, status] += 1
    assert dict(zip(data.groups, data.n, strict=True)) == subjects
    assert dict(zip(data.groups, data.exposure, strict=True)) == exposure
    assert set(data.causes) == set(study["status"]) - {"censored"}
    expected = [[events[g, cause] for cause in data.causes] for g in data.groups]
    assert data.events.tolist() == expected


layouts = st.sampled_from(["time", "indicators", "etm", "dates"])
dialects = st.fixed_dictionaries(
    {
        "sep": st.sampled_from(",;\t |"),
        "decimal": st.sampled_from(".,"),
        "lineterminator": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "index": st.booleans(),
        "index_label": st.just("row"),
    }
)
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
sizes = st.sampled_from([0, text_reader.LARGE_FILE])


@settings(max_examples=100)
@given(studies(), layouts, dialects, encodings, sizes, st.booleans(), st.booleans())
def test_text_reads_back(study, layout, dialect, encoding, large, title, compress):
    frame, options = in_layout(study, layout)
    raw = ("Follow-up, 2020\n\n" * title + frame.to_csv(**dialect)).encode(encoding)
    with patch.object(text_reader, "LARGE_FILE", large):
        data = cx.load(io.BytesIO(gzip.compress(raw) if compress else raw), **options)
    assert_same_counts(data, study)


@settings(max_examples=25)
@given(studies(), layouts, st.sampled_from([pd.DataFrame, pl.from_pandas, dict]))
def test_frames_read_back(study, layout, convert):
    frame, options = in_layout(study, layout)
    data = cx.load(convert(frame), **options)
    assert_same_counts(data, study)
    for out in ("time", "etm"):
        assert_same_counts(cx.load(data.to_frame(layout=out)), study)


def through_file(write, frame, **options):
    with tempfile.TemporaryDirectory() as folder:
        write(frame, Path(folder) / "study.xlsx")  # only Excel's writer minds the name
        return cx.load(Path(folder) / "study.xlsx", **options)


@pytest.mark.parametrize("write", [pd.DataFrame.to_excel, pd.DataFrame.to_parquet])
@settings(max_examples=15)
@given(studies(), layouts)
def test_workbooks_and_parquet_read_back(write, study, layout):
    frame, options = in_layout(study, layout)
    assert_same_counts(through_file(write, frame, **options), study)


def write_rds(frame, path):
    rdata.write_rds(path, frame.astype({"status": "category", "group": "string"}))


@pytest.mark.parametrize(
    "write",
    [write_rds, pyreadstat.write_sav, pyreadstat.write_dta, pyreadstat.write_xport],
)
@settings(max_examples=3)
@given(studies())
def test_statistical_formats_read_back(write, study):
    assert_same_counts(through_file(write, study), study)


def outcome(raw, large, **options):
    """Return the counts or the word "refused". Any other exception fails the test."""
    with patch.object(text_reader, "LARGE_FILE", large), suppress(cx.InputError):
        data = cx.load(io.BytesIO(raw), **options)
        assert (data.exposure > 0).all()
        assert (data.events.sum(axis=1) <= data.n).all()
        return data.groups, data.causes, data.events.tolist(), data.exposure.tolist()
    return "refused"


STARTS = [
    *(b"", b"\xff\xfe", b"\xef\xbb\xbf", b"\x1f\x8b", b"PK\x03\x04", b"PAR1\x15"),
    *(b"RDX3\nX\n", b"X\n\0\0\0\3", b"A\n3\n", b"\xfd7zXZ\0", b"time,status,group\n"),
]
PIECES = [
    *(bytes([byte]) for byte in b',;\t "\n\r\0\\.-+e#\xe4'),
    *(b"", b"NA", b"inf", b"1e999", b"True", b"\n\n", b",,\n", b"1,234", b"9" * 400),
]
VALID = b"id,time,status,group\n1,2.5,0,A\n2,3,1,A\n3,40,2,B\n4,5,0,B\n5,6,1,B\n"
DATED = b"start,end,status,group\n20.2.2020,1.3.2020 6:00,0,A\n1.1.2020,1.3.2020,1,B\n"
edits = st.lists(
    st.tuples(
        st.integers(0, 10**4),
        st.integers(0, 3),
        st.sampled_from(PIECES) | st.binary(max_size=3),
    ),
    min_size=1,
    max_size=3,
)


def edited(raw, changes):
    for place, length, piece in changes:
        start = place % len(raw)
        raw = raw[:start] + piece + raw[start + length :]
    return raw


@settings(max_examples=200)
@given(st.sampled_from(STARTS), st.binary(max_size=200), sizes)
def test_arbitrary_bytes_are_refused(start, rest, large):
    assert outcome(start + rest, large) == "refused"


@settings(max_examples=300)
@given(edits, st.booleans())
def test_damaged_text_reads_alike_in_small_and_large_files(changes, drop):
    raw = edited(VALID, changes)
    assert outcome(raw, 0, drop_missing=drop) == outcome(raw, 10**9, drop_missing=drop)


@settings(max_examples=30)
@given(edits)
def test_damaged_dates_read_alike_in_small_and_large_files(changes):
    raw, options = edited(DATED, changes), {"start": "start", "end": "end"}
    assert outcome(raw, 0, **options) == outcome(raw, 10**9, **options)


@pytest.mark.parametrize("name", ["rich.rds", "workspace.RData", "texts.xlsx"])
@settings(max_examples=20)
@given(edits)
def test_damaged_files_are_refused_or_unharmed(name, changes):
    raw = (Path(__file__).parent / "from_r" / name).read_bytes()
    assert outcome(edited(raw, changes), 0) in ("refused", outcome(raw, 0))
