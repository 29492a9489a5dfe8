"""Read what happened to each subject: censoring, or which cause."""

import re
from collections.abc import Sequence

import numpy as np

from crsim_xval._arrays import Bools, Ints
from crsim_xval.data.labels import Labels, doubt_names, key, read_labels, tidy
from crsim_xval.data.limits import MAX_CAUSES, check_labels
from crsim_xval.data.options import Options
from crsim_xval.data.table import Column, Table, quoted
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

_CENSORING_WORDS = ("cens", "censor", "censored")
DEFAULT_CENSORED = ("0", *_CENSORING_WORDS)
# Names that suggest that nothing happened, as keys.
NO_EVENT = re.compile(
    r"(admin\w*|right)?\W*[cz]ens(o|u|ie|$).*|lostto.*|lost|ltfu|alive"
    r"|0|false|no|no_?event|event\W?free"
)
# Names of columns that may hold 1 for censored, as keys.
_MARKS_CENSORING = re.compile(r"(?<!li)[cz]ens(?!us|e)|cnsr|cenzur|ценз|删失|打ち?切")
NO = ("0", "false", "f", "no", "n", "unchecked", "nein", "non")
_YES = ("1", "true", "t", "yes", "y", "checked", "ja", "oui")
_INDICATORS = dict.fromkeys(NO, 0) | dict.fromkeys(_YES, 1)


class Statuses:
    """The column of statuses, and which of them mean censored."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self.censored, self.uncensored = options.censored, options.uncensored
        column, named = table.columns["status"], self.censored or ()
        self.labels = read_labels(table, column, "status", options.missing, named)

    def read(self, rows: Bools) -> tuple[list[str], Ints]:
        """Return the causes in `rows`, and every row's status: 0 or 1 + its cause."""
        labels, column = self.labels, self.labels.column
        present = labels.present(rows)
        if len(present) > 2 * MAX_CAUSES:  # before asking which of them is censoring
            check_labels(column.name, len(present), "status", MAX_CAUSES)
        censoring = self._censoring_codes(present, DEFAULT_CENSORED)
        causes = [index for index in present if index not in censoring]
        censored = [labels.names[i] for i in present if i in censoring]
        names, status = self._as_causes(labels, causes, censored)
        verb = "means" if len(censored) == 1 else "mean"
        first = f"{quoted(censored)} {verb}" if censored else "no one is"
        self.table.notes.append(
            f"In column {column.name!r}, {first} censored; the {_causes_are(names)}."
        )
        return names, status

    def mark_events(self) -> Bools:
        """Return the rows with an event, for a status that says no more than that."""
        labels, present = self.labels, self.labels.present()
        usual = DEFAULT_CENSORED + tuple(w for w in NO if labels.find(w) is not None)
        censoring = self._censoring_codes(present, usual)
        events = [index for index in present if index not in censoring]
        names = quoted(labels.names[index] for index in events)
        if len(events) > 1:
            raise InputError(
                f"Column {labels.column.name!r} should say only whether there was an "
                f"event, but {names} would all mean one. Name each other code with "
                f"{spell('censored')} or {spell('missing')}, or recode the column."
            )
        self.table.notes.append(
            f"In column {labels.column.name!r}, {names} means an event."
        )
        return labels.among(events) >= 0

    def with_causes(self, labels: Labels, rows: Bools) -> tuple[list[str], Ints]:
        """Return the causes that another column has in `rows`, and each row's code."""
        names, status = self._as_causes(labels, labels.present(rows), [])
        self.table.notes.append(
            f"In column {labels.column.name!r}, the {_causes_are(names)}."
        )
        return names, status

    def _as_causes(
        self, labels: Labels, causes: list[int], censored: list[str]
    ) -> tuple[list[str], Ints]:
        column, names = labels.column, [labels.names[index] for index in causes]
        option = "status" if labels is self.labels else "cause_column"
        check_labels(column.name, len(causes), option, MAX_CAUSES)
        if not causes:
            raise InputError(
                f"Everyone is censored in column {self.labels.column.name!r}, so no "
                f"cause can be named. Check {spell('status')} and {spell('censored')}. "
                "Data with no events at all can be given with one 0/1 column a cause "
                f"({spell('events')}) or as counts."
            )
        doubtful = [name for name in names if NO_EVENT.fullmatch(key(name))]
        if doubtful and (self.censored is None or len(causes) > 1):
            remedy = f"name every censoring code with {spell('censored')}"
            self.table.warn(
                "doubtful-censoring",
                f"{quoted(doubtful)} in column {column.name!r} counts as an event. If "
                "it means censored, "
                f"{remedy if labels is self.labels else 'correct the status'}.",
            )
        doubt_names(self.table, column, names, censored)
        return names, labels.among(causes) + 1

    def _censoring_codes(
        self, present: Sequence[int], usual: Sequence[str]
    ) -> set[int]:
        if self.uncensored:
            return set()
        labels, column = self.labels, self.labels.column
        wanted = usual if self.censored is None else self.censored
        is_labelled = column.value_labels and self._declares(_CENSORING_WORDS)
        if self.censored is None and is_labelled:
            wanted = _CENSORING_WORDS  # the label outranks the code behind it
        found = {value: labels.find(value) for value in map(tidy, wanted)}
        codes = {index for index in found.values() if index is not None}
        if not codes and not self._declares(wanted):
            sought = quoted(found).replace("' and '", "' or '")
            raise InputError(
                f"Column {column.name!r} has no status {sought}, so it is unclear who "
                f"is censored. It has {quoted(labels.names[i] for i in present)}. Name "
                f"every censoring code with {spell('censored')}, or say "
                f"{spell(uncensored=True)} if everyone had an event."
            )
        unseen = [value for value, index in found.items() if index is None]
        if self.censored is not None and unseen:
            message = f"Column {column.name!r} has no status {quoted(unseen)}."
            self.table.warn(
                "unused-censoring-code", f"{message} Check {spell('censored')}."
            )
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
        zero = next((i for i in map(self.labels.find, NO) if i in codes), None)
        if zero is None:
            return
        label = key(self.labels.names[zero])
        if len(codes) > 1:
            doubt = "has a word for censoring as well, so 0 may be a cause"
        elif _MARKS_CENSORING.search(key(name)):
            doubt = "may, by its name, use 1 for censored"
        elif not (NO_EVENT.fullmatch(label) or label in NO):
            doubt = f"labels it {self.labels.names[zero]!r}"
        else:
            return
        names = self.labels.names
        same = spell(censored=[names[index] for index in sorted(codes)])
        others = [names[i] for i in self.labels.present() if i != zero]
        other = f"name every censoring code with {spell('censored')}"
        if len(others) == 1:
            other = f"give {spell(censored=others[0])}"
        self.table.warn(
            "doubtful-censoring",
            f"0 is read as censored, but column {name!r} {doubt}. If the reading is "
            f"right, give {same}; if not, {other}.",
        )


def _causes_are(names: Sequence[str]) -> str:
    subject = "cause is" if len(names) == 1 else "causes are"
    return f"{subject} {quoted(names, MAX_CAUSES)}"


def read_indicator(
    table: Table, column: Column, missing: Sequence[object] | None
) -> Ints:
    """Return 0, 1, or -1 where the value is missing."""
    codes_only = Column(column.name, column.values)
    labels = read_labels(table, codes_only, "events", missing)
    meanings = [_INDICATORS.get(key(name), 2) for name in labels.names]
    flags = np.array([*meanings, -1], dtype=np.int8)[labels.codes]
    remedy = f"Recode it, or give a column of causes with {spell('status')}."
    table.refuse(flags == 2, column, "is neither 0 nor 1", remedy)
    return flags
