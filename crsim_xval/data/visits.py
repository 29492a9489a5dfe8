"""Gather a subject's values from rows that are visits, as REDCap exports them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools
from crsim_xval.data.labels import MISSING
from crsim_xval.data.subjects import subject_codes
from crsim_xval.data.table import EVENT, Table

_OUTCOME_ROLES = ("time", "end", "date", "status", "cause", EVENT)


def gather_visits(table: Table) -> Table:
    """Let rows with no outcome at all fill the empty cells of the subject's others.

    Such a row stays, as an incomplete one, if it is alone or contradicts the others.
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
