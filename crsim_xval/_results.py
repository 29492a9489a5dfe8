"""What every result shares: its JSON document and how it prints."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from crsim_xval._text import Block, as_html, as_text
from crsim_xval._version import __version__

if TYPE_CHECKING:
    import pandas as pd

# Marks a field that the package needs, and that is no part of the interface.
INTERNAL = {"internal": True}


@dataclass(frozen=True)
class Notice:
    """A warning: a stable code for programs, and a message for people."""

    code: str
    message: str


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ABC):
    """A frozen result. Its fields, bar the `INTERNAL` ones, are its JSON."""

    schema: int = 1
    version: str = __version__
    settings: Mapping[str, Any]
    seed: int | None
    warnings: tuple[Notice, ...]

    @abstractmethod
    def summary(self) -> "pd.DataFrame":
        """Return the main table."""

    @abstractmethod
    def blocks(self) -> list[Block]:
        """Describe the result, without its warnings, for people to read."""

    def advice(self) -> list[Block]:
        """Say what to do about the warnings."""
        return []

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON document. Numbers that are not finite become None."""
        document: dict[str, Any] = plain(self)
        return document

    def blocks_and_warnings(self) -> list[Block]:
        """Return all that prints."""
        notes = [f"Warning ({note.code}): {note.message}" for note in self.warnings]
        return [*self.blocks(), *notes, *self.advice()]

    def __repr__(self) -> str:
        return as_text(self.blocks_and_warnings())

    def _repr_html_(self) -> str:
        return as_html(self.blocks_and_warnings())


def plain(value: Any) -> Any:
    """Convert to the types of strict JSON."""
    if dataclasses.is_dataclass(value):
        names = (f.name for f in dataclasses.fields(value) if not f.metadata)
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
