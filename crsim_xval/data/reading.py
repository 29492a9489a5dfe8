"""From a table to the subjects of any number of groups, step by step."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from crsim_xval._results import plain
from crsim_xval.data import rows as table_rows
from crsim_xval.data.cohort import Cohort
from crsim_xval.data.columns import choose_columns
from crsim_xval.data.covariates import describe_clusters, read_covariates
from crsim_xval.data.groups import choose_groups
from crsim_xval.data.guards import guard
from crsim_xval.data.labels import doubt_names, read_labels
from crsim_xval.data.options import Options
from crsim_xval.data.readers.sources import read_table
from crsim_xval.data.shapes import shape_of
from crsim_xval.data.shapes.by_cause import doubt_unseen
from crsim_xval.data.subjects import (
    Records,
    check_one_group,
    join_rows,
    read_codes,
    read_ids,
)
from crsim_xval.data.table import ADJUST, Column, Header, Request, Table, quoted
from crsim_xval.data.times import check_times, doubt_missing_codes
from crsim_xval.data.units import time_unit
from crsim_xval.data.visits import gather_visits
from crsim_xval.messages.doors import Source


def load_cohort(
    source: Any, *, only_two: bool = False, fewest: int = 2, **keywords: Any
) -> Cohort:
    """Read at least `fewest` groups. The keywords are those of `load`, and `by`."""
    options = Options(**keywords)
    choose = partial(choose_columns, options, needs_group=fewest > 1)
    request = Request(
        choose, options.encoding, options.sep, options.sheet, options.decimal
    )
    table = gather_visits(table_rows.select(read_table(source, request), options))
    shape = shape_of(options, Header(table.header))(table, options)

    # Whose rows are wanted.
    if "group" not in table.columns:
        everyone = pd.Categorical.from_codes(np.zeros(len(table), np.int8), ["all"])
        table.columns["group"] = Column("", pd.Series(everyone))
    named = [*(options.compare or ()), *options.group_names]
    groups = read_labels(table, table.columns["group"], "group", options.missing, named)
    groups = groups.renamed(table, options, "group_names")
    chosen = choose_groups(table, groups, options.compare, only_two, fewest)
    group = groups.among(chosen)
    wanted = (group >= 0) | (groups.codes < 0)
    strata, stratum = _strata(table, options, wanted)

    # Which of them are complete.
    gaps = [*shape.gaps(), groups.gap]
    if options.by is not None:
        gaps.append((table.columns["by"], stratum < 0))
    amounts = table_rows.read_amounts(table, options, wanted)
    gaps += [(table.columns[role], np.isnan(v)) for role, v in amounts.items()]
    covariates, values = read_covariates(table, options, wanted)
    gaps += zip(table.numbered(ADJUST), np.isnan(values.T), strict=True)
    ids = clusters = cluster_column = None
    if column := table.columns.get("cluster"):
        clusters, cluster_column = read_codes(table, "cluster", options), column.name
        gaps.append((column, clusters < 0))
    if column := table.columns.get("id"):
        ids = read_ids(table, options)
        gaps.append((column, ids < 0))
        check_one_group(table, groups.codes, ids, wanted)
    rows = table_rows.complete(table, gaps, wanted, groups, ids, options)

    # What each row says.
    times = shape.times
    check_times(table, times, rows)
    doubt_missing_codes(table, times, options.missing or ())
    outcomes = shape.read(rows)
    doubt_unseen(table, outcomes, groups, rows)
    records = Records(
        group=group,
        stratum=stratum,
        entry=np.zeros(len(table)) if times.entry is None else times.entry,
        exit=outcomes.exit,
        status=outcomes.status,
        weight=amounts.get("weights"),
        frequency=amounts.get("frequency"),
        cluster=clusters,
        covariates=values if covariates else None,
    )

    # From rows to subjects.
    guard(table, records, rows, options)
    if ids is not None:
        records = join_rows(table, records, ids, rows, times.start, options.copies)
    elif not rows.all():
        records = records.take(rows)
    subjects = table_rows.as_subjects(table, records)
    if clusters is not None:
        describe_clusters(table, clusters, rows)
    used = choose(table.header).values()
    if unused := [n for at, n in enumerate(table.header) if n and at not in used]:
        table.notes.append(f"Columns not used: {quoted(unused)}.")
    return Cohort(
        groups=tuple(groups.names[index] for index in chosen),
        strata=strata,
        causes=tuple(outcomes.causes),
        notes=tuple(table.notes),
        warnings=tuple(dict.fromkeys(table.warnings)),
        source=_source(source, options),
        options=options,
        subjects=subjects,
        lists_causes=shape.lists_causes,
        covariates=covariates,
        cluster_column=cluster_column,
        group_column=groups.column.name or None,
        time_unit=time_unit(times.unit, options.time_unit),
        risk_warnings=tuple(table.risk_warnings),
    )


def _source(source: Any, options: Options) -> Source:
    """Say how to read the same subjects again. A later call has its own horizon."""
    is_path = isinstance(source, str | os.PathLike)
    path = {"data": os.fsdecode(source)} if is_path else {}
    given = plain(replace(options, horizon=None, by=None).given)
    return Source({"data": "DATA", **path, **given}, {**path, **given})


def _strata(
    table: Table, options: Options, rows: np.ndarray
) -> tuple[tuple[str | None, ...], np.ndarray]:
    """Return the names of the strata, and each row's index among them."""
    if options.by is None:
        return (None,), np.zeros(len(table), dtype=np.int8)
    labels = read_labels(table, table.columns["by"], "by", options.missing)
    names, places = labels.in_order(rows)
    doubt_names(table, labels.column, names)
    return tuple(names), places
