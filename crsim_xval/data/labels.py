"""Read a column of statuses or groups as names."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools, Ints
from crsim_xval.data.limits import check_labels
from crsim_xval.data.options import Options
from crsim_xval.data.table import Column, Table, folded, quoted
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

# What programs write into a text file or a worksheet for a missing value.
MISSING = {"NA", "NaN", "nan", "N/A", "n/a", "<NA>", "NULL", r"\N", "."}
MISSING |= {"#N/A", "#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"}
MISSING |= {"-2147483648"}  # R's integer NA, once it has passed through rpy2
NO_VALUE = {"", "nat", "none", *(word.casefold() for word in MISSING)}  # among times
LITERAL = "\x1f"  # an invisible ending that marks such a word as a real label

_WHOLE = re.compile(r"(-?\d+)[.,]0+|-?\d(\.\d+)?[eE]\+\d\d")
_DOUBTFUL = {"?", "-", "missing", "none", "total", "sum"} | {folded(w) for w in MISSING}


@dataclass(frozen=True)
class Labels:
    """A column's names, and each row's index among them: -1 where it is missing."""

    column: Column
    codes: Ints
    names: list[str]
    spellings: list[set[str]]  # of each name, as keys
    stored: list[set[str]]  # the codes behind value labels, as keys

    @property
    def gap(self) -> tuple[Column, Bools]:
        """The column, with the rows in which it is missing."""
        return self.column, self.codes < 0

    def among(self, indices: Sequence[int]) -> Ints:
        """Return each row's place among `indices`, or -1."""
        recode = np.full(len(self.names) + 1, -1, dtype=np.int16)
        recode[list(indices)] = np.arange(len(indices))
        return np.asarray(recode[self.codes])

    def find(self, value: object) -> int | None:
        """Return the index of a name, or else of the value label with that code."""
        text = tidy(value)
        if text in self.names:
            return self.names.index(text)
        for keys in (self.spellings, self.stored):
            for index, known in enumerate(keys):
                if key(text) in known:
                    return index
        return None

    def present(self, rows: Bools | slice = slice(None)) -> list[int]:
        """Return the indices of the names that occur in `rows`, sorted naturally."""
        counts = np.bincount(self.codes[rows] + 1, minlength=len(self.names) + 1)
        found = map(int, np.flatnonzero(counts[1:]))
        return sorted(found, key=lambda index: natural_order(self.names[index]))

    def in_order(self, rows: Bools | slice = slice(None)) -> tuple[list[str], Ints]:
        """Return the sorted names that occur in `rows`, and each row's place or -1."""
        present = self.present(rows)
        return [self.names[index] for index in present], self.among(present)

    def renamed(self, table: Table, options: Options, option: str) -> "Labels":
        """Apply `cause_names` or `group_names`. Old names stay, as codes do."""
        if not (wanted := getattr(options, option)):
            return self
        names = list(self.names)
        for old, new in wanted.items():
            if (index := self.find(old)) is not None:
                names[index] = tidy(new)
            elif not options.where:  # which may have left it out
                raise InputError(
                    f"There is no {old!r} to rename among "
                    f"{quoted(self.in_order()[0])}. Check {spell(option)}."
                )
        merged = defaultdict(list)
        for index in sorted(
            range(len(names)), key=lambda i: natural_order(self.names[i])
        ):
            merged[key(names[index])].append(index)
        recode = np.full(len(names) + 1, -1, dtype=np.int16)
        for code, members in enumerate(merged.values()):
            recode[members] = code
            olds, new = [self.names[index] for index in members], names[members[0]]
            if olds != [new]:
                kind = option.removesuffix("_names")
                table.notes.append(f"The {kind} {new!r} is {quoted(olds)} in the data.")
        return Labels(
            self.column,
            recode[self.codes],
            names=[names[members[0]] for members in merged.values()],
            spellings=[{name} for name in merged],
            stored=[
                {k for i in members for k in self.spellings[i] | self.stored[i]}
                for members in merged.values()
            ],
        )


def labels_of(names: Sequence[str]) -> Labels:
    """Treat finished names as a column with a row for each."""
    keys = [{key(name)} for name in names]
    return Labels(
        Column("", pd.Series(names)), np.arange(len(names)), [*names], keys, keys
    )


def tidy(value: object) -> str:
    """Write a value as a name: single spaces, and ``1`` for ``1.0``."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    if whole := _WHOLE.fullmatch(text):
        return whole[1] or f"{float(text):.15g}"
    return text


def key(name: str) -> str:
    """Return what the spellings of one name have in common."""
    text = folded(name).rstrip(".") or name
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def natural_order(name: str) -> tuple[float, list[str | int], str]:
    """Sort numbers by value, then words, with ``arm 2`` before ``arm 10``."""
    value = float(name) if re.fullmatch(r"-?\d+(\.\d+)?", name) else math.inf
    parts = re.split(r"(\d{1,100})", name.casefold())
    return value, [int(p) if at % 2 else p for at, p in enumerate(parts)], name


def read_labels(
    table: Table,
    column: Column,
    option: str,
    missing: Collection[object] | None = None,
    named: Collection[object] = (),
) -> Labels:
    """Read `column`, merging the spellings of a name.

    `missing` replaces the usual words for a missing value. The names that the user
    has `named` are neither missing nor merged with each other.
    """
    wanted = {tidy(name) for name in named}
    codes, values = _factorize(column, option)
    if "" in wanted:  # as in a sheet where only events are filled in
        codes, values = np.where(codes < 0, len(values), codes), [*values, ""]
    counts = np.bincount(codes + 1, minlength=len(values) + 1)[1:]
    labels = {tidy(code): tidy(name) for code, name in column.value_labels.items()}
    stored = {index: tidy(values[index]) for index in np.flatnonzero(counts)}
    texts = {index: labels.get(text) or text for index, text in stored.items()}

    if missing is not None:
        words = {key(tidy(word)) for word in missing} - {""}
        absent = {i for i in texts if {key(texts[i]), key(stored[i])} & words}
    elif table.lines is None or (
        option == "group" and len({*texts.values()} - {""}) == 2
    ):
        absent = set()  # typed sources have true missing values; NA may be a region
    else:
        absent = {i for i in texts if str(values[i]).strip(" \t") in MISSING - wanted}
        table.missing_words |= {texts[index] for index in absent}

    distinct = len({key(name) for name in wanted}) < len(wanted)
    merged = defaultdict(list)
    for index in sorted(texts, key=lambda index: (-counts[index], texts[index])):
        if (folded(texts[index]) or "" in wanted) and index not in absent:
            merged[texts[index] if distinct else key(texts[index])].append(index)

    recode = np.full(len(values) + 1, -1, dtype=np.int16)
    for code, members in enumerate(merged.values()):
        recode[members] = code
        _warn_of_merger(table, column, {stored[i]: texts[i] for i in members})
    return Labels(
        column,
        recode[codes],
        names=[texts[members[0]] for members in merged.values()],
        spellings=[{key(texts[i]) for i in members} for members in merged.values()],
        stored=[{key(stored[i]) for i in members} for members in merged.values()],
    )


def _factorize(column: Column, option: str) -> tuple[Ints, list[object]]:
    try:
        if isinstance(column.values.dtype, pd.CategoricalDtype):
            codes, values = column.values.array.codes, column.values.cat.categories
        else:
            codes, values = pd.factorize(column.values)
    except (TypeError, NotImplementedError):
        raise InputError(
            f"Column {column.name!r} holds lists or tables, not single values. "
            f"Choose another with {spell(option)}."
        ) from None
    check_labels(column.name, len(values), option)
    return codes, list(values)


def _warn_of_merger(table: Table, column: Column, names: Mapping[str, str]) -> None:
    """`names` has the name of each stored value that is merged."""
    if len(names) > 1:
        codes = "" if list(names) == list(names.values()) else "the codes "
        table.warn(
            "labels-merged",
            f"In column {column.name!r}, {codes}{quoted(names)} are read as one, "
            f"{next(iter(names.values()))!r}. If they are not the same, rename them.",
        )


def doubt_labelled(table: Table, column: Column) -> None:
    """Warn of labelled values among times or counts: a label marks a code."""
    if not (labels := column.value_labels):
        return
    if (rows := column.values.isin(list(labels)) & column.values.notna()).any():
        found = (f"{tidy(v)}: {labels[v]}" for v in column.values[rows].unique())
        table.warn(
            "labelled-number",
            f"In column {column.name!r}, labelled values ({quoted(found)}) count as "
            f"real ones in {table.where(rows.to_numpy())}. If they stand for missing "
            "values, declare them so in the file, or empty them.",
        )


def doubt_names(
    table: Table, column: Column, names: Collection[str], others: Iterable[str] = ()
) -> None:
    """Warn of `names` that look like a missing value, a total or another name."""
    alike = defaultdict(list)
    for name in (*names, *others):
        if name in names and key(name) in _DOUBTFUL:
            table.warn(
                "doubtful-label",
                f"In column {column.name!r}, {name!r} is read as an ordinary name. If "
                "it marks a missing value or a total, give it with "
                f"{spell('missing')}.",
            )
        # Left out: colour codes, HTML tags, accents, and punctuation beside letters.
        bare = re.sub(r"\x1b\[[\d;]*m|</?[a-z]+ ?/?>|&nbsp;", "", name)
        bare = unicodedata.normalize("NFKD", folded(bare))
        alike[re.sub(r"[^\w+<>=.-]|_|(?<=\D)[.-](?=\D)", "", bare)].append(name)
    for similar in alike.values():
        if len(similar) > 1 and similar[0] in names:
            table.warn(
                "similar-labels",
                f"In column {column.name!r}, {quoted(similar)} look alike but are "
                "kept apart. If they mean the same, spell them the same.",
            )
