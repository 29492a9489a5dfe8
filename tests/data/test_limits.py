"""The stated limits."""

import gzip
import io
from pathlib import Path

import pytest

import crsim_xval as cx
from crsim_xval import InputError
from crsim_xval._arguments import MAX_RESAMPLES
from crsim_xval.data import limits
from crsim_xval.data.readers import bulk, text


def with_causes(count):
    rows = (f"1,{status},{'AB'[status % 2]}\n" for status in range(count + 1))
    return "time,status,group\n" + "".join(rows)


def test_the_manual_states_them():
    page = (Path(__file__).parents[2] / "docs" / "data.md").read_text("utf-8")
    stated = [value for name, value in vars(limits).items() if name.startswith("MAX_")]
    for value in (*stated, MAX_RESAMPLES):
        assert f"| {value:,} |" in page


def test_causes(read):
    assert len(read(with_causes(limits.MAX_CAUSES)).causes) == limits.MAX_CAUSES
    for count in (limits.MAX_CAUSES + 1, 300):
        with pytest.raises(InputError, match=r"probably the wrong column.*--status"):
            read(with_causes(count))


def test_a_wrong_column_is_refused_before_a_large_file_is_parsed(monkeypatch):
    monkeypatch.setattr(text, "LARGE_FILE", 0)
    monkeypatch.delattr(bulk, "pd")
    with pytest.raises(InputError, match="probably the wrong column"):
        cx.load(io.StringIO(with_causes(limits.MAX_LABELS)))


def test_rows(text, frame, read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 11)
    assert read(text).n.sum() == 11
    monkeypatch.setattr(limits, "MAX_ROWS", 10)
    for contents in (text, frame.to_parquet()):
        with pytest.raises(InputError, match="limit of 10 rows"):
            read(contents)
    with pytest.raises(InputError, match="limit of 10 rows"):
        cx.load(frame)


def test_size_counts_after_decompression(text, frame, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    padded = (text + "\n" * 10_000).encode()
    (tmp_path / "a.csv").write_bytes(padded)
    (tmp_path / "a.gz").write_bytes(gzip.compress(padded))
    frame.to_excel(tmp_path / "a.xlsx")
    for path in tmp_path.iterdir():
        assert (path.stat().st_size < 10_000) == (path.suffix != ".csv")
        with pytest.raises(InputError, match="limit of 10,000 bytes"):
            cx.load(path)


def test_line_length(read):
    with pytest.raises(InputError, match="line exceeds the limit"):
        read("a," * limits.MAX_LINE)
