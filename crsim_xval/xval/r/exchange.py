"""Nested lists as bytes, which ``bridge.R`` reads and writes too.

Both bridges carry the same bytes, so they cannot differ in how they convert. Doubles
cross exactly, and data never becomes R source. Each value is its kind and its length,
as little-endian 32-bit integers, and then its contents.
"""

import io
import numbers
import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

NULL, NUMBERS, TEXT, LIST, NAMED_LIST = range(5)
_HEADER = struct.Struct("<ii")


def encode(value: Any) -> bytes:
    """Write `value`. A list of numbers or of strings becomes an R vector."""
    return b"".join(_pieces(value))


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, str | numbers.Real):
        value = [value]
    if value is None:
        yield _HEADER.pack(NULL, 0)
    elif isinstance(value, Mapping):
        yield _HEADER.pack(NAMED_LIST, len(value))
        for name, item in value.items():
            yield _string(name)
            yield from _pieces(item)
    elif not value or isinstance(value[0], numbers.Real):
        yield _HEADER.pack(NUMBERS, len(value))
        yield np.asarray(value, dtype="<f8").tobytes()
    elif isinstance(value[0], str):
        yield _HEADER.pack(TEXT, len(value))
        yield from map(_string, value)
    else:
        yield _HEADER.pack(LIST, len(value))
        for item in value:
            yield from _pieces(item)


def _string(text: str) -> bytes:
    content = text.encode(errors="surrogateescape")
    return struct.pack("<i", len(content)) + content


def decode(content: bytes) -> Any:
    """Read a value. R has no scalars, so a vector of length 1 becomes one."""
    return _read(io.BytesIO(content))


def _read(stream: io.BytesIO) -> Any:
    kind, length = _HEADER.unpack(stream.read(_HEADER.size))
    if kind == NULL:
        return None
    if kind == NAMED_LIST:
        return {_read_string(stream): _read(stream) for _ in range(length)}
    if kind == LIST:
        return [_read(stream) for _ in range(length)]
    if kind == NUMBERS:
        vector = np.frombuffer(stream.read(8 * length), dtype="<f8").tolist()
    else:
        vector = [_read_string(stream) for _ in range(length)]
    return vector[0] if length == 1 else vector


def _read_string(stream: io.BytesIO) -> str:
    (size,) = struct.unpack("<i", stream.read(4))
    return stream.read(size).decode(errors="replace")
