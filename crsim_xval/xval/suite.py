"""The cases of `conform`: each edge of the method, each variant, and real data."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from crsim_xval._arguments import stream
from crsim_xval.data.containers import Data, Sample, from_samples
from crsim_xval.data.counts import from_counts
from crsim_xval.data.examples import example
from crsim_xval.inference.prepare import prepare
from crsim_xval.inference.question import Question
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.protocol import CENSORING_LAWS, Implementation, Shape
from crsim_xval.xval.sharp_cases import SHARP_CASES, sharp_case
from crsim_xval.xval.tolerances import FALSE_ALARM, MOST_RESAMPLES

SUITE_RESAMPLES = 1000


def generated(
    seed: int,
    intensities: Sequence[Sequence[float]] = ((0.5, 0.3), (0.6, 0.25)),
    n: Sequence[int] = (60, 80),
    *,
    shape: float = 1.0,
    dropout: float = 0.0,
    latest_entry: float = 0.0,
    decimals: int = 4,
    weighted: bool = False,
) -> Data:
    """Generate subjects with Weibull times, rounded so that every platform agrees."""
    samples = []
    for group, (rates, size) in enumerate(zip(intensities, n, strict=True)):
        for_entry, *waits = 1 - stream(seed, group).random((len(rates) + 2, size))
        entry = np.maximum(3 * for_entry - 1, 0) / 2 * latest_entry
        hazards = np.maximum([dropout, *rates], 1e-12)[:, None]
        latent = (entry**shape - np.log(waits) / hazards) ** (1 / shape)
        entry, exit = np.round([entry, latent.min(axis=0)], decimals)
        weight = np.round(0.2 + 3 * for_entry**2, 2) if weighted else None
        samples.append(Sample(entry, exit, latent.argmin(axis=0), weight))
    causes = [str(cause + 1) for cause in range(len(intensities[0]))]
    return from_samples(samples, ("1", "2"), causes)


def _every_tie() -> Data:
    """Ties of causes, censoring and entry; time 0; and a last subject with an event."""
    rows = (
        ([0, 0, 0, 0, 0, 0, 0], [0, 1, 1, 1, 1, 2, 3], [1, 1, 1, 2, 0, 1, 0]),
        ([0, 0, 2, 2, 0, 3], [2, 3, 4, 5, 0, 3], [1, 1, 2, 1, 0, 2]),
    )
    samples = [
        Sample(np.array(entry, float), np.array(exit, float), np.array(status))
        for entry, exit, status in rows
    ]
    return from_samples(samples, ("1", "2"), ("1", "2"))


_THREE = ((0.5, 0.3, 0.2), (0.4, 0.45, 0.2))
_dropping_out = partial(generated, dropout=0.4)

# The options are keywords of `similarity_test`.
CASES: dict[str, tuple[Callable[[], Data], dict[str, Any]]] = {
    "uncensored": (partial(generated, 1), {"margin": 0.3}),
    "administrative": (
        partial(generated, 2, _THREE),
        {"margin": [0.45, 0.35, 0.25], "horizon": 0.6},
    ),
    "kaplan-meier": (partial(_dropping_out, 3), {"margin": 0.3}),
    "exponential": (
        partial(_dropping_out, 4),
        {"margin": 0.3, "censoring": "exponential", "horizon": 1.5},
    ),
    "past-the-margin": (partial(generated, 5), {"margin": 0.01, "horizon": 1}),
    "some-causes": (
        partial(generated, 6, _THREE),
        {"margin": [0.4, 0.25], "causes": [1, 3], "horizon": 1},
    ),
    "one-cause": (partial(_dropping_out, 7, ((0.5,), (0.4,))), {"margin": 0.4}),
    "absent-causes": (
        partial(generated, 8, ((0.5, 0, 0), (0.5, 0.05, 0))),
        {"margin": [0.3, 0.1, 0.02], "horizon": 1},
    ),
    "rounded-times": (partial(_dropping_out, 9, decimals=1), {"margin": 0.3}),
    "every-tie": (_every_tie, {"margin": 0.5}),
    "delayed-entry": (
        partial(_dropping_out, 10, latest_entry=1.6),
        {"margin": 0.4, "horizon": 1.5},
    ),
    "no-events": (
        partial(from_counts, [[0], [0]], [500, 800], [50, 80], horizon=10),
        {"margin": 0.002},
    ),
    "prostate": (partial(example, "prostate"), {"margin": [0.0008, 0.0012, 0.001]}),
    "fourD": (partial(example, "fourD"), {"margin": 0.05}),
    "abortion": (partial(example, "abortion"), {"margin": 0.02, "causes": [3]}),
    "ratio": (partial(_dropping_out, 11), {"margin": 2, "scale": "ratio"}),
    "max": (
        partial(generated, 12, _THREE),
        {"margin": [0.5, 0.45, 0.3], "combine": "max", "horizon": 1},
    ),
    "incidence": (
        partial(generated, 13),
        {"margin": 0.2, "scale": "incidence", "horizon": 2, "causes": [1]},
    ),
    "piecewise": (
        partial(_dropping_out, 14, latest_entry=0.5),
        {"margin": 0.5, "model": "piecewise", "breaks": [0.7], "causes": [1]},
    ),
    "weibull": (
        partial(_dropping_out, 15, shape=1.5),
        {"margin": 0.8, "model": "weibull", "window": [0.2, 1.2], "causes": [1]},
    ),
    "gompertz": (
        partial(_dropping_out, 16, shape=0.8, latest_entry=0.5),
        {"margin": 0.5, "model": "gompertz", "window": [0, 1.5], "causes": [2]},
    ),
}

_MODEL_FREE = {"model": "nonparametric", "scale": "incidence", "horizon": 1.5}
# Only for implementations whose options ask for them.
RISK_CASES: dict[str, tuple[Callable[[], Data], dict[str, Any]]] = {
    "risks": (partial(_dropping_out, 17), _MODEL_FREE | {"margin": [0.3, 0.05]}),
    "risks-at-times": (
        partial(_dropping_out, 18, ((0.5, 0), (0.5, 0.1)), decimals=1),
        _MODEL_FREE | {"margin": 0.25, "at": [0.5, 1], "alpha": 0.1},
    ),
    "risks-delayed-entry": (
        partial(_dropping_out, 19, _THREE, latest_entry=1.6),
        _MODEL_FREE | {"margin": 0.3, "causes": [1, 3]},
    ),
    "risks-weighted": (
        partial(_dropping_out, 20, latest_entry=0.5, decimals=2, weighted=True),
        _MODEL_FREE | {"margin": 0.4},
    ),
}


ALL_CASES = (*SHARP_CASES, *CASES, *RISK_CASES)


def suite_run(
    case: str,
    implementation: Implementation,
    n_resamples: int,
    seed: int,
    tolerance: float | None = None,
    timeout: float | None = None,
) -> PairedRun:
    """Set up one case, with its share of the false alarms; `RISK_CASES` draw none."""

    def paired(data: Data, options: dict[str, Any], ours: int) -> PairedRun:
        return PairedRun(
            analysis=prepare(data, Question(**options, n_resamples=ours)),
            implementation=implementation,
            seed=seed,
            effort=max(n_resamples / SUITE_RESAMPLES, 1),
            false_alarm=FALSE_ALARM / (len(SHARP_CASES) + len(CASES)),
            their_most_resamples=n_resamples,
            tolerance=tolerance,
            timeout=timeout,
        )

    if case not in SHARP_CASES:
        make, options = (CASES | RISK_CASES)[case]
        return paired(make(), options, n_resamples)
    # A plugin that states no censoring gets the first for which it has an answer.
    shape, declined = implementation.shape or Shape(), []
    for law in [shape.censoring] if shape.censoring else CENSORING_LAWS:
        run = paired(*sharp_case(case, shape.causes or 2, law), MOST_RESAMPLES)
        if not run.is_declined():
            return run
        declined.append(run)
    return declined[0]
