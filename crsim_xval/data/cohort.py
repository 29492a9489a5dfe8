"""The subjects of any number of groups and strata, from which pairs are taken."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from crsim_xval._results import Notice
from crsim_xval.data import rows as table_rows
from crsim_xval.data.columns import choose_columns
from crsim_xval.data.containers import Data, Sample, cut_at, from_samples
from crsim_xval.data.groups import choose_groups
from crsim_xval.data.guards import guard
from crsim_xval.data.labels import doubt_names, read_labels
from crsim_xval.data.options import Options
from crsim_xval.data.readers.sources import read_table
from crsim_xval.data.rounding import allow_for_rounding
from crsim_xval.data.shapes import shape_of
from crsim_xval.data.subjects import Records, check_one_group, join_rows, read_ids
from crsim_xval.data.table import Header, Request, Table, quoted
from crsim_xval.data.times import check_times, doubt_missing_codes
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import Source


@dataclass(frozen=True, kw_only=True, eq=False)
class Cohort:
    """Validated subjects. Without subgroups, the one stratum is None."""

    groups: tuple[str, ...]
    strata: tuple[str | None, ...]
    causes: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[Notice, ...]
    source: Source = field(default_factory=Source)
    options: Options
    subjects: Records
    lists_causes: bool  # whether the table names causes that never occur

    def size(self, group: str, stratum: str | None = None) -> int:
        """Count a group's subjects in a stratum, before any horizon."""
        return len(self._members(group, stratum))

    def pair(
        self, a: str, b: str, stratum: str | None = None, all_causes: bool = False
    ) -> Data:
        """Return two groups in a stratum, as `load` would read them alone.

        A cause that occurs in neither is left out, unless `all_causes` keeps it.
        """
        samples = [self._sample(group, stratum) for group in (a, b)]
        causes = self.causes
        if not (all_causes or self.lists_causes):
            samples, causes = _without_absent_causes(samples, causes)
        with np.errstate(over="ignore"):  # Data refuses infinite person-time
            data = from_samples(
                samples,
                (a, b),
                causes,
                notes=self.notes,
                warnings=self.warnings,
                source=self._source_of(a, b, stratum),
                is_ordered=self.options.compare is not None,
            )
        if self.options.rounded:
            data = allow_for_rounding(data, self.options.rounded)
        return cut_at(data, self.options.horizon)

    def _members(self, group: str, stratum: str | None) -> np.ndarray:
        members = self.subjects.group == self.groups.index(group)
        return np.flatnonzero(
            members & (self.subjects.stratum == self.strata.index(stratum))
        )

    def _sample(self, group: str, stratum: str | None) -> Sample:
        own = self.subjects.take(self._members(group, stratum))
        if not len(own.exit):
            place = (
                "" if stratum is None else f" where {self.options.by} is {stratum!r}"
            )
            raise InputError(f"Group {group!r} has no subjects{place}.")
        return Sample(own.entry, own.exit, own.status.astype(np.int64), own.weight)

    def _source_of(self, a: str, b: str, stratum: str | None) -> Source:
        """Narrow the source to one pair."""
        source = self.source
        if (a, b) != self.groups:
            source = source.narrowed(compare=[a, b])
        if stratum is not None:
            where = {**self.options.where, self.options.by: [stratum]}
            source = source.narrowed(where=where)
        return source


def _without_absent_causes(
    samples: list[Sample], causes: tuple[str, ...]
) -> tuple[list[Sample], tuple[str, ...]]:
    counts = [np.bincount(s.status, minlength=len(causes) + 1) for s in samples]
    occurs = np.sum(counts, axis=0)[1:] > 0
    if occurs.all():
        return samples, causes
    if not occurs.any():
        raise InputError("Everyone is censored, so no cause can be named.")
    recode = np.append(0, np.cumsum(occurs))
    return (
        [replace(sample, status=recode[sample.status]) for sample in samples],
        tuple(cause for cause, kept in zip(causes, occurs, strict=True) if kept),
    )


def load_cohort(source: Any, *, only_two: bool = False, **keywords: Any) -> Cohort:
    """Read two or more groups. The keywords are those of `load`, and `by`."""
    options = Options(**keywords)
    choose = partial(choose_columns, options)
    request = Request(
        choose, options.encoding, options.sep, options.sheet, options.decimal
    )
    table = table_rows.select(read_table(source, request), options)
    shape = shape_of(options, Header(table.header))(table, options)

    # Whose rows are wanted.
    groups = read_labels(
        table, table.columns["group"], "--group", options.missing, options.compare or ()
    )
    chosen = choose_groups(table, groups, options.compare, only_two)
    group = groups.among(chosen)
    wanted = (group >= 0) | (groups.codes < 0)
    strata, stratum = _strata(table, options, wanted)

    # Which of them are complete.
    gaps = [*shape.gaps(), groups.gap]
    if options.by is not None:
        gaps.append((table.columns["by"], stratum < 0))
    amounts = table_rows.read_amounts(table, options, wanted)
    gaps += [(table.columns[role], np.isnan(v)) for role, v in amounts.items()]
    ids = None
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
    records = Records(
        group=group,
        stratum=stratum,
        entry=np.zeros(len(table)) if times.entry is None else times.entry,
        exit=outcomes.exit,
        status=outcomes.status,
        weight=amounts.get("weights"),
        frequency=amounts.get("frequency"),
    )

    # From rows to subjects.
    guard(table, records, rows, options)
    if ids is not None:
        records = join_rows(table, records, ids, rows, times.start)
    elif not rows.all():
        records = records.take(rows)
    subjects = table_rows.as_subjects(table, records)
    used = choose(table.header).values()
    if unused := [n for at, n in enumerate(table.header) if n and at not in used]:
        table.notes.append(f"Columns not used: {quoted(unused)}.")
    return Cohort(
        groups=tuple(groups.names[index] for index in chosen),
        strata=strata,
        causes=tuple(outcomes.causes),
        notes=tuple(table.notes),
        warnings=tuple(dict.fromkeys(table.warnings)),
        options=options,
        subjects=subjects,
        lists_causes=shape.lists_causes,
    )


def _strata(
    table: Table, options: Options, rows: np.ndarray
) -> tuple[tuple[str | None, ...], np.ndarray]:
    """Return the names of the strata, and each row's index among them."""
    if options.by is None:
        return (None,), np.zeros(len(table), dtype=np.int8)
    labels = read_labels(table, table.columns["by"], "--by", options.missing)
    present = labels.present(rows)
    names = tuple(labels.names[index] for index in present)
    doubt_names(table, labels.column, names)
    return names, labels.among(present)
