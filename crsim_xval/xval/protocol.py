"""What an implementation offers, and how an analysis is put to it.

docs/plugins.md defines the protocol.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crsim_xval._results import Notice
from crsim_xval.data.containers import Data, Sample, from_samples
from crsim_xval.data.counts import from_counts
from crsim_xval.similarity.analysis import Analysis
from crsim_xval.similarity.parametric import Parametric
from crsim_xval.similarity.question import Question

FUNCTIONS = ("estimate", "curves", "replay", "bootstrap")

Case = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Implementation:
    """Some of the protocol's functions, and where they come from.

    `published` asks a published R package about a case; only the R reference has it.
    """

    name: str
    functions: Mapping[str, Callable[..., Any]]
    versions: Mapping[str, str] = field(default_factory=dict)
    bridge: str | None = None
    warnings: tuple[Notice, ...] = ()
    published: Callable[[str, Case], Any] | None = None


def case_of(analysis: Analysis, data: Data) -> Case:
    """Describe an analysis in fresh lists, which the receiver is free to change.

    The receiver has to cut `data` at the horizon, and to resolve ``auto``, by itself.
    """
    settings = analysis.settings()
    groups: list[dict[str, Any]]
    if data.samples is None:
        counts = data.n.tolist(), data.events.tolist(), data.exposure.tolist()
        groups = [
            {"n": n, "events": events, "exposure": exposure}
            for n, events, exposure in zip(*counts, strict=True)
        ]
    else:
        groups = [
            {name: getattr(s, name).tolist() for name in ("entry", "exit", "status")}
            for s in data.samples
        ]
    return {
        "groups": groups,
        "n_causes": len(data.causes),
        "causes": [cause + 1 for cause in analysis.margins],
        "margins": list(analysis.margins.values()),
        "censoring": analysis.question.censoring,
        "model": list(analysis.families),
        **{k: settings[k] for k in ("horizon", "scale", "combine", "breaks", "window")},
    }


def analysis_of(case: Case) -> Parametric:
    """Read a case that `case_of` wrote."""
    groups = case["groups"]
    if "exit" in groups[0]:
        samples = [
            Sample(np.array(g["entry"]), np.array(g["exit"]), np.array(g["status"]))
            for g in groups
        ]
        causes = [str(cause + 1) for cause in range(case["n_causes"])]
        data = from_samples(samples, ("1", "2"), causes)
    else:
        data = from_counts(
            *([g[k] for g in groups] for k in ("events", "exposure", "n"))
        )
    return Parametric(data, Question.among({**case, "margin": case["margins"]}))
