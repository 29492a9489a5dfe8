"""Files that R wrote (see from_r/write.R), workbooks and Parquet."""

import gzip
import io
import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

import crsim_xval as cx
from crsim_xval import InputError

FROM_R = Path(__file__).parent / "from_r"
CAUSES = ("death", "Rückfall")
TYPED = [
    *("rich.rds", "extended.csv", "labelled.rds", "texts.xlsx"),
    *("labelled.sav", "labelled.dta", "texts.xpt", "texts.sas7bdat"),
]
PLAIN = [
    *("write_csv.csv", "write_table.txt", "write_table_bare.txt", "utf16.csv"),
    *("print.txt", "readr.csv", "fwrite.csv.gz", "version2.rds", "ascii.rds"),
    *("tibble.rds", "data_table.rds", "surv.rds", "workspace.RData", "labelled.zsav"),
]


@pytest.mark.parametrize("name", PLAIN)
def test_what_r_writes(name, assert_trial):
    assert_trial(cx.load(FROM_R / name), causes=CAUSES)


def test_write_csv2_in_latin1(assert_trial):
    data = cx.load(FROM_R / "write_csv2.csv")
    assert_trial(data, causes=CAUSES, warnings=["encoding-guessed"])


@pytest.mark.parametrize("name", TYPED)
def test_labels_dates_and_a_region_called_na(name, assert_trial):
    data = cx.load(
        FROM_R / name, start="surgery", end="seen", group="region", compare=["EU", "NA"]
    )
    assert_trial(data, causes=CAUSES, groups=("EU", "NA"), unit=4)


@pytest.mark.parametrize("name", TYPED)
def test_missing_stays_missing(name):
    data = cx.load(
        FROM_R / name, time="time_gap", status="status_gap", drop_missing=True
    )
    assert (data.groups, data.causes) == (("A", "B"), CAUSES)
    assert data.events.tolist() == [[0, 2], [3, 1]]
    assert data.exposure.tolist() == [27.75 - 4, 42.5 - 3.5]


@pytest.mark.parametrize(
    ("options", "row"),
    [
        ({"status": "code_gap"}, 7),
        ({"status": "text_gap"}, 7),
        ({"group": "region_gap"}, 7),
        ({"events": ["died_gap"]}, 7),
        ({"time": "long"}, 2),
    ],
)
def test_rs_kinds_of_na(options, row):
    with pytest.raises(InputError, match=f"missing: .* in row {row} "):
        cx.load(FROM_R / "rich.rds", **options)


def test_rs_kinds_of_time(assert_trial):
    path = FROM_R / "rich.rds"
    weeks = cx.load(path, time="weeks")
    assert_trial(weeks, causes=CAUSES)
    assert "Time is in weeks." in weeks.notes
    assert_trial(cx.load(path, start="admitted", end="left"), causes=CAUSES)
    assert cx.load(path, time="sequence").exposure.tolist() == [15, 51]
    long = cx.load(path, time="long", drop_missing=True)
    assert long.exposure.tolist() == [111 - 16, 170]


def test_a_choice_of_data_frame():
    path = FROM_R / "two_frames.RData"
    with pytest.raises(InputError, match="'first_ten' and 'trial' with --sheet"):
        cx.load(path)
    assert cx.load(path, sheet="first_ten").n.tolist() == [5, 5]
    with pytest.raises(InputError, match="holds no data frame"):
        cx.load(FROM_R / "vector.rds")


def test_a_choice_of_sheet(frame, tmp_path, assert_trial):
    path = tmp_path / "trial.xlsx"
    with pd.ExcelWriter(path) as book:
        frame[:7].to_excel(book, sheet_name="Interim")
        frame.to_excel(book, sheet_name="Final", startrow=2, startcol=1)
    with pytest.raises(InputError, match="'Interim' and 'Final' with --sheet"):
        cx.load(path)
    with pytest.raises(InputError, match="no sheet 'Last'"):
        cx.load(path, sheet="Last")
    assert_trial(cx.load(path, sheet="final"))


def test_a_workbooks_own_row_numbers():
    with pytest.raises(InputError, match=r"'time_gap' in row 5\."):
        cx.load(FROM_R / "texts.xlsx", time="time_gap")


def test_parquet(frame, assert_trial):
    typed = frame.assign(time=pd.to_timedelta(frame["time"], unit="D"))
    raw = typed.astype({"status": "category"}).set_index("group").to_parquet()
    assert_trial(cx.load(io.BytesIO(raw)))


@pytest.mark.parametrize(
    ("labels", "causes", "codes"),
    [
        ({0: "alive", 1: "death"}, ("death",), []),
        ({0: "death", 1: "censored"}, ("death",), []),
        ({0: "Tod", 1: "am Leben"}, ("am Leben",), ["doubtful-censoring"]),
    ],
)
def test_a_value_label_on_zero(labels, causes, codes, tmp_path):
    frame = pd.DataFrame({"time": [1, 2], "status": [0, 1], "group": ["A", "B"]})
    path = tmp_path / "trial.sav"
    pyreadstat.write_sav(frame, path, variable_value_labels={"status": labels})
    data = cx.load(path)
    assert (data.causes, [warning.code for warning in data.warnings]) == (causes, codes)


@pytest.mark.parametrize("name", [name for name in TYPED if name != "extended.csv"])
def test_a_file_cut_short(name):
    raw = (FROM_R / name).read_bytes()
    with pytest.raises(InputError, match="again"):
        cx.load(io.BytesIO(raw[: len(raw) * 7 // 8]))


def test_a_file_that_crashes_its_library():
    raw = bytearray((FROM_R / "labelled.zsav").read_bytes())
    raw[404] = 202  # pyreadstat 1.3.8 ends in a segmentation fault on this
    with pytest.raises(InputError, match="begins like an SPSS file"):
        cx.load(io.BytesIO(raw))


def test_an_old_workbook():
    with pytest.raises(InputError, match="Save it as xlsx"):
        cx.load(io.BytesIO(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"))


@pytest.mark.parametrize(
    ("name", "library"),
    [
        ("rich.rds", "rdata.parser"),
        ("texts.xlsx", "openpyxl"),
        ("labelled.sav", "pyreadstat"),
    ],
)
def test_without_the_extra(name, library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(cx.MissingDependencyError, match=r"pip install.*formats"):
        cx.load(FROM_R / name)


@pytest.mark.parametrize("compression", ["uncompressed", "lz4", "zstd"])
def test_feather(frame, tmp_path, assert_trial, compression):
    frame.to_feather(path := tmp_path / "trial", compression=compression)
    assert_trial(cx.load(path))


def test_spss_portable(frame, tmp_path, assert_trial):
    pyreadstat.write_por(frame, path := tmp_path / "trial")
    assert_trial(cx.load(path))
    path.write_bytes(path.read_bytes()[:520])
    with pytest.raises(InputError, match="an SPSS portable file"):
        cx.load(path)


def test_zstd(text, read, assert_trial):
    rds = gzip.decompress((FROM_R / "data_table.rds").read_bytes())
    assert_trial(read(pa.compress(rds, "zstd", asbytes=True)), causes=CAUSES)
    packed = pa.compress(text.encode(), "zstd", asbytes=True)
    assert_trial(read(packed))
    with pytest.raises(InputError, match="cut short"):
        read(packed[:-9])
