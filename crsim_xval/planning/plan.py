"""What `power` and `sample_size` share: the validated question, and its power curve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crsim_xval._arguments import MAX_RESAMPLES, resolve_seed
from crsim_xval._arrays import Floats
from crsim_xval.contrasts.incidence import widest_gap
from crsim_xval.data.limits import MAX_CAUSES, MAX_SUBJECTS
from crsim_xval.errors import InputError
from crsim_xval.estimators.constant import cumulative_incidence
from crsim_xval.inference.bootstrap import monte_carlo_error
from crsim_xval.inference.margins import resolve_margins
from crsim_xval.inference.question import Question
from crsim_xval.inference.scales import SCALES, Scale
from crsim_xval.planning.runs import Study, rejection_rates, simulation_count
from crsim_xval.planning.workers import Workers
from crsim_xval.resampling.design import Design, intensities_from_risks, make_design

SMALL_GROUP = 20
_CURVE_FACTORS = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
_ROUNDING = 1e-12  # 0.001 - 0.0008 falls just short of 0.0002


@dataclass(frozen=True)
class PowerPoint:
    """The simulated power at the group sizes `n`, in all causes and in each."""

    n: tuple[int, int]
    power: float
    mc_error: float
    by_cause: dict[str, float]


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything about a power simulation but the group sizes.

    `margins` is keyed by cause index. `risks` are kept if the design was given by them.
    """

    design: Design
    question: Question
    margins: dict[int, float]
    runs: int
    seed: int
    risks: list[list[float]] | None
    is_scale_stated: bool

    @property
    def scale(self) -> Scale:
        return SCALES[self.question.scale]

    def only(self, cause: int) -> "Plan":
        """Return the plan that tests just `cause`."""
        return replace(self, margins={cause: self.margins[cause]})

    def compared(self, cause: int) -> Floats:
        """Return the groups' true intensities, or risks where they differ most."""
        own, horizon = self.design.intensities[:, cause], self.design.horizon
        if self.question.scale != "incidence" or horizon is None:
            return own
        total = self.design.intensities.sum(axis=1)
        gap, time = widest_gap(own, total, horizon)
        times = self.question.at or [float(time) if abs(gap) > _ROUNDING else horizon]
        risks = cumulative_incidence(own, total, np.array(times)[::-1, None])
        return np.asarray(risks[np.ptp(risks, axis=1).argmax()])

    def difference(self, cause: int) -> float:
        """Return the true difference without its direction, in the margin's unit."""
        low, high = sorted(self.compared(cause).tolist())
        return float(high / low if self.scale.is_ratio else high - low)

    def null_causes(self) -> list[int]:
        """Return the causes whose true difference is on or past the margin."""

        def is_null(cause: int, margin: float) -> bool:
            size = margin if self.scale.is_ratio else float(self.compared(cause).max())
            return self.difference(cause) >= margin - min(_ROUNDING * size, margin / 2)

        return [c for c, margin in self.margins.items() if is_null(c, margin)]

    def time_at_risk(self) -> list[float]:
        """Return each group's mean person-time a subject."""
        design, times = self.design, []
        for rates, law in zip(design.intensities, design.laws, strict=True):
            hazard, end = float(rates.sum()) + law.rate, float(law.times[-1])
            times.append(-math.expm1(-hazard * end) / hazard if hazard else end)
        return times

    def expected_events(self, cause: int, n: tuple[int, int]) -> tuple[float, float]:
        """Return each group's expected events of `cause`."""
        first, second = self.design.intensities[:, cause] * self.time_at_risk() * n
        return float(first), float(second)

    def simulate(
        self, sizes: Sequence[tuple[int, int]], workers: Workers, label: str = "power"
    ) -> tuple[PowerPoint, ...]:
        """Return the power at each pair of group sizes."""
        studies = [Study(self.design, n, self.margins, self.question) for n in sizes]
        rates = rejection_rates(studies, self.runs, self.seed, workers, label)
        names = [cause_name(cause) for cause in self.margins]
        return tuple(
            PowerPoint(
                n,
                overall,
                monte_carlo_error(overall, self.runs),
                dict(zip(names, each, strict=True)),
            )
            for n, (overall, *each) in zip(sizes, rates, strict=True)
        )

    def curve(self, n: tuple[int, int], workers: Workers) -> tuple[PowerPoint, ...]:
        """Return the power from a quarter of `n` to twice it."""
        sizes = {
            (math.ceil(factor * n[0]), math.ceil(factor * n[1]))
            for factor in _CURVE_FACTORS
            if factor * max(n) <= MAX_SUBJECTS
        }
        return self.simulate(sorted(sizes), workers, "power curve")

    def settings(self) -> dict[str, Any]:
        """Return the options as keywords of `power`."""
        question = self.question
        return {
            "intensities": None if self.risks else self.design.intensities.tolist(),
            "risks": self.risks,
            "margin": {cause_name(c): margin for c, margin in self.margins.items()},
            "causes": [cause_name(cause) for cause in self.margins],
            "horizon": self.design.horizon,
            "censoring_rate": [law.rate for law in self.design.laws],
            "scale": question.scale,
            "model": question.model,
            "at": question.at and list(question.at),
            "alpha": question.alpha,
            "n_simulations": self.runs,
        }


def cause_name(cause: int) -> str:
    """Name a cause as `simulate` does."""
    return str(cause + 1)


def make_plan(arguments: Mapping[str, Any]) -> Plan:
    """Validate the arguments that `power` and `sample_size` share."""
    design, risks = _design(arguments), arguments["risks"]
    question = _question(arguments)
    names = [cause_name(cause) for cause in range(design.intensities.shape[1])]
    margins = resolve_margins(question.margin, names, question.causes, question.scale)
    for cause in margins:
        if question.scale == "ratio" and not design.intensities[:, cause].all():
            raise InputError(
                f"Cause {names[cause]} never happens in a group, so no ratio can show "
                "similarity. Leave it out of causes (--causes), or use another scale."
            )
    return Plan(
        design,
        question,
        margins,
        simulation_count(arguments["n_simulations"]),
        resolve_seed(question.rng),
        None if risks is None else np.asarray(risks, dtype=float).tolist(),
        is_scale_stated=arguments["scale"] is not None,
    )


def _design(arguments: Mapping[str, Any]) -> Design:
    intensities, risks = arguments["intensities"], arguments["risks"]
    if (intensities is None) == (risks is None):
        raise InputError(
            "Give the truth to plan for as intensities (--intensities) or as risks by "
            "the horizon (--risks); one, not both."
        )
    if risks is not None:
        intensities = intensities_from_risks(risks, arguments["horizon"])
    design = make_design(intensities, arguments["horizon"], arguments["censoring_rate"])
    if (count := design.intensities.shape[1]) > MAX_CAUSES:
        raise InputError(
            f"The design has {count:,} causes, and the limit is {MAX_CAUSES}. "
            "Pool the rare ones."
        )
    scales = np.append(design.exit_rates, design.horizon or 1)
    if np.any((scales > 1e50) | ((scales > 0) & (scales < 1e-50))):
        raise InputError(
            "An intensity, the censoring rate or the horizon is too extreme. "
            "Change the time unit."
        )
    return design


def _question(arguments: Mapping[str, Any]) -> Question:
    model, scale = arguments["model"], arguments["scale"]
    if not isinstance(model, str) or model not in ("constant", "nonparametric"):
        raise InputError(
            f"model {model!r} cannot be planned for, since a design states constant "
            "intensities and no course over time. Use 'constant', or 'nonparametric' "
            "for the test that assumes no model."
        )
    # Planning sets its own resamples, so their number must not limit alpha.
    settled = {"scale": "difference" if scale is None else scale}
    question = Question.among({**arguments, **settled, "n_resamples": MAX_RESAMPLES})
    if scale == "incidence" and question.horizon is None:
        raise InputError(
            "scale 'incidence' compares risks up to a time: give --horizon."
        )
    if question.at and question.horizon and question.at[-1] > question.horizon:
        raise InputError(
            f"at (--at) holds {question.at[-1]:g}, which is after the horizon "
            f"{question.horizon:g}. Drop that time, or give a later --horizon."
        )
    return question
