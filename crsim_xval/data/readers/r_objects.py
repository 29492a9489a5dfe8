"""Read R data frames, from a file or from a running R.

Columns are converted here, as the libraries' own conversions lose units, dates or NA.
"""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from crsim_xval.data.labels import tidy
from crsim_xval.data.limits import check_rows
from crsim_xval.data.readers.selection import Selection
from crsim_xval.data.table import (
    Column,
    Request,
    Table,
    optional_library,
    pick_sheet,
    quoted,
)
from crsim_xval.errors import InputError

_UTF8, _LATIN1 = 8, 4  # flags on R's strings
_INTEGER_NA = -(2**31)
_LOCAL_ZONE = "tzlocal()"
_RPY2_NA = {"NACharacterType", "NAIntegerType", "NALogicalType"}
# Types of R objects that rdata cannot parse, and others that are stored alike: a raw
# vector as a string, a package as a namespace, and two constants as a third.
_STAND_INS = {24: 9, 248: 249, 250: 253, 252: 253}
_BYTECODE = {2, 6, 21, 239, 240, 243, 244}  # stored there without flags of their own
_PERIOD_SECONDS = {"minute": 60, "hour": 3600, "day": 86_400}
_PERIOD_SECONDS |= {"month": 2_629_800, "year": 31_557_600}  # of 365.25 days
_SURV_ROLES = {
    "right": ("time", "status"),
    "counting": ("entry", "time", "status"),
}


@dataclass(frozen=True)
class Vector:
    """An R object. Its values are converted only when asked for."""

    values: Callable[[], Any]
    attributes: Mapping[str, "Vector"]

    def attribute(self, name: str) -> list[Any]:
        return list(self.attributes[name].values()) if name in self.attributes else []


def read_file(raw: bytes, request: Request, kind: str) -> Table:
    """Read the data frame in an rds or RData file. No R code is run."""
    request.allow(kind, "encoding", "sheet")
    parser = optional_library("rdata.parser", kind)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the file has no extension
        expanders = _expanders(parser)
        try:
            parsed = parser.parse_data(raw, altrep_constructor_dict=expanders)
        except (NotImplementedError, ValueError):
            if not (start := re.match(rb"(RDX.\n)?X\n", raw)):
                raise
            parsed = _parse_with_stand_ins(raw[start.end() :], expanders)
    encoding = request.encoding or parsed.extra.encoding or "utf-8"
    if raw.startswith(b"RD"):
        objects = _pairs(parsed.object, encoding)
    else:
        top = _from_file(parsed.object, encoding)
        if _is_frame(top):
            request.allow("a single data frame", "encoding")
            return _read_frame(top, request)
        members = top.values() if parsed.object.info.type.name == "VEC" else []
        objects = dict(zip(top.attribute("names"), members, strict=False))
    frames = {name: item for name, item in objects.items() if _is_frame(item)}
    if not frames:
        raise InputError("The R file holds no data frame. Save one with saveRDS().")
    read = partial(_read_frame, request=request)
    return pick_sheet(frames, read, request.sheet, "data frame")


def _parse_with_stand_ins(raw: bytes, expanders: dict[bytes, Any]) -> Any:
    """Get past the objects that rdata does not know, none of which is a column."""
    from rdata.parser._xdr import ParserXDR

    class Parser(ParserXDR):  # type: ignore[misc]
        at_flags = False

        def parse_R_object(self, *lists: Any, info_int: int | None = None) -> Any:
            self.at_flags = info_int not in _BYTECODE
            # Bytecode inside a whole object has a list of repeats of its own.
            lists = lists[:1] if self.at_flags else lists
            return super().parse_R_object(*lists, info_int=info_int)

        def parse_int(self) -> int:
            number: int = super().parse_int()
            kind, at_flags, self.at_flags = number & 255, self.at_flags, False
            return number - kind + _STAND_INS.get(kind, kind) if at_flags else number

    return Parser(
        raw, expand_altrep=True, altrep_constructor_dict=expanders
    ).parse_all()


def _expanders(parser: Any) -> dict[bytes, Any]:
    """Say how to expand R's compact vectors."""
    usual = parser.DEFAULT_ALTREP_MAP

    def sequence(name: bytes, state: Any) -> Any:
        check_rows(int(state.value[0]))
        return usual[name](state)

    # as.character(x) is stored as x; rdata would spell its NA as "nan".
    expanders = {**usual, b"deferred_string": usual[b"wrap_real"]}
    for name in (b"compact_intseq", b"compact_realseq"):
        expanders[name] = partial(sequence, name)
    return expanders


def _pairs(node: Any, encoding: str) -> dict[str, Vector]:
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        pairs[_string(symbol.value, encoding) or ""] = _from_file(
            node.value[0], encoding
        )
        node = node.value[1]
    return pairs


def _string(node: Any, encoding: str) -> str | None:
    if node.value is None:
        return None
    flags = node.info.gp
    own = "utf-8" if flags & _UTF8 else "cp1252" if flags & _LATIN1 else encoding
    try:
        return str(node.value.decode(own))
    except (LookupError, UnicodeDecodeError):
        return str(node.value.decode("utf-8", "backslashreplace"))


def _from_file(node: Any, encoding: str) -> Vector:
    def values() -> Any:
        kind = node.info.type.name
        if kind == "VEC":
            return [_from_file(member, encoding) for member in node.value]
        if kind == "STR":
            return np.array([_string(s, encoding) for s in node.value], dtype=object)
        numbers = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
        return _logical(numbers) if kind == "LGL" else numbers

    return Vector(values, _pairs(node.attributes, encoding))


def read_live_frame(source: Any, request: Request) -> Table:
    """Read a data frame that rpy2 holds, or that our R package has sent."""
    frame = _from_rpy2(source) if hasattr(source, "list_attrs") else source
    if not isinstance(frame, Vector) or not _is_frame(frame):
        raise InputError("This R object is no data frame. Use as.data.frame() first.")
    return _read_frame(frame, request)


def _from_rpy2(item: Any) -> Vector:
    from rpy2 import rinterface

    def values() -> Any:
        # The low-level classes bypass whatever converter the caller has active.
        kind = item.typeof.name
        if kind == "VECSXP":
            return [_from_rpy2(member) for member in rinterface.ListSexpVector(item)]
        if kind == "STRSXP":
            texts = rinterface.StrSexpVector(item)
            return np.array([s if isinstance(s, str) else None for s in texts], object)
        numbers = np.array(item.memoryview(), dtype=float).ravel(order="F")
        if kind != "REALSXP":
            numbers[numbers == _INTEGER_NA] = np.nan
        return _logical(numbers) if kind == "LGLSXP" else numbers

    names = (name for name in item.list_attrs() if name != "row.names")
    slot = partial(rinterface.Sexp.do_slot, item)
    return Vector(values, {name: _from_rpy2(slot(name)) for name in names})


def with_na_missing(series: pd.Series) -> pd.Series:
    """Blank R's NA where rpy2's converters leave it: as a number, or as an object."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        levels = pd.Series(series.cat.categories)
        absent = levels[with_na_missing(levels).isna()]
        return series.cat.remove_categories(absent) if len(absent) else series
    if series.dtype.kind in "if":
        absent = series == _INTEGER_NA
    elif series.dtype == object and re.match("mixed|int", infer_dtype(series)):
        absent = series.map(lambda value: type(value).__name__ in _RPY2_NA)
    else:
        return series
    return series.mask(absent.fillna(False)) if absent.any() else series


def _logical(numbers: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(numbers), np.array(None), numbers != 0)


def _is_frame(item: Vector) -> bool:
    return "data.frame" in item.attribute("class")


def _read_frame(frame: Vector, request: Request) -> Table:
    names = [tidy(name) for name in frame.attribute("names")]
    header, vectors = [], []
    for name, vector in zip(names, frame.values(), strict=True):
        if "Surv" not in vector.attribute("class"):
            header.append(name)
            vectors.append(vector)
            continue
        parts = dict(_surv_parts(vector))
        clash = set(parts) & {other.casefold() for other in names + header}
        header += [f"{name}.{role}" if clash - {name} else role for role in parts]
        vectors += parts.values()
    selection = Selection(
        header, request.choose(header), lambda at: _column("", vectors[at]).values
    )
    columns = {at: _column(header[at], vectors[at]) for at in selection.wanted}
    if len({len(column.values) for column in columns.values()}) > 1:
        raise InputError("The data frame's columns differ in length. Save it again.")
    table = selection.table(columns.__getitem__)
    if local := [c.name for c in table.columns.values() if _is_local(c.values)]:
        table.notes.append(
            f"No time zone is stored with {quoted(local)}, so this computer's is used, "
            "as in R. If the data come from another, times can be an hour off."
        )
    return table


def _is_local(values: pd.Series) -> bool:
    return str(getattr(values.dtype, "tz", None)) == _LOCAL_ZONE


def _surv_parts(surv: Vector) -> Iterator[tuple[str, Vector]]:
    """Split a survival::Surv matrix. Left and interval censoring yield nothing."""
    roles = _SURV_ROLES.get(surv.attribute("type")[0].removeprefix("m"), ())
    states = surv.attribute("states")
    for index, role in enumerate(roles):
        values = surv.values().reshape(len(roles), -1)[index]
        attributes = {}
        if role == "status" and states:
            names = Vector(lambda: ["censored", *states], {})
            codes = Vector(lambda: range(len(states) + 1), {"names": names})
            attributes = {"labels": codes}
        yield role, Vector(values.copy, attributes)


def _column(name: str, vector: Vector) -> Column:
    classes, values = vector.attribute("class"), vector.values()
    if isinstance(values, list) or vector.attribute("dim")[1:] not in ([], [1]):
        raise InputError(
            f"Column {name!r} is a list, a matrix or a POSIXlt. Make it a plain vector."
        )
    if "factor" in classes:
        levels = pd.Categorical([None, *vector.attribute("levels")])
        return Column(name, pd.Series(levels[np.nan_to_num(values).astype(int)]))
    if "Date" in classes or "POSIXct" in classes:
        return Column(name, _instants(values, vector))
    if "integer64" in classes:  # bit64 keeps integers in the bits of doubles
        whole = values.view(np.int64)
        is_na = whole == np.iinfo(np.int64).min
        return Column(name, pd.Series(pd.arrays.IntegerArray(whole, is_na)))
    if values.dtype == float:  # R's NA is a signalling NaN, at which NumPy warns
        values = np.where(np.isnan(values), np.nan, values)
    if {"Duration", "Interval", "Period"} & set(classes):  # lubridate's, in seconds
        for slot in _PERIOD_SECONDS.keys() & vector.attributes.keys():
            values = values + _PERIOD_SECONDS[slot] * vector.attributes[slot].values()
        return Column(name, pd.Series(values / _PERIOD_SECONDS["day"]), unit="days")

    series = pd.Series(values)
    # haven keeps SPSS's value labels and user-defined missing values as attributes.
    series = series.mask(series.isin(vector.attribute("na_values")))
    if limits := vector.attribute("na_range"):
        series = series.mask(series.between(*limits))
    labels = {}
    if codes := vector.attributes.get("labels"):
        labels = dict(zip(codes.values(), codes.attribute("names"), strict=False))
    unit = vector.attribute("units")[0] if "difftime" in classes else None
    return Column(name, series, labels, unit)


def _instants(values: np.ndarray, vector: Vector) -> pd.Series:
    is_date = "Date" in vector.attribute("class")
    seconds = np.where(np.isinf(values), np.nan, values) * (86_400 if is_date else 1)
    instants = pd.Series((seconds * 1e6).round().astype("datetime64[us]"))
    if is_date:
        return instants
    zone = next(iter(vector.attribute("tzone")), "") or _LOCAL_ZONE
    return instants.dt.tz_localize("UTC").dt.tz_convert(zone)
