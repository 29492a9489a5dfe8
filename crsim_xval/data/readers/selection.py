"""Decide what to read beside the chosen columns, for the guards on a table's shape."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from crsim_xval.data.limits import FIRST_ROWS, MAX_UNUSED
from crsim_xval.data.table import Column, Table
from crsim_xval.data.units import usual_unit

_MAX_KEYS = 3
_FRACTION_OR_DATE = r"\s*(-?\d*[.,]\d*[1-9]\d*|\d{4}-\d\d-\d\d.*)"


class Selection:
    """The chosen columns, and enough of the others to show what a row stands for.

    The first rows of an unused column do, unless it may hold ids or units: a second
    endpoint or study can begin anywhere.
    A reader reads the positions in `wanted`, and calls `table`.
    """

    def __init__(
        self,
        names: Sequence[str],
        positions: Mapping[str, int],
        first_rows: Callable[[int], pd.Series],
    ) -> None:
        self._names, self._positions = names, positions
        unused = [at for at in range(len(names)) if at not in positions.values()]
        self._heads: dict[int, Column] = {}
        for at in unused[:MAX_UNUSED]:
            # Whatever is wrong with a column that nobody asked for is no error.
            with suppress(Exception):
                head = first_rows(at).iloc[:FIRST_ROWS]
                pd.factorize(head)
                self._heads[at] = Column(names[at], head)
        self.keys = [at for at, head in self._heads.items() if _may_be_ids(head.values)]
        del self.keys[_MAX_KEYS:]
        self.keys += [at for at, head in self._heads.items() if _is_unit(head.values)]
        self.wanted = sorted({*positions.values(), *self.keys})

    def table(self, read: Callable[[int], Column], **details: Any) -> Table:
        """Return the table, given how to `read` the `wanted` column at a position."""
        columns = {at: read(at) for at in self.wanted}
        chosen = {role: columns[at] for role, at in self._positions.items()}
        table = Table(chosen, header=self._names, **details)
        unused = (columns.get(at, head) for at, head in self._heads.items())
        lengths = (len(table), min(len(table), FIRST_ROWS))
        table.unused = [column for column in unused if len(column.values) in lengths]
        return table


def _is_unit(head: pd.Series) -> bool:
    return len(head) == FIRST_ROWS and usual_unit(str(head.iloc[0])) is not None


def _may_be_ids(head: pd.Series) -> bool:
    return (
        len(head) == FIRST_ROWS
        and head.dtype.kind not in "Mm"
        and head.nunique() > 0.3 * FIRST_ROWS
        and not head.iloc[:20].astype(str).str.fullmatch(_FRACTION_OR_DATE).any()
    )
