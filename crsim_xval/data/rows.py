"""Which rows of a table count, and how much."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval._text import listing
from crsim_xval.data.columns import WHERE
from crsim_xval.data.labels import Labels, read_labels, tidy
from crsim_xval.data.limits import check_rows
from crsim_xval.data.numerals import read_numbers
from crsim_xval.data.options import Options
from crsim_xval.data.subjects import Records
from crsim_xval.data.table import Column, Table, quoted
from crsim_xval.data.times import emptied
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell


def select(table: Table, options: Options) -> Table:
    """Keep the rows that `where` asks for, and that stand for someone."""
    if options.where:
        wanted = zip(table.numbered(WHERE), options.where.values(), strict=True)
        matches = [_matches(table, column, values) for column, values in wanted]
        rows = np.all([rows for rows, _ in matches], axis=0)
        conditions = listing(condition for _, condition in matches)
        if not rows.any():
            raise InputError(
                f"There is no row where {conditions}. Check {spell('where')}."
            )
        table.notes.append(
            f"Kept are the {rows.sum():,} of {len(table):,} rows where {conditions}."
        )
        table = table.take(rows)
    if column := table.columns.get("frequency"):
        # The expanded table would not have these rows, nor a name that only they hold.
        table = table.take(_amount(table, column, options) != 0)
        if not len(table):
            raise InputError(
                f"Column {column.name!r} is 0 throughout. Check {spell('frequency')}."
            )
    return table


def _matches(
    table: Table, column: Column, values: Sequence[object]
) -> tuple[Bools, str]:
    """Return the rows that have one of `values`, and the condition in words."""
    labels = read_labels(table, column, "where", missing=(), named=values)
    found = [labels.find(value) for value in values]
    if None in found:
        raise InputError(
            f"Column {column.name!r} has no value {tidy(values[found.index(None)])!r}. "
            f"It has {quoted(labels.in_order()[0])}. Check {spell('where')}."
        )
    indices = [index for index in found if index is not None]
    shown = " or ".join(repr(labels.names[index]) for index in indices)
    return np.isin(labels.codes, indices), f"{column.name!r} is {shown}"


def _amount(table: Table, column: Column, options: Options) -> Floats:
    return read_numbers(table, [emptied(column, options)[0]], options.decimal)[0]


def read_amounts(table: Table, options: Options, rows: Bools) -> dict[str, Floats]:
    """Return the frequencies and the weights by role, with NaN where missing."""
    amounts = {}
    for role in ("frequency", "weights"):
        if column := table.columns.get(role):
            amounts[role] = values = _amount(table, column, options)
            remedy = f"Correct it, or choose another column with {spell(role)}."
            table.refuse(rows & (values < 0), column, "is negative", remedy)
            table.refuse(rows & np.isinf(values), column, "is infinite", remedy)
    if (counts := amounts.get("frequency")) is not None:
        table.refuse(
            rows & (counts > np.floor(counts)),
            table.columns["frequency"],
            "is no whole number",
            "A frequency counts subjects. For sampling weights, give "
            f"{spell('weights')}.",
        )
    return amounts


def complete(
    table: Table,
    gaps: Sequence[tuple[Column, Bools]],
    wanted: Bools,
    groups: Labels,
    ids: Ints | None,
    options: Options,
) -> Bools:
    """Return the `wanted` rows of the subjects who lack no value."""
    holes = [(column, gap & wanted) for column, gap in gaps if (gap & wanted).any()]
    if not holes:
        return wanted

    places = "; ".join(
        dict.fromkeys(f"{c.name!r} in {table.where(hole)}" for c, hole in holes)
    )
    hint = ""
    if words := sorted(table.missing_words):
        hint = f" If {quoted(words)} is a name, say {spell(missing='')}."
    if any(column is table.columns.get("status") for column, _ in holes):
        hint += f" If an empty status means censored, say {spell(censored='')}."
    if any(column is table.columns.get("cause") for column, _ in holes):
        hint += " To keep events of unknown cause, give that cause a name."
    incomplete: Bools = np.logical_or.reduce([hole for _, hole in holes])
    if ids is not None:  # the row that is lost may be the one with the event
        incomplete |= wanted & np.isin(ids, ids[incomplete & (ids >= 0)])
    counts, fault = [], f"Values are missing: {places}."
    for index in groups.present(wanted):
        name, lost = groups.names[index], incomplete[groups.codes == index]
        if lost.all():
            if ids is None:
                hint += f" If a subject has several rows, give {spell('id')}."
            raise InputError(
                f"{fault} Every row of group {name!r} is incomplete.{hint}"
            )
        counts.append(f"{lost.sum():,} of {len(lost):,} in group {name!r}")
    if not options.drop_missing:
        raise InputError(
            f"{fault} Fill them in, or drop those rows with "
            f"{spell(drop_missing=True)}.{hint}"
        )
    if ids is not None:
        hint += " A subject's other rows went with them."
    if ungrouped := np.count_nonzero(groups.codes < 0):
        counts.append(f"{ungrouped:,} with no group")
    table.warn(
        "rows-dropped",
        f"Rows with missing values were dropped: {', '.join(counts)}. Missing were "
        f"{places}.{hint}",
    )
    return wanted & ~incomplete


def as_subjects(table: Table, records: Records) -> Records:
    """Repeat each record by its frequency, and leave out those of no weight."""
    if (counts := records.frequency) is not None:
        check_rows(int(np.minimum(counts, 1e12).sum()))
        rows = np.repeat(np.arange(len(counts)), counts.astype(np.int64))
        records = replace(records, frequency=None).take(rows)
        table.notes.append(
            f"By column {table.columns['frequency'].name!r}, {len(counts):,} rows "
            f"stand for {len(rows):,} subjects."
        )
    if (weights := records.weight) is not None and "weights" in table.columns:
        note = f"The weights are column {table.columns['weights'].name!r}"
        if zeros := np.count_nonzero(weights == 0):
            records = records.take(weights > 0)
            note += (
                f"; left out for a weight of 0: {zeros:,} of {len(weights):,} subjects"
            )
        table.notes.append(f"{note}.")
    return records
