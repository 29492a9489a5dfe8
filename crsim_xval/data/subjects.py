"""Check that each row is one subject, followed up to its first event."""

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools
from crsim_xval.data.labels import read_labels
from crsim_xval.data.table import Table, quoted
from crsim_xval.errors import InputError


def check_subjects(table: Table, group: Bools, rows: Bools) -> None:
    """Look at the columns that show multi-state, repeated or aggregated rows."""
    if "from" in table.columns:
        _check_one_initial_state(table, rows)
    if "id" in table.columns:
        _check_subjects_occur_once(table, group, rows)
    if column := table.columns.get("weight"):
        table.warn(
            "weights-ignored",
            f"Column {column.name!r} is ignored: each row counts as one subject. If it "
            "holds frequencies, repeat each row that often.",
        )


def _check_one_initial_state(table: Table, rows: Bools) -> None:
    """Refuse from/to rows unless all leave one initial state."""
    origin = read_labels(table, table.columns["from"], "--status")
    states = [origin.names[index] for index in origin.present(rows)]
    remedy = "Give the initial state in every row."
    table.refuse(rows & (origin.codes < 0), origin.column, "is missing", remedy)
    if len(states) > 1:
        commonest = np.bincount(origin.codes[rows]).argmax()
        raise InputError(
            f"These are multi-state data: transitions start from {quoted(states)} (see "
            f"{table.where(rows & (origin.codes != commonest))}). Competing risks have "
            "one initial state and end at the first event. Keep only the rows that "
            "leave the initial state."
        )


def _check_subjects_occur_once(table: Table, group: Bools, rows: Bools) -> None:
    """Look for an id that occurs twice in a group."""
    column = table.columns["id"]
    ids = column.values
    if ids.dtype.kind in "iu" and np.all(np.diff(ids.to_numpy(float, na_value=0)) > 0):
        return
    codes, distinct = pd.factorize(ids.astype(str) if ids.dtype == object else ids)
    if len(distinct) == len(ids):
        return
    unknown = distinct.astype(str).str.strip().isin(["", "NA", "None", "nan", "<NA>"])
    known = rows & ~np.append(unknown, True)[codes]
    repeated = np.zeros(len(ids), dtype=bool)
    repeated[known] = pd.Series((2 * codes + group)[known]).duplicated()
    remedy = "The test needs one row a subject, up to its first event."
    if "from" in table.columns:
        reason = f"These are multi-state or recurrent-event data. {remedy}"
        table.refuse(repeated, column, "repeats a subject", reason)
    elif repeated.any():
        table.warn(
            "repeated-id",
            f"Column {column.name!r} repeats a value in {table.where(repeated)}, "
            f"yet each row counts as a subject. {remedy}",
        )
