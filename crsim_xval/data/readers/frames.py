"""Read tables that are already in memory."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from crsim_xval.data.limits import FIRST_ROWS
from crsim_xval.data.readers import r_objects
from crsim_xval.data.readers.selection import Selection
from crsim_xval.data.table import Column, Request, Table
from crsim_xval.errors import InputError


def read_frame(source: Any, request: Request) -> Table:
    """Return the chosen columns of a frame of pandas, polars, Arrow or R, or a dict."""
    request.allow("a table in memory")
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "rpy2" in libraries or isinstance(source, r_objects.Vector):
        return r_objects.read_live_frame(source, request)
    if "polars" in libraries and hasattr(source, "lazy"):
        frame = source.lazy().collect()
        return _chosen(
            frame.columns, lambda at, n: _from_polars(frame[:n, at]), request
        )
    if "pyarrow" in libraries and hasattr(source, "column_names"):
        return _chosen(
            source.column_names, lambda at, n: source[at][:n].to_pandas(), request
        )
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
    if isinstance(source, pd.DataFrame):
        return _from_pandas(source, request)
    if isinstance(source, Mapping):
        return _from_mapping(source, request)
    raise InputError(
        f"Cannot read data from a {type(source).__name__}. Give a path, an open file, "
        "a data frame, or a dict of columns."
    )


def _chosen(
    names: Iterable[object], fetch: Callable[[int, int | None], Any], request: Request
) -> Table:
    """`fetch` returns a column: as many rows as asked for or more, or all for None."""
    header = [str(name) for name in names]
    selection = Selection(
        header, request.choose(header), lambda at: _series("", fetch(at, FIRST_ROWS))
    )
    return selection.table(
        lambda at: Column(header[at], _series(header[at], fetch(at, None)))
    )


def _series(name: str, values: Any) -> pd.Series:
    try:
        if isinstance(values, Mapping) or not pd.api.types.is_list_like(values):
            raise TypeError(type(values).__name__)
        if isinstance(values, np.ndarray) and not values.dtype.isnative:
            values = values.astype(values.dtype.newbyteorder("="))
        series = pd.Series(values)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"Column {name!r} must be a list or an array with one value a subject."
        ) from error
    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    series = r_objects.with_na_missing(series)
    return series.astype(float) if series.dtype == np.float16 else series


def _from_polars(series: Any) -> Any:
    if "Int128" in str(series.dtype):  # NumPy has none
        return pd.Series(series.to_list(), dtype=object)
    zoned = getattr(series.dtype, "time_zone", None)  # NumPy would lose the zone
    return series.to_list() if zoned else series.to_numpy()


def _from_pandas(frame: pd.DataFrame, request: Request) -> Table:
    levels = [n for n in frame.index.names if n is not None and n not in frame.columns]
    names = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else name
        for name in frame.columns
    ]

    def fetch(position: int, _: int | None) -> Any:
        if position < len(names):
            return frame.iloc[:, position]
        return frame.index.get_level_values(levels[position - len(names)])

    return _chosen([*names, *levels], fetch, request)


def _from_mapping(source: Mapping[Any, Any], request: Request) -> Table:
    arrays = list(source.values())
    table = _chosen(source, lambda at, _: arrays[at], request)
    lengths = {column.name: len(column.values) for column in table.columns.values()}
    if len(set(lengths.values())) > 1:
        raise InputError(
            f"The columns differ in length: {lengths}. Give one row a subject."
        )
    positions = request.choose([str(name) for name in source]).values()
    indexes = [
        arrays[at].index for at in positions if isinstance(arrays[at], pd.Series)
    ]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError(
            "The Series have different indexes, so it is unclear which values belong "
            "together. Put them in one DataFrame."
        )
    return table
