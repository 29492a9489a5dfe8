"""Read subject-level data from any source, and validate it once."""

from collections.abc import Mapping, Sequence
from typing import Any

from crsim_xval.data.cohort import load_cohort
from crsim_xval.data.containers import Data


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
    frequency: str | None = None,
    weights: str | None = None,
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
    frequency : str, optional
        How many subjects a row stands for.
    weights : str, optional
        Sampling or propensity weights, for the nonparametric model.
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
    cohort = load_cohort(only_two=True, **locals())
    first, second = cohort.groups
    return cohort.pair(first, second)
