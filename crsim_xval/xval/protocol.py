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
from crsim_xval.errors import InputError
from crsim_xval.estimands import ESTIMANDS
from crsim_xval.estimands.base import Estimand
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.question import Question
from crsim_xval.messages.doors import spell, spell_command

FUNCTIONS = ("estimate", "curves", "replay", "bootstrap")
# A plugin is given nothing that it does not know, unless this variable asks for it.
OPTIONS_VARIABLE = "crsim_xval_options"
PREPARED, RISKS, WEIGHTS, REPLAY_ALL = "prepared", "risks", "weights", "replay-all"
DECISIONS, SHAPE_VARIABLE = "decisions", "crsim_xval_shape"
EVERY_CASE = frozenset({RISKS, WEIGHTS, REPLAY_ALL})
CENSORING_LAWS = ("administrative", "exponential", "kaplan-meier", "none")
# By their files: the estimands that plugins, and the R reference, can be asked about.
_OF_PLUGINS = ("difference", "ratio", "incidence", "risk")
_OF_REFERENCE = (*_OF_PLUGINS, "risk_ratio", "time_lost", "hazard_ratio")

Case = dict[str, Any]


@dataclass(frozen=True)
class Shape:
    """The data that a script of the paper's test is written for. None is any."""

    causes: int | None = None
    censoring: str | None = None

    def fits(self, analysis: Analysis) -> bool:
        data, law = analysis.data, analysis.censoring
        needs_horizon = {"administrative": True, "exponential": False}.get(law or "")
        return (
            analysis.is_constant
            and analysis.estimand is ESTIMANDS["difference"]
            and analysis.question.combine == "each"
            and data.samples is not None
            and not any(sample.entry.any() for sample in data.samples)
            and len(analysis.margins) == len(data.causes)
            and self.causes in (None, len(data.causes))
            and self.censoring in (None, law)
            and needs_horizon in (None, data.horizon is not None)
        )


@dataclass(frozen=True, kw_only=True)
class Implementation:
    """Some of the protocol's functions, and where they come from.

    Only the R reference has further functions, such as ``test``, and `published`,
    which asks a published R package about a case.
    """

    name: str
    functions: Mapping[str, Callable[..., Any]]
    options: frozenset[str] = frozenset()
    shape: Shape | None = None
    versions: Mapping[str, str] = field(default_factory=dict)
    bridge: str | None = None
    warnings: tuple[Notice, ...] = ()
    published: Callable[[str, Case], Any] | None = None

    @property
    def is_reference(self) -> bool:
        return self.name == "r"

    def require(self, command: str, estimand: Estimand) -> None:
        """Refuse a result of `command` that the implementation cannot work out."""
        if command != "test" and command not in self.functions:
            raise InputError(
                f"Only the R reference verifies a result of {spell_command(command)}. "
                f"Leave out {spell('against')}."
            )
        if self.is_reference and estimand not in map(ESTIMANDS.get, _OF_REFERENCE):
            raise InputError(
                f"The R reference has no {estimand.estimate}, so a result with "
                f"{spell(**estimand.keywords)} cannot be verified."
            )

    def lacks(self, analysis: Analysis) -> str | None:
        """Say why this analysis is not for the implementation, if it is not."""
        if self.shape and not self.shape.fits(analysis):
            return f"not of the implementation's {SHAPE_VARIABLE}"
        if unknown := unknown_to_protocol(analysis):
            return f"the protocol of plugins has no {unknown}"
        for option, is_needed in (
            (RISKS, analysis.question.is_by_limits),
            (WEIGHTS, analysis.data.is_weighted),
        ):
            if is_needed and option not in self.options:
                return not_opted(option)
        return None


def unknown_to_protocol(analysis: Analysis) -> str | None:
    """Name what a case cannot say. Only the R reference is asked about that."""
    data, question, estimand = analysis.data, analysis.question, analysis.estimand
    unknown = {
        estimand.estimate: estimand not in map(ESTIMANDS.get, _OF_PLUGINS),
        "one-sided test": question.is_one_sided,
        "landmark": question.landmark is not None,
        "adjustment": data.covariates,
        "clusters": data.is_clustered,
    }
    return next((name for name, is_asked in unknown.items() if is_asked), None)


def not_opted(option: str) -> str:
    return f"the implementation's {OPTIONS_VARIABLE} do not include {option!r}"


def read_options(declared: Any, name: str) -> frozenset[str]:
    """Check the value of a plugin's `OPTIONS_VARIABLE`."""
    several = isinstance(declared, list | tuple | set | frozenset)
    options = declared if several else [declared] * (declared is not None)
    known = sorted({PREPARED, DECISIONS, *EVERY_CASE})
    for option in options:
        if not isinstance(option, str) or option not in known:
            raise InputError(
                f"{OPTIONS_VARIABLE} of the implementation {name!r} holds {option!r}. "
                f"Choose among {', '.join(known)}."
            )
    return frozenset(options)


def read_shape(declared: Any, name: str) -> Shape | None:
    """Check the value of a plugin's `SHAPE_VARIABLE`."""
    if declared is None:
        return None
    if isinstance(declared, Mapping) and set(declared) <= {"causes", "censoring"}:
        causes, censoring = declared.get("causes"), declared.get("censoring")
        if causes in (None, *range(1, 21)) and censoring in (None, *CENSORING_LAWS):
            return Shape(causes and int(causes), censoring)
    raise InputError(
        f"{SHAPE_VARIABLE} of the implementation {name!r} is {declared!r}. It may name "
        f"`causes`, from 1 to 20, and `censoring`, one of {', '.join(CENSORING_LAWS)}."
    )


def functions_for(options: frozenset[str]) -> tuple[str, ...]:
    """Name the functions to look for. An older plugin's `risks` is its own affair."""
    return FUNCTIONS + tuple(name for name in (RISKS, DECISIONS) if name in options)


def groups_of(data: Data) -> list[dict[str, Any]]:
    """Describe both groups in fresh lists, which the receiver is free to change."""
    if data.samples is None:
        counts = data.n.tolist(), data.events.tolist(), data.exposure.tolist()
        return [
            {"n": n, "events": events, "exposure": exposure}
            for n, events, exposure in zip(*counts, strict=True)
        ]
    names = ["entry", "exit", "status"] + ["weight"] * data.is_weighted
    return [{name: getattr(s, name).tolist() for name in names} for s in data.samples]


def case_of(analysis: Analysis, prepared: bool = False) -> Case:
    """Describe an analysis.

    Unless it is `prepared`, the receiver has to cut the data at the horizon, and to
    resolve ``auto``, by itself.
    """
    data, settings = analysis.data, analysis.settings()
    as_settled = ["horizon", "scale", "combine", "breaks", "window"]
    as_settled += ["alpha", "at"] * analysis.question.is_by_limits
    return {
        "groups": groups_of(data if prepared else data.uncut or data),
        "n_causes": len(data.causes),
        "causes": [cause + 1 for cause in analysis.margins],
        "margins": list(analysis.margins.values()),
        "censoring": settings["censoring"] if prepared else analysis.question.censoring,
        "model": list(analysis.families),
        **{name: settings[name] for name in as_settled},
    }


def read_case(case: Case) -> tuple[Data, Question]:
    """Read what `case_of` wrote."""
    groups = case["groups"]
    if "exit" in groups[0]:
        samples = [Sample(**{k: np.array(v) for k, v in g.items()}) for g in groups]
        causes = [str(cause + 1) for cause in range(case["n_causes"])]
        data = from_samples(samples, ("1", "2"), causes)
    else:
        data = from_counts(
            *([g[k] for g in groups] for k in ("events", "exposure", "n"))
        )
    return data, Question.among({**case, "margin": case["margins"]})
