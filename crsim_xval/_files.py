"""Write files whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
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
            scratch.touch(exist_ok=False)
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another path."
        ) from error
