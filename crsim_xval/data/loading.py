"""Read subject-level data from any source, and validate it once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from crsim_xval.data.containers import Data
from crsim_xval.data.reading import load_cohort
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
    first, second = cohort.groups
    # The caller now holds the data, so a later call in Python needs no keywords.
    return replace(cohort, source=Source(cohort.source.flags)).pair(first, second)
