"""Choose the groups to compare: in a table, or in finished data, with new names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from crsim_xval.data.containers import Data
from crsim_xval.data.labels import Labels, doubt_names, labels_of, tidy
from crsim_xval.data.options import Options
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
    present = labels.present()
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
        most = 2 if only_two else len(found)
        if not fewest <= len(found) == len(set(chosen)) <= most:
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


def relabelled(data: Data, **keywords: Any) -> Data:
    """Apply `cause_names`, `group_names` and `compare`, as `load` would."""
    options = Options(**keywords)
    groups, causes = labels_of(data.groups), labels_of(data.causes)
    table = Table({"group": groups.column})
    groups = groups.renamed(table, options, "group_names")
    if len(groups.names) < 2:
        raise InputError(f"{spell('group_names')} would merge the only two groups.")
    chosen = list(groups.codes)
    if options.compare is not None or options.group_names:
        chosen = choose_groups(table, groups, options.compare)
    order = np.argsort(groups.among(chosen))
    names, places = list(data.causes), causes.codes
    if options.cause_names:
        names, places = causes.renamed(table, options, "cause_names").in_order()
    recode = np.append(0, places + 1)

    def apply(data: Data) -> Data:
        samples = [replace(s, status=recode[s.status]) for s in data.samples or ()]
        return replace(
            data,
            groups=tuple(groups.names[index] for index in chosen),
            causes=tuple(names),
            n=data.n[order],
            events=data.events[order] @ np.eye(len(names), dtype=int)[places],
            exposure=data.exposure[order],
            samples=tuple(samples[at] for at in order) if samples else None,
            uncut=data.uncut and apply(data.uncut),
            notes=(*data.notes, *table.notes),
            is_ordered=data.is_ordered or options.compare is not None,
        )

    return apply(data)
