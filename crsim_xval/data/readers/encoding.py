"""Turn text in any encoding into UTF-8."""

import re

from crsim_xval.data.table import Table
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

_WIDE_ENCODINGS = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"([^\0]\0){4}": "utf-16-le",  # with no byte-order mark
    rb"(\0[^\0]){4}": "utf-16-be",
}
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or f"\\x{byte:02x}"
    for byte in range(128, 256)
}


def as_utf8(raw: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """Convert to UTF-8, and tell whether the encoding had to be guessed."""
    evident = (name for start, name in _WIDE_ENCODINGS.items() if re.match(start, raw))
    encoding = encoding or next(evident, None)
    guessed = False
    if encoding or not raw.isascii():
        try:
            text = raw.decode(encoding or "utf-8")
            raw = text.replace("\ufeff", "").encode()
        except (LookupError, ValueError) as error:
            if encoding:
                raise InputError(
                    f"The file cannot be decoded as {encoding!r} ({error}). Give its "
                    f"encoding with {spell('encoding')}, such as utf-8, cp1252 or "
                    "cp1251."
                ) from error
            # Byte by byte, since a UTF-8 file may have had one line edited elsewhere.
            text = raw.decode("utf-8", "surrogateescape").replace("\ufeff", "")
            raw, guessed = text.translate(_WINDOWS_1252).encode(), True
    if b"\0" in raw:  # padding of fixed-width exports
        raw = raw.replace(b"\0", b" ")
    return raw.removesuffix(b"\x1a"), guessed


def doubt_encoding(table: Table) -> None:
    """Warn of a guessed encoding if it affects any value that was read."""
    for column in table.columns.values():
        foreign = (v for v in column.values.unique() if not str(v).isascii())
        if label := next(foreign, None):
            table.warn(
                "encoding-guessed",
                f"The file is not UTF-8 and was read as Windows-1252. If {label!r} "
                f"looks wrong, give the file's encoding with {spell('encoding')}.",
            )
            return
