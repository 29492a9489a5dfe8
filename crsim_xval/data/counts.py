"""Data from events and person-time alone."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arrays import Floats, Ints
from crsim_xval.data.containers import Data, cut_at
from crsim_xval.data.limits import MAX_CAUSES, MAX_SUBJECTS
from crsim_xval.errors import InputError


def from_counts(
    events: ArrayLike,
    exposure: ArrayLike,
    n: ArrayLike,
    *,
    horizon: float | None = None,
    groups: Iterable[object] | None = None,
    causes: Iterable[object] | None = None,
) -> Data:
    """Describe two groups by their events and person-time alone.

    Parameters
    ----------
    events : array_like, shape (2, causes)
        Events, one row a group and one column a cause.
    exposure : array_like, shape (2,)
        Each group's person-time: the sum of its subjects' times at risk.
    n : array_like, shape (2,)
        Each group's subjects, with or without an event.
    horizon : float, optional
        The time at which follow-up ended, in the unit of `exposure`.
    groups, causes : sequence of str, optional
        Names. By default those of a pandas DataFrame of `events`, or else numbers
        from 1.

    Returns
    -------
    Data

    Examples
    --------
    >>> data = from_counts([[17, 18], [29, 60]], [16800, 35800], [213, 482], horizon=90)
    >>> data.causes
    ('1', '2')
    """
    rows, columns = _labels(events, "index"), _labels(events, "columns")
    for name, values in (("exposure", exposure), ("n", n)):
        labels = _labels(values, "index")
        if rows and labels and labels != rows:
            raise InputError(
                f"{name} is labelled {labels}, and the rows of events {rows}. Put "
                "them in one order."
            )
    groups = rows if groups is None else groups
    causes = columns if causes is None else causes
    table = "two rows, one a group, with a count for each cause: [[17, 18], [29, 60]]"
    counts = _whole(_numbers(events, "events", 2, table), "events", 0)
    sizes = _whole(_numbers(n, "n", 1, "two numbers, one a group"), "n", 1)
    times = _numbers(exposure, "exposure", 1, "two numbers, one a group")
    if counts.shape[1] > MAX_CAUSES:
        raise InputError(
            f"events has {counts.shape[1]:,} causes, and the limit is {MAX_CAUSES}. "
            "Pool the rare ones."
        )
    group_names = checked_names(groups, 2, "groups")
    for group, total, size in zip(group_names, counts.sum(axis=1), sizes, strict=True):
        if total > size:
            raise InputError(
                f"Group {group!r} has {total:,} events among n = {size:,} subjects. "
                "Count only each subject's first event."
            )
    data = Data(
        groups=group_names,
        causes=checked_names(causes, counts.shape[1], "causes"),
        n=sizes,
        events=counts,
        exposure=times,
    )
    return cut_at(data, horizon)


def _labels(value: object, axis: str) -> list[object] | None:
    """Return the labels of a pandas axis, unless they are just its positions."""
    labels = getattr(value, axis, None)
    if not hasattr(labels, "nlevels") or type(labels).__name__ == "RangeIndex":
        return None
    return list(np.asarray(labels).tolist())


def checked_names(
    names: Iterable[object] | None, count: int, argument: str
) -> tuple[str, ...]:
    """Return `count` distinct names, numbered from 1 if none are given."""
    if names is None:
        return tuple(str(number + 1) for number in range(count))
    listed = isinstance(names, Iterable) and not isinstance(names, str | bytes | set)
    given = tuple(str(name).strip() for name in names) if listed else ()
    distinct = {name.casefold() for name in given if name}
    if not len(given) == len(distinct) == count:
        raise InputError(
            f"{argument} must be a list of {count} different names, not {names!r}."
        )
    return given


def _numbers(value: ArrayLike, name: str, ndim: int, form: str) -> Floats:
    try:
        array = np.array(value)
        if array.dtype.kind == "O":  # nullable columns of pandas
            array = np.array(array.tolist())
    except (TypeError, ValueError):
        array = np.array(None)
    shaped = array.ndim == ndim and len(array) == 2 and array.size > 0
    if array.dtype.kind not in "iuf" or not shaped or np.ma.is_masked(value):
        raise InputError(f"{name} must be {form}; not {value!r}.")
    return array.astype(float)


def _whole(array: Floats, name: str, low: int) -> Ints:
    valid = (array >= low) & (array <= MAX_SUBJECTS) & (array == np.floor(array))
    if not valid.all():
        raise InputError(
            f"{name} must hold whole numbers from {low} to {MAX_SUBJECTS:,}, "
            f"not {array[~valid][0]:.15g}."
        )
    return array.astype(np.int64)
