"""What files store beside their values: labels, layout, members and durations."""

import io
import locale
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import crsim_xval as cx
from crsim_xval import InputError


@pytest.fixture
def written(tmp_path):
    def write(kind, frame, **options):
        getattr(pyreadstat, f"write_{kind}")(frame, tmp_path / "file", **options)
        return io.BytesIO((tmp_path / "file").read_bytes())

    return write


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_a_labelled_time_is_doubted(kind, frame, written):
    frame.loc[[1, 6], "time"] = 9999
    labels = {"time": {9999: "Missing", 9998: "Refused"}}
    (warning,) = cx.load(written(kind, frame, variable_value_labels=labels)).warnings
    assert "('9999: Missing') count as real ones in rows 2 and 7 " in warning.message


def test_a_labelled_day_number_is_doubted(frame, written):
    dated = frame.assign(a=0, b=frame["time"].replace(10, 9999))
    file = written("sav", dated, variable_value_labels={"b": {9999: "Unknown"}})
    data = cx.load(file, start="a", end="b", date_format="days")
    assert [warning.code for warning in data.warnings] == ["labelled-number"]


@pytest.mark.parametrize("labels", [{1: "A", 2: "B", 3: "B"}, {1: "0", 3: "2"}])
def test_codes_that_share_a_name_are_pooled_with_a_warning(labels, frame, written):
    coded = frame.assign(group=[1] * 5 + [2] * 4 + [3] * 2)
    data = cx.load(written("dta", coded, variable_value_labels={"group": labels}))
    assert data.n.tolist() == [5, 6]
    assert "the codes '2' and '3' are read as one" in data.warnings[0].message


@pytest.mark.parametrize(
    ("kind", "form", "day"),
    [
        ("sav", "DTIME11", 86_400),
        ("xport", "TIME8.", 86_400),
        ("dta", "%tcHH:MM", 864e5),
    ],
)
def test_a_duration_keeps_its_days(kind, form, day, frame, written, assert_trial):
    frame["time"] *= day
    data = cx.load(written(kind, frame, variable_format={"time": form}))
    assert_trial(data)
    assert "Time is in days." in data.notes


@pytest.mark.parametrize(("version", "name"), [(5, "FINAL"), (8, "FINAL_ANALYSIS")])
def test_a_choice_of_sas_data_set(version, name, frame, written, assert_trial):
    def member(frame, name):
        options = {"table_name": name, "file_format_version": version}
        return written("xport", frame, **options).read()

    interim, final = member(frame[:7], "INTERIM"), member(frame, name)
    both = interim + final[240:]  # the library's header is three records
    with pytest.raises(InputError, match=f"'INTERIM' and '{name}' with --sheet"):
        cx.load(io.BytesIO(both))
    assert_trial(cx.load(io.BytesIO(both), sheet=name.lower()))
    with pytest.raises(InputError, match=f"holds '{name}' and '{name} 2'"):
        cx.load(io.BytesIO(final + final), sheet="other")


def workbook(rows, merged=(), hidden=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    for row in hidden:
        sheet.row_dimensions[row].hidden = True
    book.save(file)
    return io.BytesIO(file.getvalue())


@pytest.fixture
def rows(frame):
    return [list(frame), *frame.to_numpy().tolist()]


def test_hidden_rows_count_and_are_counted(rows, assert_trial):
    data = cx.load(workbook([["A title"], *rows], hidden=[1, 4, 9, 13, 20]))
    assert_trial(data)
    assert "Hidden rows count like the others (3 of 11)" in data.notes[0]
    assert "Hidden" not in str(cx.load(workbook(rows)).notes)


def test_a_merged_cell_holds_for_its_rows_and_no_others(rows, assert_trial):
    rows.insert(8, [])  # a gap within group B
    merged = ["C2:D6", "C7:C13", "A3:A4", "B11:B12", "F2:F3"]
    assert_trial(cx.load(workbook(rows, merged)))
    rows[3][2] = None
    with pytest.raises(InputError, match=r"'group' in row 4\."):
        cx.load(workbook(rows, ["C2:C3"]))


def test_a_subject_merged_over_two_rows_is_one_subject(rows, assert_trial):
    rows.insert(2, [None, None, None, "a second remark"])
    data = cx.load(workbook(rows, ["A2:A3", "B2:B3", "C2:C7"]))
    assert_trial(data, warnings=["merged-rows"])


@pytest.mark.parametrize("kind", ["int32", "Int64", "float64", "category", "csv"])
def test_rs_integer_na_is_missing(kind):
    status = np.array([0, -(2**31), 1, 1], dtype=np.int32)
    frame = pd.DataFrame({"time": 1, "status": status, "group": list("AABB")})
    source = (
        io.StringIO(frame.to_csv(index=False))
        if kind == "csv"
        else frame.astype({"status": kind})
    )
    with pytest.raises(InputError, match=r"missing: 'status' in (row 2|line 3)"):
        cx.load(source)


@pytest.mark.skipif(not shutil.which("localedef"), reason="makes a German locale")
def test_english_months_in_a_german_locale(tmp_path, monkeypatch):
    command = ["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"]
    if subprocess.run(command, capture_output=True).returncode:
        pytest.skip("the sources of locales are not installed")
    monkeypatch.setenv("LOCPATH", str(tmp_path))
    dates = {"a": ["05 Mar 2020"] * 2, "b": ["5 May 2020", "05 DEC 2020"]}
    columns = dates | {"status": [0, 1], "group": ["A", "B"]}
    before = locale.setlocale(locale.LC_TIME)
    locale.setlocale(locale.LC_TIME, "de_DE")
    try:
        assert cx.load(columns, start="a", end="b").exposure.tolist() == [61, 275]
    finally:
        locale.setlocale(locale.LC_TIME, before)
