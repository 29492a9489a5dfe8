"""Being installed must not disturb anyone else's pytest."""

import subprocess
import sys
from pathlib import Path

import crsim_xval

# pytest 6 has none of these names. A later pytest's own plugins may need them to load.
THEIR_RUN = """
import sys, crsim_xval, pytest
from _pytest.config import default_plugins
for name in default_plugins: __import__("_pytest." + name)
del pytest.Config, pytest.Metafunc, pytest.FixtureRequest
sys.path[:0] = ["site"]
import importlib.metadata as metadata
metadata.distributions = lambda: [metadata.Distribution.at("site/guest.dist-info")]
sys.exit(pytest.main(["-q", "--strict-markers", "-p", "no:cacheprovider"]))
"""


def test_an_old_pytest_that_starts_after_our_import_runs_in_silence(tmp_path):
    files = {
        "site/guest.dist-info/METADATA": "Name: crsim-xval\nVersion: 0",
        "site/guest.dist-info/RECORD": "crsim_xval/__init__.py,,",
        "site/guest.dist-info/entry_points.txt": "[pytest11]\n"
        "crsim_xval = crsim_xval.xval.pytest_plugin",
        "site/crsim_xval/__init__.py": "",  # a record of a missing file is skipped
        "test_theirs.py": "import pytest\n@pytest.mark.crsim_xval\ndef test_a(): pass",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    home = str(Path(crsim_xval.__file__).parents[1])
    code = f"import sys; sys.path[:0] = [{home!r}]{THEIR_RUN}"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "1 passed in" in done.stdout
