"""Read subject-level data from any source, step by step, and validate it once."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from crsim_xval._results import plain
from crsim_xval.data import rows as table_rows
from crsim_xval.data.cohort import Cohort
from crsim_xval.data.columns import choose_columns
from crsim_xval.data.containers import Data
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
    gather_visits,
    join_rows,
    read_codes,
    read_ids,
)
from crsim_xval.data.table import ADJUST, Column, Header, Request, Table, quoted
from crsim_xval.data.times import check_times, doubt_missing_codes
from crsim_xval.data.units import time_unit
from crsim_xval.messages.doors import Source


def load(
    source: Any,
    *,
    time: str | None = None,
    status: str | None = None,
    group: str | None = None,
    entry: str | None = None,
    censored: object = None,
    uncensored: bool = False,
    start: str | None = None,
    end: str | None = None,
    date_format: str | None = None,
    events: Sequence[str] | None = None,
    event_times: Sequence[str] | None = None,
    event_dates: Sequence[str] | None = None,
    cause_column: str | None = None,
    where: Mapping[str, object] | Sequence[str] | str | None = None,
    id: str | None = None,
    copies: str | None = None,
    frequency: str | None = None,
    weights: str | None = None,
    adjust: Sequence[str] | str | None = None,
    cluster: str | None = None,
    cause_names: Mapping[Any, str] | None = None,
    group_names: Mapping[Any, str] | None = None,
    time_unit: str | None = None,
    rounded: str | None = None,
    compare: Sequence[object] | None = None,
    horizon: float | None = None,
    drop_missing: bool = False,
    missing: object = None,
    sheet: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Data:
    """Read two groups with competing events from a table.

    Parameters
    ----------
    source : path, file, DataFrame or dict
        Separated text, or a file of Excel, R, Parquet, SPSS, Stata or SAS; ``"-"`` for
        standard input; a frame of pandas, polars, Arrow or rpy2; a dict of columns.
    time, status, group, entry : str, optional
        Column names; by default these words, in any letter case. Without them,
        ``exit`` serves as the time and etm's ``to`` as the status. With an entry
        column, the time is the time of exit. ``entry=""`` ignores such a column.
    censored : value or list, optional
        The statuses that mean censored. By default 0, cens, censor and censored.
        ``""`` stands for an empty or missing status.
    uncensored : bool
        State that everyone had an event.
    start, end : str, optional
        Columns of dates, in place of `time`. Time is then in days.
    date_format : str, optional
        A `strptime` format such as ``"%d/%m/%Y"``, or ``"days"`` for day numbers.
    events : list of str, optional
        One 0/1 column a cause, in place of `status`.
    event_times : list of str, optional
        A column of times for each of `events`, in place of `time`. The first event
        counts; of two at one time, the one named first.
    event_dates : list of str, optional
        With `start` and `end`, a column of dates for each cause, empty if it did not
        happen. The first event counts, as above.
    cause_column : str, optional
        The cause, where `status` says only whether there was an event.
    where : dict or str or list of str, optional
        Keep the rows with these values: ``{"PARAMCD": "PFS"}`` or ``"PARAMCD=PFS"``.
        Every column must match one of its values.
    id : str, optional
        The subject. Its consecutive intervals are joined, and copies count once.
    copies : {"once", "add"}, optional
        With `id`, whether a subject's copies count once, as at each visit, or add up
        to its weight, as after matching with replacement. Needed with `weights`.
    frequency : str, optional
        How many subjects a row stands for.
    weights : str, optional
        Sampling or propensity weights, for the tests that need no bootstrap.
    adjust : list of str, optional
        Covariates to allow for. Text, logical and categorical columns are categories.
    cluster : str, optional
        Rows that share a value, such as a centre or a pair, may depend on each other.
    cause_names, group_names : dict, optional
        New names, such as ``{1: "relapse", 2: "death"}``. Two that are given one name
        are merged. Other keywords use the new names.
    time_unit : str, optional
        The unit of time, for labels. It converts nothing.
    rounded : {"up", "down", "nearest"}, optional
        How the times were rounded. They are then spread over their steps.
    compare : pair, optional
        The two groups, in order. By default the only two, sorted.
    horizon : float, optional
        Censor everyone still at risk at this time.
    drop_missing : bool
        Drop incomplete rows, with a warning, rather than refuse them.
    missing : value or list, optional
        The words that mean missing. Among names they replace NA and the like.
    sheet : str, optional
        The sheet of a workbook, or the data frame of an RData file.
    sep, decimal, encoding : str, optional
        The separator, decimal mark and encoding, where the file does not show them.

    Returns
    -------
    Data
        Its causes are sorted by name. Its `notes` say how the data were read, and
        its `warnings` what was doubtful.

    Raises
    ------
    InputError
        If the data are invalid or ambiguous. The message names the keyword that
        settles it.

    Examples
    --------
    >>> columns = {
    ...     "time": [3, 5, 8, 2, 9],
    ...     "outcome": ["relapse", "none", "death", "death", "none"],
    ...     "arm": ["A", "A", "A", "B", "B"],
    ... }
    >>> data = load(columns, status="outcome", group="arm", censored="none")
    >>> data.causes, data.events.tolist(), data.exposure.tolist()
    (('death', 'relapse'), [[1, 1], [1, 0]], [16.0, 11.0])
    """
    cohort = load_cohort(only_two=True, **locals())
    # The caller now holds the data, so a later call in Python needs no keywords.
    return replace(cohort, source=Source(cohort.source.flags)).together(cohort.groups)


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
    if ids is None:
        records = records.take(rows)
    else:
        records = join_rows(table, records, ids, rows, times.start, options.copies)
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
