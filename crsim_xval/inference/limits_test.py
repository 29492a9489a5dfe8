"""The test of similar risks with no model.

The null is that some cause's risks differ by the margin at some time. So this is an
intersection-union test over causes and times, and pointwise limits need no adjustment.
"""

from dataclasses import replace

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval._text import round_down
from crsim_xval.contrasts.risk_limits import RiskDifference
from crsim_xval.contrasts.risk_pair import quarters
from crsim_xval.data.containers import Data
from crsim_xval.errors import InputError
from crsim_xval.estimators.censoring import last_time
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.bootstrap import Outcome
from crsim_xval.inference.question import Question
from crsim_xval.inference.rows import Cause, Group

_TIED = 1e-12


class ModelFree(Analysis):
    """Aalen-Johansen risks, compared up to the horizon or at the times asked for."""

    def __init__(self, data: Data, question: Question) -> None:
        super().__init__(data, question)
        self.horizon = last_time(self.data)
        self.end = question.at[-1] if question.at else self.horizon
        if self.end > self.horizon:
            raise InputError(
                f"at (--at) holds {self.end:g}, which is after the horizon "
                f"{self.horizon:g}. Drop that time, or give a later --horizon."
            )
        if obstacle := self.risks.obstacle(self.end):
            raise InputError(
                f"The risks up to time {self.end:g} are not identified: {obstacle}. "
                + self._way_out()
            )

    def _way_out(self) -> str:
        if known := self.risks.known_until:
            flag = "End --at by" if self.question.at else "Give --horizon"
            return f"{flag} {round_down(known, 3):.15g} or earlier."
        return (
            "Measure time from a landmark at which both groups have subjects at risk: "
            "drop those who left before it, subtract it from all times, and let "
            "earlier entries be 0. Or compare intensities, whose margin is in events "
            "per unit of person-time: leave out --scale and --model."
        )

    def groups(self) -> tuple[Group, ...]:
        groups = super().groups()
        if not self.data.is_weighted:
            return groups
        pairs = zip(groups, self.risks.groups, strict=True)
        return tuple(replace(group, effective_n=risks.size) for group, risks in pairs)

    def run(self, seed: int) -> tuple[tuple[Cause, ...], tuple[Outcome, ...]]:
        return tuple(map(self._compare, self.margins)), ()

    def compared(self, cause: int) -> tuple[Floats, RiskDifference]:
        """Return the times that the claim covers, and the risks there."""
        if self.question.at:
            times = np.array(self.question.at)
            return times, self.risks.at(cause, times)
        return self.risks.steps(cause, self.horizon)

    def _compare(self, cause: int) -> Cause:
        question, margin = self.question, self.margins[cause]
        times, difference = self.compared(cause)
        bound, pvalue = difference.bound_and_pvalue(question.z, margin)
        gaps = np.abs(difference.estimate)
        if not question.at:  # the flat start counts only if there is no event at all
            times, gaps = np.append(times[1:], self.horizon), np.append(gaps[1:], 0)
        time = float(times[np.argmax(gaps >= gaps.max() - _TIED)])
        shown = [time, *(question.at or quarters(self.horizon))]
        largest, *table = self.risks.rows(cause, shown, question.z)
        return Cause(
            cause=self.data.causes[cause],
            events=tuple(self.data.events[:, cause].tolist()),
            intensity=None,
            null_intensity=None,
            estimate=largest.estimate,
            interval=largest.interval,
            statistic=abs(largest.estimate),
            margin=margin,
            pvalue=pvalue,
            mc_error=0.0,
            similar=pvalue < question.alpha,
            time=time,
            risk=table[-1].risk,
            bound=bound,
            at=tuple(table),
        )
