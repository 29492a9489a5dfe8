"""Read subject-level data from any source, and validate it once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from crsim_xval._arguments import one_of, positive_number
from crsim_xval._arrays import Bools
from crsim_xval.data import outcomes
from crsim_xval.data.columns import Roles
from crsim_xval.data.containers import Data, Sample, cut_at, from_samples
from crsim_xval.data.groups import as_list, choose_groups
from crsim_xval.data.labels import Labels, read_labels
from crsim_xval.data.limits import MAX_CAUSES
from crsim_xval.data.readers.sources import read_table
from crsim_xval.data.subjects import check_subjects
from crsim_xval.data.table import Column, Request, Table, quoted
from crsim_xval.data.times import check_times, doubt_missing_codes, read_times
from crsim_xval.errors import InputError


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
    compare: Sequence[object] | None = None,
    horizon: float | None = None,
    drop_missing: bool = False,
    missing: object = None,
    sheet: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Data:
    """Read two groups with competing events, one row a subject.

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
    compare : pair, optional
        The two groups, in order. By default the only two, sorted.
    horizon : float, optional
        Censor everyone still at risk at this time.
    drop_missing : bool
        Drop incomplete rows, with a warning, rather than refuse them.
    missing : value or list, optional
        The statuses and groups that mean missing, in place of NA and the like.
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
        If the data are invalid or ambiguous. The message names the option that
        settles it as a flag: ``--date-format`` is `date_format`.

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
    codes, pair, absent = as_list(censored), as_list(compare), as_list(missing)
    indicators = (
        None if events is None else [str(name) for name in as_list(events) or ()]
    )
    roles = Roles(indicators, *map(_text, (time, status, group, entry, start, end)))
    _check_options(
        roles, codes, uncensored, drop_missing, date_format, decimal, horizon
    )
    request = Request(roles.choose, _text(encoding), _text(sep), _text(sheet), decimal)
    table = read_table(source, request)

    times = read_times(table, decimal, _text(date_format))
    groups = read_labels(table, table.columns["group"], "--group", absent, pair or ())
    chosen = choose_groups(table, groups, pair)
    members = [groups.codes == index for index in chosen]
    outcome: outcomes.StatusColumn | outcomes.IndicatorColumns
    if indicators is None:
        labels = read_labels(
            table, table.columns["status"], "--status", absent, codes or ()
        )
        outcome = outcomes.StatusColumn(table, labels, codes, uncensored)
    else:
        outcome = outcomes.IndicatorColumns(table, absent)

    gaps = [*times.gaps, *outcome.gaps(), (groups.column, groups.codes < 0)]
    rows = _complete_rows(table, gaps, groups, chosen, drop_missing)
    check_times(table, times, rows)
    doubt_missing_codes(table, times, absent or ())
    check_subjects(table, members[1], rows)
    causes, statuses = outcome.read(rows)

    samples = []
    for member in members:
        kept = np.flatnonzero(member & rows)
        entries = np.zeros(len(kept)) if times.entry is None else times.entry[kept]
        samples.append(
            Sample(entries, times.exit[kept], statuses[kept].astype(np.int64))
        )
    with np.errstate(over="ignore"):  # Data refuses infinite person-time
        data = from_samples(
            samples,
            [groups.names[index] for index in chosen],
            causes,
            notes=tuple(table.notes),
            warnings=tuple(table.warnings),
        )
    return cut_at(data, horizon)


def _text(option: object) -> str | None:
    return None if option is None else str(option)


def _check_options(
    roles: Roles,
    censored: Sequence[object] | None,
    uncensored: bool,
    drop_missing: bool,
    date_format: str | None,
    decimal: str | None,
    horizon: float | None,
) -> None:
    """Refuse options that contradict each other, before a long file is read."""
    for name, switch in (("uncensored", uncensored), ("drop_missing", drop_missing)):
        if not isinstance(switch, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {switch!r}.")
    if censored is not None and (uncensored or not censored):
        raise InputError("Give either --censored with a status, or --uncensored.")
    if roles.events is not None:
        if censored is not None or uncensored:
            raise InputError(
                "With --events, a row that marks no cause is censored. "
                "Leave out --censored and --uncensored."
            )
        if not 1 <= len(roles.events) <= MAX_CAUSES:
            raise InputError(f"--events must name from 1 to {MAX_CAUSES} columns.")
    if date_format is not None and roles.start is None:
        raise InputError(
            "--date-format applies only to --start and --end. Give them too."
        )
    if decimal is not None:
        one_of(decimal, "--decimal", (".", ","))
    if horizon is not None:
        positive_number(horizon, "horizon")


def _complete_rows(
    table: Table,
    gaps: Sequence[tuple[Column, Bools]],
    groups: Labels,
    chosen: Sequence[int],
    drop_missing: bool,
) -> Bools:
    """Return the complete rows of the chosen groups."""
    members = [groups.codes == index for index in (*chosen, -1)]
    wanted: Bools = members[0] | members[1] | members[2]
    holes = [(column, gap & wanted) for column, gap in gaps if (gap & wanted).any()]
    if not holes:
        return wanted

    places = "; ".join(f"{c.name!r} in {table.where(hole)}" for c, hole in holes)
    words = quoted(sorted(table.missing_words))
    hint = f" If {words} is a name, say --missing ''." if table.missing_words else ""
    if any(column is table.columns.get("status") for column, _ in holes):
        hint += " If an empty status means censored, say --censored ''."
    if not drop_missing:
        raise InputError(
            f"Values are missing: {places}. Fill them in, or drop those rows with "
            f"--drop-missing.{hint}"
        )
    incomplete: Bools = np.logical_or.reduce([hole for _, hole in holes])
    counts = []
    for index, member in zip(chosen, members, strict=False):
        name = groups.names[index]
        if incomplete[member].all():
            raise InputError(
                f"Every row of group {name!r} has a missing value: {places}."
            )
        counts.append(
            f"{incomplete[member].sum():,} of {member.sum():,} in group {name!r}"
        )
    if members[2].any():
        counts.append(f"{members[2].sum():,} with no group")
    table.warn(
        "rows-dropped",
        f"Rows with missing values were dropped: {', '.join(counts)}. Missing were "
        f"{places}.{hint}",
    )
    return wanted & ~incomplete
