"""Read what happened to each subject: censoring, or which cause."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crsim_xval._arrays import Bools, Ints
from crsim_xval.data.labels import (
    Labels,
    doubt_names,
    key,
    natural_order,
    read_labels,
    tidy,
)
from crsim_xval.data.limits import MAX_CAUSES, check_labels
from crsim_xval.data.table import EVENT, Column, Table, quoted
from crsim_xval.errors import InputError

_CENSORING_WORDS = ("cens", "censor", "censored")
DEFAULT_CENSORED = ("0", *_CENSORING_WORDS)
# Names that suggest that nothing happened, as keys.
_NO_EVENT = re.compile(
    r"(admin\w*|right)?\W*[cz]ens(o|u|ie|$).*|lostto.*|lost|ltfu|alive"
    r"|0|false|no|no_?event|event\W?free"
)
_INDICATOR_VALUES = {"0": 0, "false": 0, "no": 0, "1": 1, "true": 1, "yes": 1}


@dataclass(frozen=True)
class StatusColumn:
    """Outcomes as one column of statuses."""

    table: Table
    labels: Labels
    censored: Sequence[object] | None
    uncensored: bool

    def gaps(self) -> list[tuple[Column, Bools]]:
        """Return the column with its missing rows."""
        return [(self.labels.column, self.labels.codes < 0)]

    def read(self, rows: Bools) -> tuple[list[str], Ints]:
        """Return the causes in `rows`, and every row's status: 0 or 1 + its cause."""
        labels, column = self.labels, self.labels.column
        present = labels.present(rows)
        if len(present) > 2 * MAX_CAUSES:  # before asking which of them is censoring
            check_labels(column.name, len(present), "--status", MAX_CAUSES)
        censoring = self._censoring_codes(present)
        causes = [index for index in present if index not in censoring]
        names = [labels.names[index] for index in causes]
        check_labels(column.name, len(causes), "--status", MAX_CAUSES)
        if not causes:
            raise InputError(
                f"Everyone is censored in column {column.name!r}, so no cause can be "
                "named. Check --status and --censored. Data with no events at all can "
                "be given with one 0/1 column a cause (--events) or as counts."
            )
        if "from" in self.table.columns:
            initial = labels.find(self.table.columns["from"].values.iloc[rows.argmax()])
            stays = rows & (labels.codes == initial) & (initial in causes)
            remedy = "If that means censored, say so with --censored."
            self.table.refuse(stays, column, "repeats the initial state", remedy)
        self._describe([labels.names[i] for i in present if i in censoring], names)
        recode = np.zeros(len(labels.names) + 1, dtype=np.int8)
        recode[causes] = np.arange(1, len(causes) + 1)
        return names, recode[labels.codes]

    def _censoring_codes(self, present: Sequence[int]) -> set[int]:
        if self.uncensored:
            return set()
        labels, column = self.labels, self.labels.column
        wanted = DEFAULT_CENSORED if self.censored is None else self.censored
        if (
            self.censored is None
            and column.value_labels
            and self._declares(_CENSORING_WORDS)
        ):
            wanted = _CENSORING_WORDS  # the label outranks the code behind it
        found = {value: labels.find(value) for value in map(tidy, wanted)}
        codes = {index for index in found.values() if index is not None}
        if not codes and not self._declares(wanted):
            sought = quoted(found).replace("' and '", "' or '")
            raise InputError(
                f"Column {column.name!r} has no status {sought}, so it is unclear who "
                f"is censored. It has {quoted(labels.names[i] for i in present)}. Name "
                "each censoring code with its own --censored, or say --uncensored if "
                "everyone had an event."
            )
        unseen = [value for value, index in found.items() if index is None]
        if self.censored is not None and unseen:
            message = f"Column {column.name!r} has no status {quoted(unseen)}."
            self.table.warn("unused-censoring-code", f"{message} Check --censored.")
        if self.censored is None:
            self._doubt_default(codes)
        return codes

    def _declares(self, values: Sequence[object]) -> bool:
        """Tell whether a level or value label, used or not, is among `values`."""
        column = self.labels.column
        levels = [
            *getattr(column.values.dtype, "categories", ()),
            *column.value_labels.values(),
        ]
        return bool({key(tidy(v)) for v in values} & {key(tidy(v)) for v in levels})

    def _doubt_default(self, codes: set[int]) -> None:
        name = self.labels.column.name
        zero = self.labels.find("0")
        if zero is None or zero not in codes:
            return
        if len(codes) > 1:
            doubt = "has a word for censoring as well, so 0 may be a cause"
        elif key(name) in (*_CENSORING_WORDS, "cnsr"):
            doubt = "may, by its name, use 1 for censored"
        elif not _NO_EVENT.fullmatch(key(self.labels.names[zero])):
            doubt = f"labels it {self.labels.names[zero]!r}"
        else:
            return
        self.table.warn(
            "doubtful-censoring",
            f"0 is read as censored, but column {name!r} {doubt}. Settle it with "
            "--censored.",
        )

    def _describe(self, censoring: list[str], causes: list[str]) -> None:
        column = self.labels.column
        verb = "means" if len(censoring) == 1 else "mean"
        first = f"{quoted(censoring)} {verb}" if censoring else "no one is"
        second = "cause is" if len(causes) == 1 else "causes are"
        self.table.notes.append(
            f"In column {column.name!r}, {first} censored; the {second} "
            f"{quoted(causes, MAX_CAUSES)}."
        )
        doubtful = [cause for cause in causes if _NO_EVENT.fullmatch(key(cause))]
        if doubtful and (self.censored is None or len(causes) > 1):
            self.table.warn(
                "doubtful-censoring",
                f"{quoted(doubtful)} in column {column.name!r} counts as an event. If "
                "it means censored, name each censoring code with its own --censored.",
            )
        doubt_names(self.table, column, causes, censoring)


class IndicatorColumns:
    """Outcomes as one 0/1 column a cause."""

    def __init__(self, table: Table, missing: Sequence[object] | None) -> None:
        self.table = table
        columns = [c for role, c in table.columns.items() if role.startswith(EVENT)]
        self.columns = sorted(columns, key=lambda column: natural_order(column.name))
        self.flags = [self._flags(column, missing) for column in self.columns]

    def _flags(self, column: Column, missing: Sequence[object] | None) -> Ints:
        """Return 0, 1, or -1 where the value is missing."""
        codes_only = Column(column.name, column.values)
        labels = read_labels(self.table, codes_only, "--events", missing)
        meanings = [_INDICATOR_VALUES.get(key(name), 2) for name in labels.names]
        flags = np.array([*meanings, -1], dtype=np.int8)[labels.codes]
        remedy = "Recode it, or give a column of causes with --status."
        self.table.refuse(flags == 2, column, "is neither 0 nor 1", remedy)
        return flags

    def gaps(self) -> list[tuple[Column, Bools]]:
        """Return each column with its missing rows."""
        return [
            (c, flags < 0) for c, flags in zip(self.columns, self.flags, strict=True)
        ]

    def read(self, rows: Bools) -> tuple[list[str], Ints]:
        """Return the causes, and every row's status: 0 or 1 + its cause."""
        names = [tidy(column.name) for column in self.columns]
        happened = np.array(self.flags) == 1
        several = rows & (happened.sum(axis=0) > 1)
        if several.any():
            together = np.array(names)[happened[:, several.argmax()]]
            raise InputError(
                f"More than one cause is marked in {self.table.where(several)}, such "
                f"as {quoted(together)}. Causes compete: mark only the first to occur."
            )
        self.table.notes.append(
            f"The causes are the columns {quoted(names, MAX_CAUSES)}; a row with none "
            "of them is censored."
        )
        return names, (happened.argmax(axis=0) + 1) * happened.any(axis=0)
