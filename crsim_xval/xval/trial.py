"""One analysis put to both sides. Each function is called once, when first needed."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from crsim_xval._arguments import stream
from crsim_xval.similarity.bootstrap import Hypothesis
from crsim_xval.similarity.parametric import Parametric
from crsim_xval.xval import python, tolerances
from crsim_xval.xval.answers import (
    BadAnswer,
    CallFailed,
    NotChecked,
    field,
    field_of_each,
    items,
)
from crsim_xval.xval.protocol import Case, Implementation, case_of

# Keys of random streams, apart from those of the bootstrap, which have two parts.
_REPLAY_STREAM, _THEIR_STREAM = 0, 1


@dataclass(kw_only=True, eq=False)
class Trial:
    """`data` are the analysis's, before any horizon."""

    analysis: Parametric
    implementation: Implementation
    seed: int
    effort: float = 1.0
    false_alarm: float = tolerances.FALSE_ALARM

    def __post_init__(self) -> None:
        self._answers: dict[str, Any] = {}
        self.question = question = self.analysis.question
        self.method, self.n_resamples = question.method, question.n_resamples
        self.data = self.analysis.data.uncut or self.analysis.data
        self.n_subjects = int(self.analysis.data.n.sum())

    def case(self) -> Case:
        return case_of(self.analysis, self.data)

    @cached_property
    def hypotheses(self) -> list[Hypothesis]:
        return self.analysis.hypotheses()

    @cached_property
    def labels(self) -> list[str]:
        """Name each hypothesis."""
        names = self.data.causes
        if self.question.combine == "max":
            return ["all causes"]
        return [
            f"cause {names[cause]}"
            + f", interval {piece + 1}" * bool(self.question.breaks)
            for hypothesis in self.hypotheses
            for cause, piece in hypothesis.divisors
        ]

    @property
    def fit_tolerance(self) -> float:
        """Smooth families are fitted numerically, the others in closed form."""
        return tolerances.OPTIMISED if self.question.window else tolerances.ROUNDING

    @property
    def statistic_tolerance(self) -> float:
        """A supremum may be found numerically too."""
        is_supremum = self.question.scale == "incidence"
        return tolerances.OPTIMISED if is_supremum else self.fit_tolerance

    def afford(self, work: float, limit: float) -> None:
        """Leave out a check that would take too long."""
        if work > limit * self.effort:
            raise NotChecked(
                f"too slow for {self.n_subjects:,} subjects; effort (--effort) "
                f"{-(-work // limit):.0f} would include it"
            )

    def once(self, key: str, compute: Callable[[], Any]) -> Any:
        """Return what `compute` first returned, or raise what it first raised."""
        if key not in self._answers:
            try:
                self._answers[key] = compute()
            except (NotChecked, BadAnswer) as problem:
                self._answers[key] = problem
        if isinstance(self._answers[key], NotChecked | BadAnswer):
            raise self._answers[key]
        return self._answers[key]

    def theirs(self, function: str) -> Any:
        """Return the implementation's answer."""
        return self.once(function, lambda: self._ask(function))

    def their_tests(self, function: str, key: str) -> list[Any]:
        """Return one field of each test in the implementation's answer."""
        tests = field(self.theirs(function), "tests")
        return field_of_each(items(tests, len(self.labels), "tests"), key)

    def _ask(self, function: str) -> Any:
        if function not in self.implementation.functions:
            raise NotChecked("not offered by the implementation")
        arguments = self._arguments(function)
        call = self.implementation.functions[function]
        return guarded(function, call, self.case(), *arguments)

    def _arguments(self, function: str) -> tuple[Any, ...]:
        if function == "replay":
            return (self.draws(),)
        if function == "bootstrap":
            seed = int(stream(self.seed, _THEIR_STREAM).integers(2**31 - 1))
            return self.their_resamples, seed
        if function == "curves":
            self.afford_curves(tolerances.MOST_CURVE_POINTS)
        elif self.question.window:
            self.afford(self.n_subjects, tolerances.MOST_SMOOTH_SUBJECTS)
        return ()

    def afford_curves(self, limit: int) -> None:
        if self.data.samples is None:
            raise NotChecked("counts alone have no curves")
        self.afford(self.n_subjects * len(self.data.causes), limit)

    @cached_property
    def our_estimate(self) -> python.Answer:
        return python.estimate_answer(self.analysis, self.hypotheses)

    @cached_property
    def our_curves(self) -> list[python.Answer]:
        return python.curves_answer(self.analysis.data)

    @cached_property
    def our_replay(self) -> python.Answer:
        return python.replay_answer(self.hypotheses, self.draws())

    def draws(self) -> dict[str, Any]:
        """Return the uniforms and the null intensities that both sides replay."""
        if not self.analysis.is_constant:
            raise NotChecked("defined for constant intensities only")
        work = self.n_subjects * len(self.hypotheses)
        self.afford(work, tolerances.MOST_REPLAYED_SUBJECTS)
        usual = min(tolerances.REPLAYS, tolerances.MOST_REPLAYED_SUBJECTS / work)
        count = max(int(min(usual * self.effort, tolerances.REPLAYS)), 1)
        rng = stream(self.seed, _REPLAY_STREAM)
        return {
            "n_resamples": count,
            "null_parameters": [h.null.tolist() for h in self.hypotheses],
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
            self.n_subjects, self.question.scale, set(self.analysis.families)
        )
        self.afford(least * work, limit)
        affordable = min(tolerances.THEIR_RESAMPLES, limit / work) * self.effort
        most = min(self.n_resamples, tolerances.MOST_RESAMPLES)
        return int(min(max(affordable, least), most))


def guarded(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call foreign code. What it prints goes to stderr, so that JSON stays whole."""
    try:
        with redirect_stdout(sys.stderr):
            answer = function(*arguments)
    except NotImplementedError:
        answer = None
    except (Exception, SystemExit) as error:
        raise CallFailed(f"{name} raised {type(error).__name__}: {error}") from error
    if answer is None:
        raise NotChecked("declined by the implementation")
    return answer
