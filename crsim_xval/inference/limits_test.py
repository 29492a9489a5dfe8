"""The test by confidence limits, for any estimand that has them.

The null is that some cause is beyond its margin at some time. So this is an
intersection-union test over causes and times, and pointwise limits need no adjustment.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval._results import Notice
from crsim_xval._text import round_down
from crsim_xval.contrasts.limits import Limits, quantile, towards
from crsim_xval.contrasts.risk_pair import Event, RiskPair, SharedRisks
from crsim_xval.data.containers import Data
from crsim_xval.errors import InputError
from crsim_xval.estimands.base import ByLimits
from crsim_xval.estimators.censoring import last_time
from crsim_xval.inference.analysis import ANY, Analysis
from crsim_xval.inference.bootstrap import Outcome
from crsim_xval.inference.case_mix import balance, case_mix_warnings, few_clusters
from crsim_xval.inference.question import Question
from crsim_xval.inference.rows import Balance, Cause, Estimate, Group, Pair, RiskRow
from crsim_xval.messages.doors import Blank, spell

_TIED = 1e-12


class LimitsTest(Analysis):
    """A contrast, compared up to the horizon or at the times asked for."""

    estimand: ByLimits

    def __init__(
        self, data: Data, question: Question, shared: SharedRisks | None = None
    ) -> None:
        super().__init__(data, question, shared)
        for margin in (*self.margins.values(), question.any_event or 0):
            self.estimand.check_margin(margin, self.end - self.start)
        self.df = self.risks.sandwich.df
        self.z = quantile(question.alpha, self.df)
        if self.estimand.is_of_risks and (obstacle := self.risks.obstacle(self.end)):
            raise InputError(
                f"The risks up to time {self.end:g} are not identified: {obstacle}. "
                + self._way_out()
            )

    @classmethod
    def in_place_of(
        cls, analysis: Analysis, estimand: ByLimits, horizon: float | None = None
    ) -> Self:
        """Put the margins of a bootstrap test to `estimand`, with the same risks."""
        asked, risks = analysis.question, analysis.risks
        options: dict[str, Any] = {
            "causes": asked.causes,
            "alpha": asked.alpha,
            **estimand.options,
        }
        question = Question(
            asked.margin, horizon=horizon, n_resamples=asked.n_resamples, **options
        )
        return cls(
            analysis.data, question, dict(zip(risks.samples, risks.groups, strict=True))
        )

    @property
    def end(self) -> float:
        """The last time that is compared."""
        return self.at[-1] if self.at else last_time(self.data)

    @property
    def is_throughout(self) -> bool:
        return self.estimand.is_throughout and not self.at

    def _way_out(self) -> str:
        pair = self.risks
        if (known := round_down(pair.known_until, 3)) > self.start:
            if self.at:
                return f"End {spell('at')} by {known:.15g} or earlier."
            return f"Give {spell(horizon=known)} or earlier."
        landmark = pair.usable_landmark(self.end) or Blank("T")
        return (
            "Start from a time at which both groups have subjects at risk, as with "
            f"{spell(landmark=landmark)}. The risks are then those of subjects who are "
            "free of any event at that time."
        )

    def groups(self) -> tuple[Group, ...]:
        groups, pair = super().groups(), self.risks
        return tuple(
            replace(
                group,
                effective_n=None
                if pair.samples[g].weight is None
                else pair.groups[g].size,
                clusters=pair.sandwich.clusters[g] if pair.sandwich.clusters else None,
            )
            for g, group in enumerate(groups)
        )

    def run(self, seed: int) -> tuple[tuple[Cause, ...], tuple[Outcome, ...]]:
        return tuple(self._row(*tested) for tested in self.margins.items()), ()

    def any_event(self, seed: int) -> Cause | None:
        return self._row(self.merged, self.question.any_event) if self.merged else None

    @cached_property
    def _compared(self) -> dict[Event, tuple[Floats, Limits]]:
        return {}

    def compared(self, event: Event) -> tuple[Floats, Limits]:
        """Return the times that the claim covers, and the contrasts there."""
        if event not in self._compared:
            times = np.array(self.at or [self.end])
            self._compared[event] = (
                self.estimand.throughout(self.risks, event, self.end)
                if self.is_throughout
                else (times, self.estimand.contrast(self.risks, event, times))
            )
        return self._compared[event]

    def forget(self) -> None:
        super().forget()
        vars(self).pop("_compared", None)

    def pvalue(self, cause: int, margin: float) -> float:
        """Return the p-value that a cause would have at `margin`."""
        distance, limits = self.estimand.to_distance(margin), self.compared(cause)[1]
        return limits.bound_and_pvalue(self.z, distance, self.sides[cause])[1]

    def resolution(self, cause: int) -> float:
        lower, upper = self.compared(cause)[1].limits(self.z)
        return self.estimand.to_margin(float(np.max(upper - lower)) / 2)

    def beyond_margin(self, causes: Sequence[Cause] = ()) -> tuple[list[str], int]:
        looks = {cause: self._looks(cause) for cause in self.margins}
        count = sum(len(limits.estimate) for limits in looks.values())
        z, as_distance = (
            quantile(self.question.alpha / count, self.df),
            self.estimand.to_distance,
        )
        return [
            self.data.causes[cause]
            for cause, margin in self.margins.items()
            if looks[cause].reach(-z, self.sides[cause]).max() > as_distance(margin)
        ], count

    def _looks(self, cause: int) -> Limits:
        if self.is_throughout:
            return self.estimand.contrast(
                self.risks, cause, self.risks.looks(cause, self.end)
            )
        return self.compared(cause)[1]

    def differing_rivals(self, margin: float) -> list[Estimate]:
        """Return the untested causes whose last limits are beyond `margin`."""
        distance, rows = self.estimand.to_distance(margin), []
        for cause, name in enumerate(self.data.causes):
            if cause not in self.margins:
                found = self.estimand.contrast(self.risks, cause, np.array([self.end]))
                if found.reach(-self.z)[0] > distance:
                    rows.append(
                        Estimate(name, self.end, *self._reported(found, self.z)[0])
                    )
        return rows

    def crude(self) -> tuple[Estimate, ...] | None:
        if self.target is None:
            return None
        pair, rows = RiskPair(self.data, self.start, None, self._shared), []
        z = quantile(self.question.alpha, pair.sandwich.df)
        time = self.end if self.estimand.is_of_risks else None
        for cause in self.margins:
            found = self.estimand.contrast(pair, cause, np.array([self.end]))
            rows.append(
                Estimate(self.data.causes[cause], time, *self._reported(found, z)[0])
            )
        return tuple(rows)

    @property
    def balance(self) -> tuple[Balance, ...] | None:
        propensity = self.risks.sandwich.propensity
        return balance(propensity) if propensity else None

    def cautions(self) -> Iterator[Notice]:
        yield from few_clusters(self.data, self.risks.sandwich)
        yield from case_mix_warnings(self.risks.sandwich, self.target)
        names = self.data.causes
        yield from self.estimand.cautions(
            {names[c]: self.compared(c)[1] for c in self.margins}
        )

    def _reported(self, found: Limits, z: float) -> list[tuple[float, Pair]]:
        """Return each estimate and its interval, on the margin's scale."""
        table = np.column_stack([found.estimate, *found.limits(z)]).tolist()
        rows = (map(self.estimand.to_margin, row) for row in table)
        return [(estimate, (lower, upper)) for estimate, lower, upper in rows]

    def _row(self, event: Event, margin: float | None) -> Cause:
        estimand, causes = (
            self.estimand,
            event if isinstance(event, tuple) else (event,),
        )
        side, (times, limits) = self.sides[causes[0]], self.compared(event)
        if margin is None:
            bound, pvalue = limits.worst(self.z, side)[1], None
        else:
            bound, pvalue = limits.bound_and_pvalue(
                self.z, estimand.to_distance(margin), side
            )

        # With no estimate, as for 0 over 0, a time counts as the worst.
        gaps = np.nan_to_num(
            towards(side, limits.estimate, limits.estimate), nan=np.inf
        )
        if self.is_throughout:  # the flat start counts only if there is no event at all
            times, gaps = (
                (times[1:], gaps[1:])
                if len(times) > 1
                else (np.array([self.end]), gaps)
            )
        place = int(np.argmax(gaps >= gaps.max() - _TIED))
        shown, last, worst = (
            self.at or [self.end],
            limits,
            limits.take(np.array([place])),
        )
        if self.is_throughout:
            shown = self.risks.quarters(self.end)
            last = estimand.contrast(self.risks, event, np.array(shown))
            worst = estimand.contrast(self.risks, event, times[place : place + 1])
        ((estimate, interval),) = self._reported(worst, self.z)
        table, figures = [], last.figures()
        if estimand.takes_times:
            risks = self.risks.at(event, shown).risk.T.tolist()
            table = [
                RiskRow(time, tuple(pair), *row)
                for time, pair, row in zip(
                    shown, risks, self._reported(last, self.z), strict=True
                )
            ]
        return Cause(
            cause=ANY if isinstance(event, tuple) else self.data.causes[event],
            events=tuple(self.data.events[:, causes].sum(axis=1).tolist()),
            intensity=None,
            null_intensity=None,
            estimate=estimate,
            interval=interval,
            statistic=estimand.to_margin(
                math.inf if gaps[place] > 1e300 else gaps[place].item() + 0
            ),
            margin=margin or math.nan,
            pvalue=pvalue,
            mc_error=None if pvalue is None else 0.0,
            similar=None if pvalue is None else pvalue < self.question.alpha,
            time=float(times[place]) if estimand.is_of_risks else None,
            bound=estimand.to_margin(bound),
            at=tuple(table),
            alternative=side,
            std_error=worst.std_error.item(),
            **figures,
        )
