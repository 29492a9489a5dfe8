"""Tell which rows are one subject, and join them: intervals, copies or visits."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.containers import Sample
from crsim_xval.data.dates import days_between
from crsim_xval.data.labels import MISSING, NO_VALUE, read_labels
from crsim_xval.data.options import Options
from crsim_xval.data.table import ADJUST, EVENT, Column, Table
from crsim_xval.data.ties import settle_near_ties
from crsim_xval.data.times import emptied
from crsim_xval.messages.doors import spell

_OUTCOME_ROLES = ("time", "end", "date", "status", "cause", EVENT)


@dataclass(frozen=True, kw_only=True, eq=False)
class Records(Sample):
    """Rows of a table, or subjects, of any groups and strata, which are codes."""

    group: Ints
    stratum: Ints
    frequency: Floats | None

    def fixed(self) -> dict[str, np.ndarray]:
        """Return, by role, what all rows of a subject must share."""
        roles: dict[str, np.ndarray | None] = {"cluster": self.cluster}
        roles |= {"weights": self.weight, "frequency": self.frequency}
        if self.covariates is not None:
            roles |= {f"{ADJUST}{n}": v for n, v in enumerate(self.covariates.T, 1)}
        return {role: values for role, values in roles.items() if values is not None}


def subject_codes(column: Column) -> Ints:
    """Number the ids as they appear, with -1 where one is missing."""
    values = column.values
    codes, distinct = pd.factorize(
        values.astype(str) if values.dtype == object else values
    )
    if values.dtype.kind in "iufb":
        return np.asarray(codes)
    texts = pd.Series(distinct.astype(str)).str.strip()
    merged, _ = pd.factorize(texts.mask(texts.str.casefold().isin(NO_VALUE)))
    return np.asarray(np.append(merged, -1)[codes])


def read_codes(table: Table, role: str, options: Options) -> Ints:
    """Number the ids or clusters, with -1 also for the user's words for missing."""
    column = table.columns[role]
    if column.values.dtype.kind == "f":
        exact = 2.0 ** (24 if column.values.dtype.itemsize < 8 else 53)
        remedy = "Two labels may have become one. Store the column as text."
        too_long = np.abs(column.values.to_numpy(float, na_value=0)) > exact
        too_long[too_long] = column.values[too_long].duplicated()
        table.refuse(too_long, column, "has more digits than its type holds", remedy)
    return subject_codes(emptied(column, options)[0])


def read_ids(table: Table, options: Options) -> Ints:
    """Number the subjects, anew in each stratum, with -1 where the id is missing."""
    ids = read_codes(table, "id", options)
    if options.by is None:
        return ids
    strata = read_labels(table, table.columns["by"], "by", options.missing)
    within = pd.factorize(ids * (len(strata.names) + 1) + strata.codes + 1)[0]
    return np.where(ids < 0, -1, within)


def join_rows(
    table: Table,
    records: Records,
    ids: Ints,
    rows: Bools,
    start: pd.Series | None,
    copies: str | None,
) -> Records:
    """Return one record a subject of `rows`, in the order of their first rows."""
    if start is not None:
        records = _from_first_start(records, ids, rows, start)
    order = np.flatnonzero(rows)
    keys = (records.status, records.exit, records.entry, ids)
    order = order[np.lexsort([key[order] for key in keys])]
    is_first = np.diff(ids[order], prepend=-1) != 0
    earlier, later = order[:-1][~is_first[1:]], order[1:][~is_first[1:]]
    before, after = records.take(earlier), records.take(later)

    def refuse(pairs: Bools, fault: str, remedy: str) -> None:
        marked = np.zeros(len(table), dtype=bool)
        marked[earlier[pairs]] = marked[later[pairs]] = True
        table.refuse(marked, table.columns["id"], f"has a subject {fault}", remedy)

    is_copy = (before.entry == after.entry) & (before.exit == after.exit)
    is_copy &= before.status == after.status
    refuse(
        ~is_copy & (after.entry < before.exit),
        "whose rows conflict",
        f"If they are intervals, name their start with {spell('entry')}; if they are "
        f"endpoints, keep one with {spell('where')}. {_if_clustered(table)}",
    )
    refuse(
        ~is_copy & (before.status > 0),
        "who is followed beyond an event",
        "Competing risks end at the first event. Keep only the rows up to it.",
    )
    refuse(
        ~is_copy & (after.entry > before.exit),
        "with a gap in follow-up",
        "Each interval must start where the last one ends. Fill the gap, or keep only "
        "the rows before it.",
    )

    subject, is_opening = np.cumsum(is_first) - 1, _first_intervals(is_first, is_copy)
    is_uneven = np.ptp(np.bincount(subject, is_opening)) > 0
    if records.weight is not None and copies is None:
        differs = is_copy & (is_uneven | (before.weight != after.weight))
        refuse(
            differs, "with several weighted copies", f"Give {ways_to_count_copies()}."
        )
    for role, values in records.fixed().items():
        changes = values[earlier] != values[later]
        refuse(
            changes & ~(is_copy & (role == "weights" and copies == "add")),
            f"whose {table.columns[role].name!r} changes",
            "Give each subject one value, as at the start.",
        )

    firsts, lasts = order[is_first], order[np.append(is_first[1:], True)]
    if len(later):
        table.notes.append(
            f"By column {table.columns['id'].name!r}, {len(order):,} rows are "
            f"{len(firsts):,} subjects."
        )
    joined = replace(records.take(lasts), entry=records.entry[firsts])
    if copies == "add":
        weight = 1.0 if records.weight is None else records.weight[order]
        total = np.bincount(subject, is_opening * weight).astype(float)
        joined = replace(joined, weight=total)
        table.notes.append("A subject's copies add up to its weight.")
    return joined.take(np.argsort(np.minimum.reduceat(order, np.flatnonzero(is_first))))


def _first_intervals(is_first: Bools, is_copy: Bools) -> Bools:
    """Mark each subject's first row and its copies. `is_copy` is of the later rows."""
    is_new = is_first.copy()
    is_new[~is_first] = ~is_copy
    return np.asarray(is_first[is_new][np.cumsum(is_new) - 1])


def ways_to_count_copies(**options: str) -> str:
    """Advise on weighted copies, which can be read in two ways."""
    return (
        f"{spell(**options, copies='add')} if each copy adds its weight, as after "
        f"matching with replacement, or {spell(**options, copies='once')} if the "
        "copies only repeat it, as at each visit"
    )


def _if_clustered(table: Table) -> str:
    return (
        "If the column marks pairs, matched sets or centres, give "
        f"{spell(cluster=table.columns['id'].plain_name)} in place of {spell('id')}."
    )


def _from_first_start(
    records: Records, ids: Ints, rows: Bools, start: pd.Series
) -> Records:
    """Count dated intervals from the subject's first start, not each from its own."""
    delay = days_between(start.where(rows).groupby(ids).transform("min"), start)
    entry, exit = settle_near_ties([records.entry + delay, records.exit + delay])
    return replace(records, entry=entry, exit=exit)


def check_one_group(table: Table, groups: Ints, ids: Ints, rows: Bools) -> None:
    """Refuse a subject of `rows` who is in a second group, compared or not."""
    known = (groups >= 0) & (ids >= 0)
    own = np.full(ids.max() + 2, -1)
    own[ids[known & rows]] = groups[known & rows]
    strays = ids[known & (own[ids] >= 0) & (own[ids] != groups)]
    table.refuse(
        np.isin(ids, strays),
        table.columns["id"],
        "has a subject in two groups",
        f"{_if_clustered(table)} If each group only numbers its own subjects, make the "
        "ids distinct. A subject's group must not change.",
    )


def gather_visits(table: Table) -> Table:
    """Let rows with no outcome at all fill the empty cells of the subject's others.

    REDCap exports visits so. Such a row stays, as an incomplete one, if it is alone or
    contradicts the others.
    """
    if "id" not in table.columns:
        return table
    is_bare = np.ones(len(table), dtype=bool)
    for role, column in table.columns.items():
        if role.startswith(_OUTCOME_ROLES) and is_bare.any():
            is_bare &= _is_blank(column.values)
    if not is_bare.any():
        return table
    ids = subject_codes(table.columns["id"])
    is_bare &= (ids >= 0) & np.isin(ids, ids[~is_bare])
    for role, column in table.columns.items():
        if not role.startswith(_OUTCOME_ROLES):
            values = column.values.reset_index(drop=True)
            known = values.mask(is_blank := _is_blank(values))
            is_bare &= known.groupby(ids).transform("nunique").to_numpy() < 2
            stated = known.where(is_bare).groupby(ids).transform("first")
            filled = values.mask(is_blank & stated.notna(), stated)
            table.columns[role] = replace(column, values=filled)
    if is_bare.any():
        table.notes.append(
            f"{is_bare.sum():,} rows with no outcome only add to their subject's "
            "others."
        )
    return table.take(~is_bare)


def _is_blank(values: pd.Series) -> Bools:
    words = ["", *MISSING] if values.dtype.kind == "O" else []
    return np.asarray(values.isna() | values.isin(words))
