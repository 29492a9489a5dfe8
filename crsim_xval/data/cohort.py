"""The subjects of any number of groups and strata, from which pairs are taken."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from crsim_xval._results import Notice
from crsim_xval.data.containers import Covariate, Data, Sample, cut_at, from_samples
from crsim_xval.data.options import Options
from crsim_xval.data.rounding import allow_for_rounding
from crsim_xval.data.subjects import Records
from crsim_xval.data.ties import settle_time
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import Source

MOST_GROUPS_IN_PAIRS = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class Cohort:
    """Validated subjects. Without subgroups, the one stratum is None.

    A group is the same `Sample` in all its pairs, so that they can share work on it.
    """

    groups: tuple[str, ...]
    strata: tuple[str | None, ...]
    causes: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[Notice, ...]
    source: Source = field(default_factory=Source)
    options: Options
    subjects: Records
    lists_causes: bool  # whether the table names causes that never occur
    covariates: tuple[Covariate, ...] = ()
    cluster_column: str | None = None
    group_column: str | None = None
    time_unit: str | None = None
    risk_warnings: tuple[Notice, ...] = ()
    _samples: dict[Hashable, Sample] = field(default_factory=dict, init=False)

    def size(
        self, group: str, stratum: str | None = None, landmark: float | None = None
    ) -> int:
        """Count a group in a stratum: before any horizon, and beyond any landmark."""
        exits = self._sample(group, stratum).exit
        if landmark is None:
            return len(exits)
        return int(np.count_nonzero(exits > settle_time(landmark, [exits])))

    def pair(
        self, a: str, b: str, stratum: str | None = None, all_causes: bool = False
    ) -> Data:
        """Return two groups in a stratum, as `load` would read them alone."""
        return self.together((a, b), stratum, all_causes)

    def together(
        self,
        groups: Sequence[str],
        stratum: str | None = None,
        all_causes: bool = False,
        horizon: float | None = None,
    ) -> Data:
        """Return any number of groups in a stratum, up to any horizon.

        A cause that occurs in none of them is left out, unless `all_causes` keeps it.
        """
        samples = [self._sample(group, stratum) for group in groups]
        for group, sample in zip(groups, samples, strict=True):
            if not len(sample):
                place = f" where {self.options.by} is {stratum!r}"
                raise InputError(
                    f"Group {group!r} has no subjects{place * bool(stratum)}."
                )
        causes = self.causes
        if not (all_causes or self.lists_causes):
            samples, causes = _without_absent_causes(samples, causes)
        with np.errstate(over="ignore"):  # Data refuses infinite person-time
            data = from_samples(
                samples,
                groups,
                causes,
                notes=self.notes,
                warnings=self.warnings,
                source=self._source_of(groups, stratum),
                is_ordered=self.options.compare is not None,
                covariates=self.covariates,
                cluster_column=self.cluster_column,
                group_column=self.group_column,
                time_unit=self.time_unit,
                risk_warnings=self.risk_warnings,
            )
        if self.options.rounded:
            data = allow_for_rounding(data, self.options.rounded)
        return self._shared(cut_at(data, horizon or self.options.horizon), stratum)

    def _sample(self, group: str, stratum: str | None) -> Sample:
        if (group, stratum) not in self._samples:
            members = self.subjects.group == self.groups.index(group)
            members &= self.subjects.stratum == self.strata.index(stratum)
            own = self.subjects.take(np.flatnonzero(members))
            status = own.status.astype(np.int64)
            self._samples[group, stratum] = Sample(
                own.entry, own.exit, status, own.weight, own.cluster, own.covariates
            )
        return self._samples[group, stratum]

    def _shared(self, data: Data, stratum: str | None) -> Data:
        """Swap each sample for the first that was coded, spread and cut alike."""
        form = (stratum, data.causes, data.grid, data.horizon)
        samples = tuple(
            self._samples.setdefault((group, form), sample)
            for group, sample in zip(data.groups, data.samples or (), strict=True)
        )
        uncut = data.uncut and self._shared(data.uncut, stratum)
        return replace(data, samples=samples, uncut=uncut)

    def _source_of(self, groups: Sequence[str], stratum: str | None) -> Source:
        """Narrow the source to some groups."""
        source = self.source
        if tuple(groups) != self.groups:
            source = source.narrowed(compare=list(groups))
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
