"""The formal check of constant intensities, without curves, fits or plots."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from crsim_xval._arguments import stream
from crsim_xval._results import Notice
from crsim_xval._text import listing, name_causes, p_phrase, pvalue_text
from crsim_xval.data.containers import Data, subjects_of
from crsim_xval.diagnostics.omnibus import adjusted_pvalues, curve_pvalue
from crsim_xval.diagnostics.time_on_test import Bins, GroupBins, bin_groups

ALPHA = 0.05
N_RESAMPLES = 10_000
FEW_EVENTS = 10  # with fewer, even a fivefold change is usually missed
_FEW_BINS = 4  # with fewer, the test is far more cautious than alpha asks
_STREAM = 0xC0457  # apart from the streams of the similarity test
_MOST_NAMED = 6
TOO_SPARSE = {"too-few-events-to-check", "times-too-coarse-to-check"}


@dataclass(frozen=True)
class CurveTest:
    """The test of one group and cause. `status` is the cause's code."""

    group: int
    status: int
    bins: Bins
    pvalue: float
    adjusted_pvalue: float


@dataclass(frozen=True, kw_only=True)
class Constancy:
    """The tests of all curves. `pvalue` is NaN if none could be tested."""

    groups: tuple[GroupBins, ...]
    curves: tuple[CurveTest, ...]
    pvalue: float
    seed: int
    n_resamples: int
    statuses: tuple[int, ...]

    def failed(self, alpha: float) -> list[CurveTest]:
        """Return the curves that depart from a constant intensity."""
        return [curve for curve in self.curves if curve.adjusted_pvalue < alpha]

    def pvalue_texts(
        self, pvalue: float, adjusted: float, alpha: float
    ) -> tuple[str, str]:
        """Format a curve's p-values: as bounds if no resample was as extreme."""
        if pvalue * self.n_resamples < 1:
            tested = sum(not math.isnan(curve.pvalue) for curve in self.curves)
            bound = tested / self.n_resamples
            if bound <= alpha:
                return f"< {1 / self.n_resamples:.2g}", f"< {bound:.2g}"
        return pvalue_text(pvalue, alpha), pvalue_text(adjusted, alpha)

    def evidence(self, alpha: float) -> str:
        """State the overall p-value."""
        smallest = float(np.fmin.reduce([curve.pvalue for curve in self.curves]))
        _, text = self.pvalue_texts(smallest, self.pvalue, alpha)
        return f"overall {p_phrase(text)}"


def formal_check(
    data: Data,
    *,
    seed: int,
    n_resamples: int = N_RESAMPLES,
    statuses: Sequence[int] | None = None,
) -> Constancy:
    """Test each group's curve of each cause in `statuses` (by default, all)."""
    samples = subjects_of(data, "Checking the intensities")
    groups = bin_groups(samples, len(data.causes), data.grid)
    chosen = tuple(statuses or range(1, len(data.causes) + 1))
    keys = [(group, status) for group in range(len(groups)) for status in chosen]
    bins = [groups[group].causes[status - 1] for group, status in keys]
    streams = (stream(seed, _STREAM, *key) for key in keys)
    pvalues = np.array([*map(curve_pvalue, bins, repeat(n_resamples), streams)])
    adjusted = adjusted_pvalues(pvalues)
    tests = zip(keys, bins, pvalues.tolist(), adjusted.tolist(), strict=True)
    curves = tuple(CurveTest(*key, own, p, holm) for key, own, p, holm in tests)
    return Constancy(
        groups=groups,
        curves=curves,
        pvalue=float(np.fmin.reduce(adjusted)),
        seed=seed,
        n_resamples=n_resamples,
        statuses=chosen,
    )


def limitations(data: Data, check: Constancy, alpha: float) -> Iterator[Notice]:
    """Say where the check could not tell, and where it may have been misled."""
    few, coarse = [], []
    for curve in check.curves:
        if curve.adjusted_pvalue < alpha:
            continue
        if data.events[curve.group, curve.status - 1] < FEW_EVENTS:
            few.append(curve)
        elif (
            len(curve.bins.events) < _FEW_BINS
            or curve.bins.events.sum() < FEW_EVENTS / 2
        ):
            coarse.append(curve)

    if few:
        yield Notice(
            "too-few-events-to-check",
            f"There are too few events (under {FEW_EVENTS}) to tell whether the "
            f"intensity is constant for {name_curves(data, few)}. There the assumption "
            "rests on what is known of the subject.",
        )
    if coarse:
        yield Notice(
            "times-too-coarse-to-check",
            "The times are rounded too coarsely to tell whether the intensity is "
            f"constant for {name_curves(data, coarse)}. Use finer times if they exist.",
        )
    failed = {curve.group for curve in check.failed(alpha)}
    heaped = [data.groups[g] for g in sorted(failed) if check.groups[g].irregular_ties]
    if heaped:
        yield Notice(
            "irregular-ties",
            f"Many event times in {name_groups(heaped)} lie in heaps that rounding "
            "does not explain. The departure may come from how they were recorded, "
            "such as at visits.",
        )


def rounding_sways_fits(data: Data, check: Constancy) -> bool:
    """Say whether events are expected within a step of 0, where fits are touchy."""
    steps = np.array([group.step or 0.0 for group in check.groups])
    return bool(np.any(steps * data.n * data.events.sum(axis=1) / data.exposure > 1))


def name_curves(data: Data, curves: Sequence[CurveTest]) -> str:
    """Name curves for a sentence, cause by cause."""
    groups: dict[int, list[str]] = {}
    for curve in sorted(curves, key=lambda curve: curve.status):
        groups.setdefault(curve.status, []).append(data.groups[curve.group])
    names = [
        f"{name_causes([data.causes[status - 1]])} in {name_groups(where, data)}"
        for status, where in groups.items()
    ]
    return abridged(names, "causes")


def name_groups(names: Sequence[str], data: Data | None = None) -> str:
    """Name groups for a sentence; briefly, if they are all those of `data`."""
    if len(names) == 1:
        return f"group {names[0]}"
    if data and len(names) == len(data.groups):
        return "both groups" if len(names) == 2 else f"all {len(names):,} groups"
    return f"groups {abridged(names, 'groups')}"


def abridged(names: Sequence[str], kind: str) -> str:
    """List a few `names`, and count the rest."""
    if len(names) <= _MOST_NAMED:
        return listing(names)
    rest = len(names) - _MOST_NAMED + 1
    return listing([*names[: _MOST_NAMED - 1], f"{rest:,} more {kind}"])
