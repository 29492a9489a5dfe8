"""A next step that runs as printed."""

from dataclasses import dataclass, field

from crsim_xval._results import INTERNAL
from crsim_xval._text import Block, Table
from crsim_xval.messages.doors import (
    DOOR,
    Blank,
    Options,
    Source,
    shortened,
    spell_call,
)


@dataclass(frozen=True)
class Remedy:
    """An analysis that suits the data, or the question, better.

    Attributes
    ----------
    reason : str
        Why it is suggested.
    options : mapping
        Keywords for `similarity_test`, or for the function that gave the remedy.
    command : str
        The same for a shell, or in R for R. M is the margin, if `options` has none.
    """

    reason: str
    options: Options
    command: str
    call: str = field(metadata=INTERNAL)  # for the door by which the user came
    unit: str = field(metadata=INTERNAL)  # of the margin

    @classmethod
    def of(
        cls,
        command: str,
        source: Source | None,
        reason: str,
        options: Options,
        unit: str,
    ) -> "Remedy":
        """Write out `command` with `options`, for the data of `source`."""
        whole = shortened({**options, "margin": options.get("margin", Blank("M"))})
        stored = DOOR.get().stored(command, whole, source)
        return cls(reason, options, stored, spell_call(command, whole, source), unit)

    def blocks(self) -> list[Block]:
        """Give the call in a table, so that it stays on one line."""
        unit = self.unit.removeprefix("as ")
        margin = "the margin is" if "margin" in self.options else "M is your margin,"
        return [
            self.reason,
            Table([f"Run next ({margin} {unit}):"], [[self.call]]),
        ]
