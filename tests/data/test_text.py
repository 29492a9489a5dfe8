"""Separated text, however it was saved."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import pytest

import crsim_xval as cx
from crsim_xval import InputError
from crsim_xval.data.readers import text as text_reader

REWRITES = {
    "clean": lambda t: t,
    "semicolons": lambda t: t.replace(",", ";"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "tabs": lambda t: t.replace(",", "\t"),
    "tabs and decimal commas": lambda t: t.replace(",", "\t").replace(".", ","),
    "bars": lambda t: t.replace(",", "|"),
    "spaces": lambda t: t.replace(",", " "),
    "aligned": lambda t: t.replace(",", "    ").replace("\n", " \n  "),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "cr cr lf": lambda t: t.replace("\n", "\r\r\n"),
    "mixed line ends": lambda t: t.replace("A\n", "A\r\n").replace("B\n", "B\r"),
    "no last line end": str.rstrip,
    "title": lambda t: 'Trial "7, by time and group\n,,\nexported 1.2.2020,,\n' + t,
    "excel's sep line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "commented header": lambda t: "# " + t,
    "empty rows": lambda t: t.replace("A\n", "A\n\n,,\n") + ",,\n \n",
    "stray spaces": lambda t: t.replace(",", " , ").replace("\n", "\xa0\n"),
    "header case": lambda t: t.replace("time,status,group", " Time ,STATUS,Group"),
    "empty columns": lambda t: t.replace("\n", ",,\n"),
    "empty column with no name": lambda t: t.replace("\n", ",\n").replace(
        "p,\n", "p\n"
    ),
    "joined files": lambda t: t.replace("1,death", "time,status,group\n1,death"),
    "exponents": lambda t: t.replace("10,", "1e+01,").replace("2.5", "2.5E0"),
    "quoted decimal commas": lambda t: (
        t.replace("2.5", '"2,5"').replace("7.25", '"7,25"').replace("3.5", '"3,5"')
    ),
}


@pytest.mark.parametrize("form", REWRITES)
def test_forms_of_text(form, text, read, assert_trial):
    assert_trial(read(REWRITES[form](text)))


@pytest.mark.parametrize(
    "options",
    [{}, {"quoting": csv.QUOTE_ALL}, {"sep": " "}, {"sep": ";", "decimal": ","}],
)
def test_what_pandas_writes(options, frame, read, assert_trial):
    frame["remark"] = ['said "no"', "two\nlines", "a, b; c", *"xxxxxxxx"]
    assert_trial(read(frame.to_csv(index_label="row", **options)))
    assert_trial(read(frame.to_csv(index=False, **options)))


def test_a_large_clean_file_goes_to_pandas(text, monkeypatch, assert_trial):
    monkeypatch.setattr(text_reader, "LARGE_FILE", 0)
    monkeypatch.delattr(text_reader.cells, "collect")
    assert_trial(cx.load(io.StringIO(text)))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode(encoding, text, read, assert_trial):
    raw = text.replace("relapse", "再発").encode(encoding)
    assert_trial(read(raw), causes=("death", "再発"))


def test_a_german_excel_export(text, read, assert_trial):
    rows = text.partition("\n")[2].replace(",", ";").replace(".", ",")
    rows = rows.replace("relapse", "Rückfall").replace("censored", "lebt")
    raw = f"Studie;;\n;;\nTage;Größe;Arm\n{rows};;\n".replace("\n", "\r\n")
    data = read(
        raw.encode("cp1252"), time="tage", status="größe", group="arm", censored="lebt"
    )
    assert_trial(data, causes=("death", "Rückfall"), warnings=["encoding-guessed"])


def test_another_code_page_is_doubted_until_named(text, read, assert_trial):
    raw = text.replace("relapse", "рецидив").encode("cp1251")
    (warning,) = read(raw).warnings
    assert "--encoding" in warning.message
    assert_trial(read(raw, encoding="cp1251"), causes=("death", "рецидив"))
    with pytest.raises(InputError, match="cannot be decoded as 'utf-8'"):
        read(raw, encoding="utf-8")


def zipped(raw):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("trial.csv", raw)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed(pack, text, read, assert_trial):
    assert_trial(read(pack(text.encode())))
    with pytest.raises(InputError, match="damaged or cut short"):
        read(pack(text.encode())[:-9])


@pytest.mark.parametrize(
    ("first", "second", "options", "times"),
    [
        ("1.095", "2.5", {}, [1.095, 2.5]),
        ("1.095", "2,5", {"decimal": ","}, [1095, 2.5]),
        ("1.095", "365", {"decimal": "."}, [1.095, 365]),
        ("1,095", "365", {"decimal": "."}, [1095, 365]),
        ("1,095.5", "3", {}, [1095.5, 3]),
        ("1.095,5", "3", {}, [1095.5, 3]),
        ("1\xa0095,5", "3", {}, [1095.5, 3]),
        ("1'095", "3", {}, [1095, 3]),
        ("1 days 12:00:00", "3 days", {}, [1.5, 3]),
    ],
)
def test_numbers(first, second, options, times, read):
    data = read(f"time;status;group\n{first};0;A\n{second};1;B\n", **options)
    assert data.exposure.tolist() == times


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("time;status;group\n1.095;0;A\n365;1;B", "line 2.*thousands.*--decimal"),
        ("time,status,group\n1.095,0,A\n365,1,B", "line 2.*thousands.*--decimal"),
        ("time;status;group\n1.5;0;A\n2,5;1;B", "'2,5' in line 3.*--decimal"),
        ("time,status,group\n1_0,0,A\n2,1,B", "'1_0' in line 2.*not a number"),
        ("time,status,group\ndays,-,-\n1,0,A\n2,1,B", "line 2.*units"),
        ("time,status,group\n1,0,A\n>2,1,B", "'>2' in line 3"),
        ("time,status,group\n2020-01-05,0,A\n2,1,B", "--start and --end"),
        ("time,status,group\n1,0,A\n2,5,1,B", "3 fields in line 3.*decimal comma"),
        ("group,status,time\nA,0,1,5\nB,1,2,5", "3 fields in line 2"),
        ("time,status,group\n1,0,A\n2,1,B\n3,1", "3 fields in line 4"),
        ('time,status,group,x\n1,0,A,\n2,1,B,"a\n3,1,B,\n4,1,B,', "quote.*line 3"),
        ("1,0,A\ntime,status,group\n2,1,B", "data above the column names"),
        ("days,status,arm\n1,0,A", "no column 'time'.*'days', 'status' and 'arm'"),
        ("Title\ndays;status;arm\n1,5;0;A", "are 'days', 'status' and 'arm'"),
        ("time,Time,status,group\n1,1,0,A", "2 columns could be 'time'"),
        ("time,status,group\n", "no rows"),
        (" \n", "empty"),
        ("\x01\x02\x03", "neither text nor"),
    ],
)
def test_refusals(contents, message, read):
    with pytest.raises(InputError, match=message):
        read(contents)


def test_line_numbers_count_titles_blank_lines_and_line_breaks(read):
    contents = 'Title\n\ntime,status,group,x\n1,0,A,"a\nb"\n\n-2,1,B,\n'
    with pytest.raises(InputError, match="negative in line 7"):
        read(contents)
    with pytest.raises(InputError, match="negative in line 5"):
        read("Title\n\ntime,status,group\n1,0,A\n-2,1,B\n")


@pytest.mark.parametrize(
    "contents",
    [
        "time,status,group\n1,5,0,A\n2,5,1,B\n",  # 1,5 and 2,5 might be the times
        "time status group\n7 5 0 A\n3 5 1 B\n",
    ],
)
def test_row_names_that_could_be_data_are_doubted(contents, read):
    assert [warning.code for warning in read(contents).warnings] == [
        "row-names-assumed"
    ]


def test_a_stated_separator(text, read, assert_trial):
    assert_trial(read(text.replace(",", ":"), sep=":"))
    assert_trial(read(text.replace(",", "\t"), sep="tab"))
    with pytest.raises(InputError, match="--sep must be"):
        read(text, sep="::")


def test_paths_and_open_files(text, tmp_path, assert_trial):
    path = tmp_path / "моя study.XLSX"  # the contents count, not the name
    path.write_text(text)
    assert_trial(cx.load(path))
    assert_trial(cx.load(str(path)))
    with path.open() as file:
        assert_trial(cx.load(file))
    with pytest.raises(InputError, match="--encoding does not apply"):
        cx.load(io.StringIO(text), encoding="cp1252")
    for wrong in (tmp_path, tmp_path / "absent.csv", "nul\0", ""):
        with pytest.raises(InputError, match="Cannot read"):
            cx.load(wrong)
