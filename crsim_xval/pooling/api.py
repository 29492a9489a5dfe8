"""Put one question to every pair of groups, in every subgroup."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from crsim_xval._arguments import Seed, resolve_seed
from crsim_xval._choices import Censoring, Combine, Method, ScaleName
from crsim_xval._progress import progress
from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.data.cohort import Cohort
from crsim_xval.data.reading import load_cohort
from crsim_xval.errors import InputError
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.question import ModelChoice, Question
from crsim_xval.messages.remedy import Remedy
from crsim_xval.pooling.comparison import PairComparison
from crsim_xval.pooling.result import PoolingResult
from crsim_xval.pooling.selection import holm, largest_sets
from crsim_xval.results.similarity import answer

MAX_GROUPS, MAX_COMPARISONS = 20, 1000
LEAST_SUBJECTS = 10
_MOST_NAMED = 3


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
    scale: ScaleName = "difference",
    combine: Combine = "each",
    model: ModelChoice = "constant",
    breaks: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
    at: Sequence[float] | None = None,
    check: bool = True,
    **reading: Any,
) -> PoolingResult:
    """Decide whether all groups may be pooled, and if not, which may.

    Parameters
    ----------
    source : path, file, DataFrame or dict
        As in `load`, with up to 20 groups.
    margin
        As in `similarity_test`, like every option from `causes` to `check`.
    by : str, optional
        A column of subgroups. Each pair must then be similar within each of them.
    **reading
        Keywords of `load`. Here `compare` may name more than two groups.

    Returns
    -------
    PoolingResult
        With `similar`, `pvalue`, `comparisons`, `sets`, `warnings`, `summary()` and
        `plot()`.

    Examples
    --------
    >>> times = [*range(1, 101)]
    >>> columns = {
    ...     "time": times + times + [time / 4 for time in times],
    ...     "status": ["relapse", "censored"] * 150,
    ...     "group": ["A"] * 100 + ["B"] * 100 + ["C"] * 100,
    ... }
    >>> risks = {"scale": "incidence", "model": "nonparametric", "horizon": 20}
    >>> result = pool_groups(columns, 0.15, **risks)
    >>> result.similar, result.sets
    (False, (('A', 'B'),))
    """
    question = Question.among(locals())
    return pool(load_cohort(source, by=by, **reading), question)


def pool(cohort: Cohort, question: Question) -> PoolingResult:
    """Test every pair with the one seed, as `similarity_test` would test it alone."""
    _check_size(cohort)
    if question.method == "bootstrap" and not question.is_model_free:
        question = replace(question, rng=resolve_seed(question.rng))
    places = [
        (pair, s) for s in cohort.strata for pair in combinations(cohort.groups, 2)
    ]
    rows = [
        _compare(cohort, question, *place)
        for place in progress(places, len(places), "pool")
    ]
    tests = [row.test for row in rows if row.test]
    if not tests:
        raise InputError(f"No pair could be tested. {rows[0].label}: {rows[0].reason}")

    pvalue, alpha = max(row.pvalue for row in rows), question.alpha
    # A count of 0 says only p < 1 / B, which many comparisons can use up.
    is_coarse = len(rows) >= alpha * question.n_resamples
    resampled = any(test.method == "bootstrap" for test in tests)
    least = 1 / question.n_resamples if resampled and is_coarse else 0.0
    adjusted_pvalues = holm([max(row.pvalue, least) for row in rows])
    comparisons = tuple(
        replace(row, adjusted_pvalue=adjusted, similar=min(adjusted, pvalue) < alpha)
        for row, adjusted in zip(rows, adjusted_pvalues, strict=True)
    )
    # The pair with most causes has the fullest settings.
    settings = max(tests, key=lambda test: len(test.causes)).settings
    return PoolingResult(
        settings={**settings, "censoring": question.censoring, "by": cohort.options.by},
        seed=next((test.seed for test in tests if test.seed is not None), None),
        warnings=(*cohort.warnings, *_gathered(comparisons, cohort)),
        similar=pvalue < alpha,
        pvalue=pvalue,
        groups=cohort.groups,
        comparisons=comparisons,
        sets=largest_sets(
            cohort.groups, {c.groups for c in comparisons if not c.similar}
        ),
        remedies=tuple(_for_all(r, cohort) for t in tests for r in t.remedies)[:1],
        notes=cohort.notes,
    )


def _check_size(cohort: Cohort) -> None:
    count = len(cohort.groups)
    if count > MAX_GROUPS:
        raise InputError(
            f"There are {count:,} groups, and the limit is {MAX_GROUPS}. Check "
            "--group, or choose some with --compare."
        )
    if (total := math.comb(count, 2) * len(cohort.strata)) > MAX_COMPARISONS:
        raise InputError(
            f"{count} groups in {len(cohort.strata):,} subgroups make {total:,} "
            f"comparisons, and the limit is {MAX_COMPARISONS:,}. Give --by a column "
            "with fewer values, such as age bands, or choose groups with --compare."
        )


def _compare(
    cohort: Cohort, question: Question, pair: tuple[str, str], stratum: str | None
) -> PairComparison:
    first, second = (cohort.size(group, stratum) for group in pair)
    row = PairComparison(groups=pair, stratum=stratum, n=(first, second))
    fewest, name = min(zip(row.n, pair, strict=True))
    if fewest < LEAST_SUBJECTS:
        reason = f"Group {name} has {fewest} subjects, and {LEAST_SUBJECTS} are needed."
        return replace(row, reason=reason)
    # A cause that the question names must be there, even if this pair never had it.
    by_cause = (question.margin, question.model)
    names_causes = question.causes is not None or any(
        isinstance(option, Mapping | tuple) for option in by_cause
    )
    try:
        test = answer(cohort.pair(*pair, stratum, all_causes=names_causes), question)
    except InputError as error:
        return replace(row, reason=str(error))
    return replace(row, pvalue=test.pvalue, test=test)


def _gathered(rows: Sequence[PairComparison], cohort: Cohort) -> Iterator[Notice]:
    """Give each kind of warning once, with where it arose and its first message."""
    found: dict[str, dict[str, str]] = {}
    for row in rows:
        untested = Notice("not-tested", f"{row.reason} That counts as not shown.")
        for warning in row.test.warnings if row.test else [untested]:
            if warning not in cohort.warnings:
                found.setdefault(warning.code, {}).setdefault(
                    row.label, warning.message
                )
    for code, messages in found.items():
        first, *others = messages
        if len(others) > _MOST_NAMED:
            others[_MOST_NAMED - 1 :] = [f"{len(others) - _MOST_NAMED + 1} more"]
        also = f" This warning also applies to {listing(others)}." if others else ""
        yield Notice(code, f"For {first}: {messages[first]}{also}")


def _for_all(remedy: Remedy, cohort: Cohort) -> Remedy:
    """Turn the advice for one pair into that for the whole cohort."""
    options = dict(remedy.options)
    if cohort.options.by is not None:
        options["by"] = cohort.options.by
    return Remedy.of("pool", cohort.source, remedy.reason, options, remedy.unit)
