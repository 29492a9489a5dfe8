"""The conclusion of a pooling decision, which claims only what was compared."""

from collections import Counter
from collections.abc import Iterator, Sequence

from crsim_xval._text import listing, name_causes, p_phrase
from crsim_xval.diagnostics.constancy import abridged
from crsim_xval.estimands.base import percentage
from crsim_xval.estimators.propensity import TARGETS
from crsim_xval.pooling.fields import Findings, PairComparison, name_of
from crsim_xval.pooling.text import ADD_UP, shown_pvalue
from crsim_xval.results.conclusion import QUALIFIERS, aim, claim, conditions, scope
from crsim_xval.results.labels import sentences


def conclusion(result: Findings) -> str:
    """State the decision in a first sentence, and then what it means."""
    analysis, by = result.tests[0].analysis, result.settings["by"]
    sided = "one-sided " * (aim(analysis) == "non-inferiority")
    level = f"at the {sided}{100 * result.settings['alpha']:g}% level"
    decide = _of_all_pairs if result.settings["reference"] is None else _of_benchmark
    evidence = p_phrase(shown_pvalue(result, result.pvalue))
    opening, whose = decide(result, level, evidence)
    alike: dict[tuple[str, float], list[str]] = {}
    for name, cause in result.causes.items():
        alike.setdefault((cause.alternative, cause.margin), []).append(name)
    claims = "; ".join(
        f"for {name_causes(names)}, {claim(analysis, *key, whose)}"
        for key, names in alike.items()
    )
    lead = "That is" if result.similar else "To pass, a comparison must show that"
    within = f", in each subgroup of {by}" if by else ""
    return sentences(
        [
            f"Conclusion: {opening}.",
            f"{lead}{within}, {claims}, {scope(analysis)}.",
            *qualifiers(result),
            *_failures(result),
            *_not_compared(result),
            *conditions(analysis),
        ]
    )


def _of_all_pairs(result: Findings, level: str, p: str) -> tuple[str, Sequence[str]]:
    """Return the decision, and the two groups that a claim speaks of."""
    count, whose = len(result.groups), [*map(result.label, result.groups)]
    everyone = f"all {count} groups" if count > 2 else "both groups"
    whose = whose if count == 2 else ["a pair's first group", "its second"]
    if result.similar:
        return f"{everyone} may be pooled, {level} ({p})", whose
    opening = f"pooling {everyone} is not supported {level} ({p})"
    if count > 2:
        passed, pairs = _passed(result)
        opening += f". Of the {pairs} pairs, {len(passed) or 'none'} passed"
    return opening, whose


def _of_benchmark(result: Findings, level: str, p: str) -> tuple[str, Sequence[str]]:
    reference = result.label(result.settings["reference"])
    subject = f"{aim(result.tests[0].analysis)} to {reference} is"
    passed, pairs = _passed(result)
    names = [result.label(group) for group, _ in passed]
    if pairs == 1:
        only = result.label(result.comparisons[0].groups[0])
        shown = "shown" if result.similar else "not shown"
        opening = f"{subject} {shown} for {only} {level} ({p})"
        return opening, [only, reference]
    share = "all" if result.similar else f"{len(names) or 'none'} of the"
    opening = f"{subject} shown for {share} {pairs:,} other groups {level}"
    if result.similar:
        opening += f" ({p})"
    elif names:
        opening += f": {abridged(names, 'groups')}"
    return opening, ["each group" if result.similar else "the group", reference]


def _passed(result: Findings) -> tuple[list[tuple[str, str]], int]:
    """Return the pairs that pass in every subgroup, and the number of all pairs."""
    pairs = dict.fromkeys(row.groups for row in result.comparisons)
    failed = {row.groups for row in result.comparisons if not row.similar}
    return [pair for pair in pairs if pair not in failed], len(pairs)


def qualifiers(result: Findings) -> Iterator[str]:
    """Add to the comparisons that pass what their warnings hold against them."""
    for code, qualifier in QUALIFIERS.items():
        rows = [row for row in result.comparisons if row.similar and row.warns(code)]
        if rows:
            names = [
                row.label + _risks_together(row) * (code == ADD_UP) for row in rows
            ]
            yield f"{qualifier} This was found for {abridged(names, 'pairs')}."


def _risks_together(row: PairComparison) -> str:
    risks = row.test and row.test.any_event and row.test.any_event.risk
    return f" (risks of {listing(f'{percentage(r)}%' for r in risks)})" if risks else ""


def _failures(result: Findings) -> Iterator[str]:
    """Name the causes on which comparisons fail."""
    failed = [row for row in result.comparisons if not row.similar]
    weakest = Counter(name_of(row.weakest, row) for row in failed if not row.reason)
    if weakest:
        counts = (f"{name_causes([c])} in {n:,}" for c, n in weakest.most_common())
        which = listing(counts) if len(weakest) > 1 else name_causes([*weakest])
        yield (
            f"Where a comparison does not pass, the weakest cause is {which}. That "
            "alone does not mean that the groups differ by the margin."
        )
    if untested := len(failed) - weakest.total():
        yield (
            f"Of the {len(result.comparisons):,} comparisons, {untested:,} could not "
            "be tested."
        )


def _not_compared(result: Findings) -> Iterator[str]:
    if any(0 < len(row.tested) < len(result.causes) for row in result.comparisons):
        yield "A cause that neither group of a pair had was not compared in that pair."
    if len(result.groups) > 2 and result.settings["reference"] is not None:
        yield (
            "The other groups were not compared with each other, so this is no ground "
            "for pooling them."
        )
    if len(result.comparisons) > 1 and result.settings["target"] in TARGETS:
        yield "Each pair has its own case mix, and so its own population."
