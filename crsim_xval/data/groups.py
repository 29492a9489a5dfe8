"""Choose the groups to compare."""

from collections.abc import Sequence

import numpy as np

from crsim_xval.data.labels import Labels, doubt_names, tidy
from crsim_xval.data.table import Table, quoted
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import Blank, spell


def choose_groups(
    table: Table,
    labels: Labels,
    compare: Sequence[object] | None,
    only_two: bool = True,
    fewest: int = 2,
) -> list[int]:
    """Return the indices in `labels` of the groups to compare, in order."""
    column = labels.column
    present = labels.present(slice(None))
    names = quoted(labels.names[index] for index in present)
    if compare is None:
        chosen = present
        if len(present) < fewest:
            count = f"only one group, {names}" if present else "only missing values"
            merged = [
                f" {w.message}" for w in table.warnings if w.code == "labels-merged"
            ]
            raise InputError(
                f"Column {column.name!r} has {count}, and the test compares two. Check "
                "the data, or choose another column with "
                f"{spell('group')}.{''.join(merged)}"
            )
        if len(present) > 2 and only_two:
            sizes = np.bincount(labels.codes + 1)[1:]
            rarest = min(present, key=sizes.__getitem__)
            raise InputError(
                f"Column {column.name!r} has {len(present):,} groups: {names}. The "
                f"smallest is in {table.where(labels.codes == rarest)}. Choose two "
                f"with {spell(compare=[Blank('A'), Blank('B')])}."
            )
    else:
        found = [labels.find(name) for name in compare]
        chosen = [index for index in found if index is not None]
        if not fewest <= len(found) == len(set(chosen)) or (
            only_two and len(found) > 2
        ):
            raise InputError(
                f"{spell('compare')} must name {'two' if fewest > 1 else 'one'}"
                f"{'' if only_two else ' or more'} different "
                f"groups, not {quoted(compare)}. The groups are {names}."
            )
    named = [tidy(name) for name in compare or ()]
    unnamed = [labels.names[i] for i in chosen if labels.names[i] not in named]
    doubt_names(table, column, unnamed)
    if others := [labels.names[index] for index in present if index not in chosen]:
        left_out = np.count_nonzero(~np.isin(labels.codes, [-1, *chosen]))
        table.notes.append(
            f"Left out, as not in the compared groups: {quoted(others)} "
            f"({left_out:,} of {len(labels.codes):,} rows)."
        )
    return chosen
