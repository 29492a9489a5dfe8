"""Write files whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from crsim_xval.errors import InputError


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` on success."""
    target = Path(path)
    try:
        if target.is_char_device() or target.is_fifo():
            yield target  # renaming onto a device or a pipe would destroy it
            return
        target = target.resolve()
        scratch = target.parent / f".{secrets.token_hex(8)}{target.suffix}"
        try:
            replacing = target.exists()
            scratch.touch(0o600 if replacing else 0o666, exist_ok=False)
            yield scratch
            if replacing:
                _copy_permissions(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another path."
        ) from error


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
