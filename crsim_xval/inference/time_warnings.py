"""Warnings about the times behind a test: rounded, unobserved or censored otherwise."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from crsim_xval._results import Notice
from crsim_xval._text import listing, number
from crsim_xval.contrasts.distances import Distance
from crsim_xval.data.containers import Data, Sample, from_samples
from crsim_xval.data.grids import Grid, find_grids
from crsim_xval.data.options import ROUNDINGS
from crsim_xval.errors import InputError
from crsim_xval.estimators.censoring import (
    censored_counts,
    is_administrative,
    last_time,
)
from crsim_xval.inference.analysis import Analysis
from crsim_xval.messages.doors import spell

_MOST_BIAS = 0.15  # in standard errors; it lifts a level of 5% to 6.7%
_MOST_UNOBSERVED = 0.1  # of the span that is compared


def rounded_times(
    analysis: Analysis, distance: Distance, fit: Callable[[Data, str], Distance]
) -> Iterator[Notice]:
    """Warn if moving rounded times to the middle of their steps moves a distance."""
    data, scale = analysis.data, analysis.estimand
    grids = _grids(data.samples) if data.samples and data.grid is None else []
    if not any(grids):
        return
    end = last_time(data)
    samples = [
        _at_midpoints(sample, grid, end) if grid else sample
        for sample, grid in zip(data.samples or (), grids, strict=True)
    ]
    try:
        moved = from_samples(samples, data.groups, data.causes, horizon=end)
        estimates = fit(moved, "none").model.estimates
    except InputError:  # the move left nothing to fit
        return

    biases: dict[str, float] = {}
    for cause in analysis.margins:
        for piece in range(distance.n_pieces):
            before = float(distance.measure(distance.model.estimates, cause, piece))
            after = float(distance.measure(estimates, cause, piece))
            interval = distance.contrast(cause, piece, 1).interval
            error = scale.to_distance(scale.half_width(interval))
            if abs(after - before) > _MOST_BIAS * error > 0:
                name = data.causes[cause]
                biases[name] = max(biases.get(name, 0), abs(after - before) / error)
    if biases:
        steps = dict.fromkeys(number(grid.step) for grid in grids if grid)
        yield Notice(
            "rounded-times",
            f"The times are whole steps of {listing(steps)}, and the test takes them "
            "as exact. If they were rounded up or down, the estimate for cause "
            f"{listing(biases)} is off by up to {number(max(biases.values()), 2)} "
            "standard errors, and the p-value with it. Say how they were rounded with "
            f"{listing((spell(rounded=way) for way in ROUNDINGS), 'or')}.",
        )


def _grids(samples: Sequence[Sample]) -> list[Grid | None]:
    """Return each group's grid, unless its times are exact or already midpoints."""
    times = [sample.exit[sample.status > 0] for sample in samples]
    found = find_grids(times, [sample.exit.max() for sample in samples])
    return [g if g and abs(g.origin) < g.step / 4 else None for g, _ in found]


def _at_midpoints(sample: Sample, grid: Grid, end: float) -> Sample:
    """Take times as rounded down if some are 0, and else as rounded up."""
    half = grid.step / 2 * (1 if sample.exit.min() < 0.75 * grid.step else -1)
    is_rounded = (sample.status > 0) | (sample.exit < sample.exit.max())
    exit = np.minimum(sample.exit + half * is_rounded, end)
    entry = np.clip(sample.entry + half * (sample.entry > 0), 0, exit)
    return replace(sample, entry=entry, exit=exit)


def beyond_follow_up(analysis: Analysis) -> Iterator[Notice]:
    """Warn if a claim covers times at which a group had no one at risk."""
    data, samples, question = analysis.data, analysis.data.samples, analysis.question
    if samples is None or (analysis.is_constant and not analysis.estimand.is_of_risks):
        return
    first_entry = min(s.entry.min() for s in samples) if question.breaks else 0.0
    start, end = question.window or (first_entry, last_time(data))
    for group, sample in zip(data.groups, samples, strict=True):
        first, last = sample.entry.min(), sample.exit.max()
        if min(end, last) - max(start, first) < (1 - _MOST_UNOBSERVED) * (end - start):
            yield Notice(
                "beyond-follow-up",
                f"The groups are compared from {number(start)} to {number(end)}, but "
                f"group {group} was followed only from {number(first)} to "
                f"{number(last)}. The rest is the model's extrapolation. Keep the "
                "horizon, or the window, to times at which both were followed.",
            )


def censoring_mismatch(data: Data, censoring: str) -> Iterator[Notice]:
    """Warn if the data contradict the censoring model that was asked for."""
    samples, problem = data.samples or (), None
    if censoring == "none" and (censored_counts(data).any() or data.horizon):
        problem = "follow-up in these data was limited"
    elif censoring == "administrative" and not is_administrative(data):
        last = max((sample.exit.max() for sample in samples), default=0)
        if not samples or any((s.exit[s.status == 0] < last).any() for s in samples):
            problem = "some subjects were censored before the end"
    elif censoring == "exponential" and data.horizon and censored_counts(data).any():
        is_reached = any((s.exit == data.horizon).any() for s in samples)
        if not samples or is_reached:
            problem = "its rate counts those censored at the horizon as dropouts"
    if problem:
        advice = f"Prefer {spell(censoring='auto')}."
        if not (samples or is_administrative(data)):
            advice = (
                f"Counts with varied follow-up suit {spell(censoring='exponential')}; "
                "with a horizon too, only subject-level data can be censored as they "
                "were."
            )
        yield Notice(
            "censoring-mismatch",
            f"The censoring model is {censoring!r}, but {problem}. The resamples "
            f"differ from the data in person-time, which shifts the p-values. {advice}",
        )
