from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def literal(tmp_path):
    """Copy the one-file example, with some of its text replaced."""

    def copy(*edits):
        source = (EXAMPLES / "literal.py").read_text(encoding="utf-8")
        for old, new in edits:
            assert source.count(old) == 1, old
            source = source.replace(old, new)
        path = tmp_path / "edited.py"
        path.write_text(source, encoding="utf-8")
        return path

    return copy
