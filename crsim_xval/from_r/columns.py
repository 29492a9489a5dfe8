"""Unpack the data frame that `pack` in the R package sends."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from crsim_xval.data.readers.r_objects import Vector

Packed = Mapping[str, Any]


def unpack_frame(names: Packed, columns: Sequence[Packed]) -> Vector:
    """Return the frame as `load` would find it in an R file."""
    attributes = {"names": _unpack(names), "class": Vector(lambda: ["data.frame"], {})}
    return Vector(lambda: [_unpack(column) for column in columns], attributes)


def _unpack(packed: Packed) -> Vector:
    def values() -> Any:
        numbers = np.frombuffer(packed["numbers"])
        if "texts" in packed:
            texts = packed["texts"].decode(errors="backslashreplace").split("\0")
            meanings = [None, *texts]
        elif packed["is_logical"]:
            meanings, numbers = [None, False, True], np.nan_to_num(numbers, nan=-1) + 1
        elif "integer64" in vector.attribute("class"):
            return numbers  # a negative one has the bits of a NaN
        else:
            return np.where(np.isnan(numbers), np.nan, numbers)  # R's NA signals
        return np.array(meanings, dtype=object)[np.nan_to_num(numbers).astype(int)]

    attributes = dict(packed["attributes"])  # an empty one arrives as a list
    vector = Vector(values, {name: _unpack(item) for name, item in attributes.items()})
    return vector
