"""One made-up trial, which every test here writes in some other form.

Group A: 2.5 + 4 + 4 + 7.25 + 10 = 27.75, with one death and two relapses.
Group B: 1 + 3.5 + 6 + 8 + 12 + 12 = 42.5, with three deaths and one relapse.
"""

import io

import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval.data.readers import text as text_reader
from crsim_xval.messages.doors import SHELL, entered_by

TEXT = """\
time,status,group
2.5,relapse,A
4,death,A
4,censored,A
7.25,relapse,A
10,censored,A
1,death,B
3.5,censored,B
6,relapse,B
8,death,B
12,death,B
12,censored,B
"""


@pytest.fixture(autouse=True)
def advice_as_flags():
    """Spell advice as the command does."""
    with entered_by(SHELL):
        yield


@pytest.fixture
def text():
    return TEXT


@pytest.fixture
def frame():
    return pd.read_csv(io.StringIO(TEXT))


@pytest.fixture(params=["small", "large"])
def read(request, monkeypatch):
    """Load a file's contents, both as a small file is read and as a large one is."""
    if request.param == "large":
        monkeypatch.setattr(text_reader, "LARGE_FILE", 0)

    def load(contents, **options):
        raw = contents.encode() if isinstance(contents, str) else contents
        return cx.load(io.BytesIO(raw), **options)

    return load


@pytest.fixture
def assert_trial():
    """Assert the trial's counts, and that it came with no other warnings."""

    def check(
        data, *, causes=("death", "relapse"), groups=("A", "B"), unit=1, warnings=()
    ):
        assert (data.groups, data.causes) == (groups, causes)
        assert data.n.tolist() == [5, 6]
        assert data.events.tolist() == [[1, 2], [3, 1]]
        assert data.exposure.tolist() == [27.75 * unit, 42.5 * unit]
        assert {warning.code for warning in data.warnings} == set(warnings)

    return check
