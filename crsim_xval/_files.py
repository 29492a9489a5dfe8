"""Write files whole or not at all."""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from crsim_xval.errors import InputError

_MOST_LINKS = 40  # as Linux follows


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse, before any work is done, a path that `atomic_path` could not write."""
    target = Path(path)
    with _explained(path):
        if (descriptor := _descriptor(target)) is not None:
            os.write(descriptor, b"")
        elif not _is_stream(target):
            _scratch_beside(target.resolve()).unlink()


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` on success."""
    target = Path(path)
    with _explained(path):
        if (descriptor := _descriptor(target)) is not None:
            # Opening it anew would empty a file that the shell appends to.
            with tempfile.TemporaryDirectory() as folder:
                yield (scratch := Path(folder, target.name))
                with open(descriptor, "wb", closefd=False) as stream:
                    stream.write(scratch.read_bytes())
        elif _is_stream(target):
            yield target  # renaming onto a device or a pipe would destroy it
        else:
            target = target.resolve()
            scratch = _scratch_beside(target)
            try:
                yield scratch
                if target.exists():
                    _copy_permissions(target, scratch)
                scratch.replace(target)
            finally:
                scratch.unlink(missing_ok=True)


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another path."
        ) from error


def _descriptor(path: Path) -> int | None:
    """Return the open file that a name such as /dev/stdout or /dev/fd/3 stands for."""
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and path.parent.resolve() == Path("/dev/fd").resolve():
            return int(path.name)
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()


def _scratch_beside(target: Path) -> Path:
    """Make an empty file that may take the place of `target`."""
    if not target.parent.is_dir():
        raise InputError(
            f"There is no folder {str(target.parent)!r}. Create it, or choose another."
        )
    if target.is_dir():
        raise OSError("it is a folder")
    replacing = target.exists()
    # A rename asks only the folder's permission, and root's access ignores the mode.
    if replacing and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise OSError("it is read-only")
    scratch = target.parent / f".{secrets.token_hex(8)}{target.suffix}"
    scratch.touch(0o600 if replacing else 0o666, exist_ok=False)
    return scratch


def _copy_permissions(old: Path, new: Path) -> None:
    """Let no one read `new` who could not read `old`. If that fails, it stays ours."""
    with suppress(OSError):
        before = old.stat()
        if hasattr(os, "chown"):
            with suppress(OSError):
                os.chown(new, -1, before.st_gid)
                os.chown(new, before.st_uid, -1)  # only root may
        if new.stat().st_gid == before.st_gid:
            shutil.copystat(old, new)  # with any access control list
            os.utime(new)
        else:
            new.chmod(before.st_mode & 0o707)
