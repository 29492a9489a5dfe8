"""One analysis put to both sides. Each function is called once, when first needed."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, cast

import numpy as np

from crsim_xval._arguments import stream
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.bootstrap import Hypothesis, bootstrap
from crsim_xval.inference.bootstrap_test import Parametric
from crsim_xval.messages.doors import spell
from crsim_xval.xval import protocol, python, tolerances
from crsim_xval.xval.calls import Calls
from crsim_xval.xval.differences import (
    BadAnswer,
    Declined,
    Gap,
    NotChecked,
    field,
    field_of_each,
    items,
    numbers,
    with_effect,
    within,
)
from crsim_xval.xval.stated_result import StatedResult
from crsim_xval.xval.tolerances import PValue

# Keys of random streams, apart from those of the bootstrap, which have two parts.
_REPLAY_STREAM = 0
_THEIR_STREAMS = {"bootstrap": 1, "test": 2, "check": 3, "subjects": 4, "decisions": 5}
_ROWS_OF = {"risks": "causes"}


@dataclass(kw_only=True, eq=False)
class PairedRun:
    """The suite's cases have no result `to_verify`."""

    analysis: Analysis
    implementation: protocol.Implementation
    seed: int
    to_verify: StatedResult | None = None
    effort: float = 1.0
    false_alarm: float = tolerances.FALSE_ALARM
    their_most_resamples: int = tolerances.MOST_RESAMPLES
    tolerance: float | None = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        self.calls = Calls(self.implementation.is_reference, self.timeout)
        self.question = question = self.analysis.question
        self.n_resamples = question.n_resamples
        self.data = self.analysis.data.uncut or self.analysis.data
        self.n_subjects = int(self.analysis.data.n.sum())
        self.has_table = "test" in self.implementation.functions
        self.testing_function = "risks" if question.is_by_limits else "bootstrap"
        self.has_shortcut = bool(question.breaks or question.window)
        self.bootstrap = cache(bootstrap)

    @property
    def stated(self) -> StatedResult:
        assert self.to_verify is not None
        return self.to_verify

    @property
    def parametric(self) -> Parametric:
        assert not self.question.is_by_limits
        return cast(Parametric, self.analysis)

    @cached_property
    def hypotheses(self) -> list[Hypothesis]:
        return self.parametric.hypotheses()

    @cached_property
    def labels(self) -> list[str]:
        """Name each test."""
        if self.question.combine == "max":
            return ["all causes"]
        breaks = self.question.breaks or ()
        return [
            f"cause {self.data.causes[cause]}"
            + f", interval {piece + 1}" * bool(breaks)
            for cause in self.analysis.margins
            for piece in range(len(breaks) + 1)
        ]

    def need_reportable_nulls(self) -> None:
        """Far from time 0, a null's Weibull scale or Gompertz rate can underflow."""
        model = self.parametric.distance.model
        for null in (hypothesis.null for hypothesis in self.hypotheses):
            with np.errstate(all="ignore"):
                again = model.from_reported(numbers(model.reported(null), "null"))
            if not np.allclose(again, null, rtol=tolerances.ROUNDING):
                raise NotChecked("the null has a parameter too small to be written")

    def risk(self, comparisons: int | None = None) -> float:
        """Share the run's false alarms among its random checks and their parts."""
        checks = 2 + (
            self.question.method == "analytic"
        )  # the bootstrap's, and the analytic
        checks += protocol.DECISIONS in self.implementation.functions
        if self.to_verify:  # the result's; with R, our sampler's and the check's too
            checks += 1 + 2 * self.has_table + 2 * self.has_shortcut
        n_tests = len(self.labels) * (1 + (self.question.any_event is not None))
        return self.false_alarm / (checks * (comparisons or n_tests))

    @property
    def search_tolerance(self) -> float:
        """For what either side finds numerically."""
        return self.tolerance or tolerances.OPTIMISED

    @property
    def fit_tolerance(self) -> float:
        """Smooth families are fitted numerically, the others in closed form."""
        usual = tolerances.OPTIMISED if self.question.window else tolerances.ROUNDING
        return self.tolerance or usual

    @property
    def statistic_tolerance(self) -> float:
        """A supremum may be found numerically too."""
        is_supremum = self.analysis.estimand.is_of_risks
        return self.search_tolerance if is_supremum else self.fit_tolerance

    def afford(self, work: float, limit: float) -> None:
        """Leave out a check that would take too long."""
        if work > limit * self.effort:
            raise NotChecked(
                f"too slow for {self.n_subjects:,} subjects; "
                f"{spell(effort=math.ceil(work / limit))} would include it"
            )

    def our_pvalue(self, value: float, is_resampled: bool) -> PValue:
        if self.question.is_by_limits:
            return PValue(value)
        if is_resampled:
            return PValue(value, self.n_resamples)
        return PValue(value, error=tolerances.ANALYTIC)

    def compare_pvalues(self, ours: PValue, theirs: PValue, where: str) -> Gap:
        """Allow two p-values their Monte Carlo and numerical errors."""
        limits = tolerances.passing(ours, theirs, self.risk())
        gap = within(ours.value, theirs.value, limits, where)
        return with_effect(gap, ours.value, theirs.value, self.question.alpha)

    def theirs(self, function: str) -> Any:
        """Return the implementation's answer."""
        return self.calls.once(function, lambda: self._ask(function))

    def is_declined(self) -> bool:
        """Say whether the implementation tests, but will not test this case."""
        offered = {"bootstrap", protocol.DECISIONS} & set(self.implementation.functions)
        try:
            for function in sorted(offered)[:1]:
                self.theirs(function)
        except (NotChecked, BadAnswer) as problem:
            return isinstance(problem, Declined)
        return False

    def their_tests(self, function: str, key: str) -> list[Any]:
        """Return one field of each test in the implementation's answer."""
        tests = field(self.theirs(function), _ROWS_OF.get(function, "tests"))
        return field_of_each(items(tests, len(self.labels), "tests"), key)

    def their_seed(self, function: str) -> int:
        return int(stream(self.seed, _THEIR_STREAMS[function]).integers(2**31 - 1))

    def _ask(self, function: str) -> Any:
        if function != "test" and (reason := self.implementation.lacks(self.analysis)):
            raise NotChecked(reason)
        if function not in self.implementation.functions:
            raise NotChecked("not offered by the implementation")
        call = self.implementation.functions[function]
        answer = self.calls.make(function, call, *self._arguments(function))
        if function == self.testing_function and not hasattr(answer, "keys"):
            return self._from_bare_pvalues(answer)
        return answer

    def _from_bare_pvalues(self, answer: Any) -> dict[str, Any]:
        """Read a p-value for each test, or the overall one alone."""
        pvalues, count = numbers(answer, "p-values").tolist(), len(self.labels)
        if len(pvalues) not in (1, count):
            raise BadAnswer(
                f"expected one p-value, or one for each of {count} tests, not "
                f"{len(pvalues):,}"
            )
        rows = [{"pvalue": p} for p in pvalues] if len(pvalues) == count else None
        key = _ROWS_OF.get(self.testing_function, "tests")
        return {key: rows, "pvalue": max(pvalues)}

    def _arguments(self, function: str) -> tuple[Any, ...]:
        more: tuple[Any, ...] = ()
        if function == "replay":
            more = (self.draws(),)
        elif function in ("bootstrap", protocol.DECISIONS):
            more = self.their_resamples, self.their_seed(function)
        elif function == "curves":
            self.afford_curves(tolerances.MOST_CURVE_POINTS)
        else:
            self.afford_table()
        if function == "test":
            count = 0 if self.why_no_resamples() else self.their_resamples
            question = self.stated.question(self.analysis.data)
            return question, count, self.their_seed(function)
        return self.case(), *more

    def case(self) -> protocol.Case:
        """Describe the analysis, with no field that they do not know."""
        options, shape = self.implementation.options, self.implementation.shape
        case = protocol.case_of(
            self.analysis, protocol.PREPARED in options or bool(shape)
        )
        if protocol.DECISIONS in options:
            case["alpha"] = self.question.alpha
        return case

    def afford_table(self) -> None:
        data = self.data
        is_joint = bool(data.covariates) or data.is_clustered
        sizes = self.n_subjects, len(data.causes)
        self.afford(tolerances.table_effort(*sizes, self.question, is_joint), 1)

    def afford_curves(self, limit: int) -> None:
        if self.data.samples is None:
            raise NotChecked("counts alone have no curves")
        self.afford(self.n_subjects * len(self.data.causes), limit)

    @cached_property
    def our_estimate(self) -> python.Answer:
        return python.estimate_answer(self.parametric, self.hypotheses)

    @cached_property
    def our_curves(self) -> list[python.Answer]:
        return python.curves_answer(self.analysis.data)

    @cached_property
    def our_replay(self) -> python.Answer:
        return python.replay_answer(self.hypotheses, self.draws())

    @cached_property
    def our_risks(self) -> python.Answer:
        return python.risks_answer(self.analysis)

    def draws(self) -> dict[str, Any]:
        """Return the uniforms and the null parameters that both sides replay."""
        is_known = protocol.REPLAY_ALL in self.implementation.options
        if not (self.analysis.is_constant or is_known):
            raise NotChecked(protocol.not_opted(protocol.REPLAY_ALL))
        self.need_reportable_nulls()
        model = self.parametric.distance.model
        work = self.n_subjects * len(self.hypotheses)
        work *= 1 if self.analysis.is_constant else tolerances.VARYING_REPLAY_WORK
        self.afford(work, tolerances.MOST_REPLAYED_SUBJECTS)
        usual = min(tolerances.REPLAYS, tolerances.MOST_REPLAYED_SUBJECTS / work)
        count = max(int(min(usual * self.effort, tolerances.REPLAYS)), 1)
        rng = stream(self.seed, _REPLAY_STREAM)
        return {
            "n_resamples": count,
            "null_parameters": [model.reported(h.null) for h in self.hypotheses],
            "uniforms": [
                {name: (1 - rng.random(count * n)).tolist() for name in python.UNIFORMS}
                for n in self.analysis.data.n.tolist()
            ],
        }

    @cached_property
    def their_resamples(self) -> int:
        """As many as ours, if the limit on work allows."""
        least, limit = tolerances.LEAST_RESAMPLES, tolerances.MOST_RESAMPLING_WORK
        if self.n_resamples < least:
            raise NotChecked(f"fewer than {least} resamples tell nothing")
        work = sum(len(h.causes) for h in self.hypotheses) * tolerances.resampling_work(
            self.n_subjects,
            self.analysis.estimand.is_of_risks,
            set(self.analysis.families),
        )
        self.afford(least * work, limit)
        affordable = min(tolerances.THEIR_RESAMPLES, limit / work) * self.effort
        most = min(self.n_resamples, self.their_most_resamples)
        return int(min(max(affordable, least), most))

    def why_no_resamples(self) -> str:
        """Return the reason why they are not asked to resample, or an empty one."""
        if self.question.is_by_limits:
            return "the test draws none"
        try:
            _ = self.their_resamples
        except NotChecked as reason:
            return str(reason)
        return ""
