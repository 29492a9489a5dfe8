import os
import stat
import sys

import pytest

from crsim_xval._files import atomic_path

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="modes are POSIX's")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("old")
    os.utime(path, (0, 0))
    return path


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o444])
def test_a_replaced_file_keeps_its_mode_and_is_private_until_then(old, mode):
    old.chmod(mode)
    with atomic_path(old) as scratch:
        scratch.write_text("new")
        assert mode_of(scratch) == 0o600
    assert (old.read_text(), mode_of(old)) == ("new", mode)
    assert old.stat().st_mtime > 0


def test_a_new_file_has_the_usual_mode(old):
    with atomic_path(old.with_name("new")) as scratch:
        scratch.write_text("new")
    assert mode_of(old.with_name("new")) == mode_of(old)


def test_a_groups_rights_pass_to_no_other_group(old, monkeypatch):
    group = min({*os.getgroups(), 54321} - {old.stat().st_gid})
    try:
        os.chown(old, -1, group)
    except OSError:
        pytest.skip("needs a second group")
    old.chmod(0o640)
    with atomic_path(old):
        pass
    assert (old.stat().st_gid, mode_of(old)) == (group, 0o640)

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    with atomic_path(old):
        pass
    assert mode_of(old) == 0o600
