"""Put one question to every pair of groups, in every subgroup."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from crsim_xval._arguments import Seed, resolve_seed
from crsim_xval._choices import DEFAULT_MODEL, DEFAULT_SCALE, Censoring, Combine, Method
from crsim_xval._progress import progress
from crsim_xval._results import Notice
from crsim_xval.contrasts.risk_pair import SharedRisks
from crsim_xval.data.cohort import Cohort
from crsim_xval.data.containers import Data
from crsim_xval.data.options import check_keywords
from crsim_xval.data.reading import load_cohort
from crsim_xval.diagnostics.constancy import abridged
from crsim_xval.errors import InputError
from crsim_xval.estimands import of_scale
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.prepare import prepare
from crsim_xval.inference.question import Alternative, ModelChoice, Question
from crsim_xval.messages.remedy import Remedy
from crsim_xval.pooling.fields import PairComparison
from crsim_xval.pooling.pairs import choose_pairs, find_reference, holm, largest_sets
from crsim_xval.pooling.result import PoolingResult
from crsim_xval.results.model_check import next_tests
from crsim_xval.results.similarity import answer

LEAST_SUBJECTS = 10


def pool_groups(
    source: Any,
    margin: Margin,
    *,
    by: str | None = None,
    causes: Causes = None,
    horizon: float | None = None,
    censoring: Censoring = "auto",
    alpha: float = 0.05,
    method: Method = "bootstrap",
    n_resamples: int = 10_000,
    rng: Seed = None,
    scale: str = DEFAULT_SCALE,
    combine: Combine = "each",
    model: ModelChoice = DEFAULT_MODEL,
    breaks: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
    at: Sequence[float] | None = None,
    check: bool = True,
    alternative: Alternative = "two-sided",
    any_event: float | None = None,
    landmark: float | None = None,
    target: str | None = None,
    reference: object = None,
    **reading: Any,
) -> PoolingResult:
    """Decide whether all groups may be pooled, and if not, which may.

    Parameters
    ----------
    source : path, file, DataFrame or dict
        As in `load`, with up to 20 groups, or 500 with a `reference`.
    margin
        As in `similarity_test`, like every option from `causes` to `target`.
    by : str, optional
        A column of subgroups. Each pair must then be similar within each of them.
    reference : str, optional
        A benchmark. Each other group is compared with it, and with no other. It comes
        second, so ``alternative="less"`` shows that a group is not higher.
    **reading
        Keywords of `load`. Here `compare` may name more than two groups.

    Returns
    -------
    PoolingResult
        With `similar`, `pvalue`, `comparisons`, `sets`, `warnings`, `summary()`,
        `table()`, `curves()` and `plot()`.

    Examples
    --------
    >>> times = [*range(1, 101)]
    >>> columns = {
    ...     "time": times + times + [time / 4 for time in times],
    ...     "status": ["relapse", "censored"] * 150,
    ...     "group": ["A"] * 100 + ["B"] * 100 + ["C"] * 100,
    ... }
    >>> result = pool_groups(columns, 0.15, scale="risk", horizon=20)
    >>> result.similar, result.sets
    (False, (('A', 'B'),))
    """
    question = Question.among(locals())
    check_keywords(reading)
    return pool(load_cohort(source, by=by, **reading), question, reference)


def pool(cohort: Cohort, question: Question, reference: object = None) -> PoolingResult:
    """Test every pair with the one seed, as `similarity_test` would test it alone."""
    reference = find_reference(cohort, question, reference)
    pairs = choose_pairs(cohort, question, reference)
    if question.method == "bootstrap" and not question.is_by_limits:
        question = replace(question, rng=resolve_seed(question.rng))
    tester = _Tester(cohort, question, reference)
    places = [(pair, stratum) for stratum in cohort.strata for pair in pairs]
    rows = []
    for place in progress(places, len(places), "pool"):
        rows.append(row := tester.compare(*place))
        if question.rng is None and row.test and row.test.seed is not None:
            # A small pair fell back on the bootstrap. Its seed must serve them all.
            return pool(cohort, replace(question, rng=row.test.seed), reference)
    tests = [row.test for row in rows if row.test]
    if not tests:
        largest = max(rows, key=lambda row: min(row.n))
        raise InputError(f"No pair could be tested. {largest.label}: {largest.reason}")

    pvalue = max(row.pvalue for row in rows)
    comparisons = _adjusted(rows, pvalue, question)
    failed = {row.groups for row in comparisons if not row.similar}
    sets: tuple[tuple[str, ...], ...] = ()
    if reference is None:
        sets = largest_sets(cohort.groups, failed)
    elif not question.is_one_sided:  # to be no worse is no ground for pooling
        sets = tuple(pair for pair in pairs if pair not in failed)
    # The pair with most causes has the fullest settings.
    settings = max(tests, key=lambda test: len(test.causes)).settings
    own = {"by": cohort.options.by, "reference": reference}
    stated = {name: value for name, value in own.items() if value is not None}
    return PoolingResult(
        settings={**settings, "censoring": question.censoring, **own},
        seed=next((test.seed for test in tests if test.seed is not None), None),
        warnings=(*cohort.warnings, *_gathered(comparisons, cohort)),
        similar=pvalue < question.alpha,
        pvalue=pvalue,
        groups=cohort.groups,
        comparisons=comparisons,
        sets=sets,
        remedies=tuple(
            Remedy.of("pool", cohort.source, r.reason, {**r.options, **stated}, r.unit)
            for r in islice(tester.remedies(rows), 1)
        ),
        notes=cohort.notes,
    )


@dataclass(frozen=True)
class _Tester:
    """Puts one question to pairs, which share each group's risks."""

    cohort: Cohort
    question: Question
    reference: str | None
    shared: SharedRisks = field(default_factory=dict)

    def compare(self, pair: tuple[str, str], stratum: str | None) -> PairComparison:
        landmark = self.question.landmark
        first, second = (self.cohort.size(group, stratum, landmark) for group in pair)
        row = PairComparison(groups=pair, stratum=stratum, n=(first, second))
        fewest, name = min(zip(row.n, pair, strict=True))
        if fewest < LEAST_SUBJECTS:
            has = f"{fewest} subject{'s' * (fewest != 1)}"
            has += " followed beyond the landmark" * (landmark is not None)
            reason = f"Group {name} has {has}, and {LEAST_SUBJECTS} are needed."
            row = replace(row, reason=reason)
            # Against a benchmark it still gets its figures, though it cannot pass.
            if self.reference is None:
                return row
        try:
            test = answer(self._data(row, self.question), self.question, self.shared)
        except InputError as error:
            return replace(row, reason=row.reason or str(error))
        test.analysis.forget()
        return replace(row, pvalue=1.0 if row.reason else test.pvalue, test=test)

    def remedies(self, rows: Sequence[PairComparison]) -> Iterator[Remedy]:
        """Yield the remedies of a pair that can run on every pair that was tested."""
        rows = [row for row in rows if not row.reason]
        if not (doubted := [r.test for r in rows if r.test and r.test.remedies]):
            return
        # A horizon that suits the pair with the shortest follow-up suits all.
        shortest = min(rows, key=lambda row: row.follow_up).test or doubted[0]
        offers = [*next_tests(shortest.analysis, doubted[0].warnings)[1]]
        offers += [remedy for test in doubted for remedy in test.remedies]
        for remedy in {offer.command: offer for offer in offers}.values():
            scale = of_scale(remedy.options.get("scale", DEFAULT_SCALE))
            margin = scale.to_margin(0.1)  # any can stand in for an M
            with suppress(InputError):
                question = Question(**{"margin": margin, **remedy.options})
                for row in rows:
                    prepare(self._data(row, question), question, self.shared)
                yield remedy

    def _data(self, row: PairComparison, question: Question) -> Data:
        # A cause that the question names must be there, even if this pair never had it.
        by_cause = (question.margin, question.model, question.alternative)
        all_causes = any(isinstance(option, Mapping | tuple) for option in by_cause)
        all_causes |= question.causes is not None
        all_causes |= bool(question.any_event or self.reference)
        last = question.at[-1] if question.at else None
        horizon = question.horizon or self.cohort.options.horizon or last
        data = self.cohort.together(row.groups, row.stratum, all_causes, horizon)
        if self.reference is None:
            return data
        source = data.source.narrowed(compare=list(row.groups))
        return replace(data, is_ordered=True, source=source)


def _adjusted(
    rows: Sequence[PairComparison], largest: float, question: Question
) -> tuple[PairComparison, ...]:
    """Decide each row by Holm's rule, unless even the `largest` p-value passes."""
    # A count of 0 says only p < 1 / B, which many comparisons can use up.
    is_coarse = len(rows) >= question.alpha * question.n_resamples
    resampled = any(row.test and row.test.method == "bootstrap" for row in rows)
    least = 1 / question.n_resamples if resampled and is_coarse else 0.0
    pvalues = holm([max(row.pvalue, least) for row in rows])
    return tuple(
        replace(row, adjusted_pvalue=p, similar=min(p, largest) < question.alpha)
        for row, p in zip(rows, pvalues, strict=True)
    )


def _gathered(rows: Sequence[PairComparison], cohort: Cohort) -> Iterator[Notice]:
    """Give each kind of warning once, with where it arose and its first message."""
    found: dict[tuple[str, bool], dict[str, str]] = {}
    for row in rows:
        untested = Notice("not-tested", f"{row.reason} That counts as not shown.")
        for warning in row.test.warnings if row.test and not row.reason else [untested]:
            if warning not in cohort.warnings:
                kind = warning.code, min(row.n) < LEAST_SUBJECTS
                found.setdefault(kind, {}).setdefault(row.label, warning.message)
    for (code, _), messages in found.items():
        first, *others = messages
        also = others and f" This warning also applies to {abridged(others, 'pairs')}."
        yield Notice(code, f"For {first}: {messages[first]}{also or ''}")
