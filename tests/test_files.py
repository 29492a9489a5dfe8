import os
import signal
import stat
import subprocess
import sys

import pytest

from crsim_xval._files import atomic_path, check_writable
from crsim_xval.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="modes are POSIX's")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("old")
    os.utime(path, (0, 0))
    return path


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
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


def test_a_read_only_file_is_not_replaced(old):
    old.chmod(0o444)
    with pytest.raises(InputError, match="read-only"), atomic_path(old) as scratch:
        scratch.write_text("new")
    assert old.read_text() == "old"


def test_the_early_check_refuses_what_cannot_be_written_and_leaves_nothing(old):
    folder = old.parent
    for fine in (old, folder / "new.html", os.devnull):
        check_writable(fine)
    assert (list(folder.iterdir()), old.read_text()) == ([old], "old")
    old.chmod(0o444)
    (folder / "loop").symlink_to("loop")
    for path, words in {
        old: "read-only",
        folder: "is a folder",
        folder / "absent/new.html": "no folder",
        folder / ("long" * 100): "too long",
        folder / "loop": "symbolic links",
        "/dev/fd/987": "Bad file descriptor",
    }.items():
        with pytest.raises(InputError, match=words):
            check_writable(path)


def test_a_file_that_the_shell_appends_to_is_not_emptied(old):
    with old.open("a") as log:
        link = old.with_name("stdout")
        link.symlink_to(f"/dev/fd/{log.fileno()}")
        with atomic_path(link) as scratch:
            scratch.write_text(" new")
    assert old.read_text() == "old new"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize(
    ("redirection", "words"), [(">/dev/full", "No space left"), (">&-", "is closed")]
)
def test_a_standard_output_that_fails_gets_one_line(redirection, words):
    line = f'"$0" -m crsim_xval test --example fourD --margin 0.1 {redirection}'
    done = subprocess.run(
        ["sh", "-c", line, sys.executable], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert words in done.stderr


def test_sigterm_leaves_no_scratch_file_and_no_handler(cli, old, monkeypatch):
    def terminated(_):
        with atomic_path(old):
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("crsim_xval.cli.doctor.run", terminated)
    assert cli("doctor").status == 143
    assert list(old.parent.iterdir()) == [old]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
