"""Choose the pairs that a question is put to, and pick those and the sets that pass.

The chance of picking any wrong one is bounded.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

import numpy as np

from crsim_xval.data.cohort import MOST_GROUPS_IN_PAIRS, Cohort
from crsim_xval.data.labels import tidy
from crsim_xval.data.table import quoted
from crsim_xval.errors import InputError
from crsim_xval.estimators.propensity import TARGETS
from crsim_xval.inference.question import Question
from crsim_xval.messages.doors import Blank, spell

MOST_GROUPS, MOST_COMPARISONS = 500, 1000


def find_reference(cohort: Cohort, question: Question, name: object) -> str | None:
    """Return the group that all others are held against, if there is one."""
    if name is not None:
        if tidy(name) not in cohort.groups:
            raise InputError(
                f"{spell('reference')} must be one of the groups that are compared, "
                f"{quoted(cohort.groups)}; not {name!r}."
            )
        return tidy(name)
    if not question.is_one_sided:
        return None
    if cohort.options.compare is None or len(cohort.groups) > 2:
        raise InputError(
            "A one-sided test must know which group is held against which. Give "
            f"{spell(reference=Blank('NAME'))} to hold each group against that one."
        )
    return cohort.groups[1]


def choose_pairs(
    cohort: Cohort, question: Question, reference: str | None
) -> list[tuple[str, str]]:
    """Return every pair, or each group and then the reference."""
    groups, count = cohort.groups, len(cohort.groups)
    most = MOST_GROUPS_IN_PAIRS if reference is None else MOST_GROUPS
    if count > most:
        other = f", or hold each against one with {spell(reference=Blank('NAME'))}"
        raise InputError(
            f"There are {count:,} groups, and the limit is {most}. Check "
            f"{spell('group')}, or choose some with {spell('compare')}"
            f"{other * (count <= MOST_GROUPS)}."
        )
    pairs = list(combinations(groups, 2))
    if reference is not None:
        pairs = [(group, reference) for group in groups if group != reference]
    if (total := len(pairs) * len(cohort.strata)) > MOST_COMPARISONS:
        raise InputError(
            f"{count} groups in {len(cohort.strata):,} subgroups make {total:,} "
            f"comparisons, and the limit is {MOST_COMPARISONS:,}. Give {spell('by')} a "
            "column with fewer values, such as age bands, or choose groups with "
            f"{spell('compare')}."
        )
    target = question.target
    if target in {*groups} - {*TARGETS} and any(target not in pair for pair in pairs):
        raise InputError(
            f"{spell(target=target)} needs that group in every pair, since each pair "
            f"is adjusted on its own. Give {spell(reference=target)}, or leave out "
            f"{spell('target')}."
        )
    return pairs


def holm(pvalues: Sequence[float]) -> list[float]:
    """Adjust by Holm's rule, which holds under any dependence."""
    order = np.argsort(pvalues)
    steps = np.asarray(pvalues)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(steps), 1)
    return list(adjusted.tolist())


def largest_sets(
    groups: Sequence[str], failed: Collection[tuple[str, str]]
) -> tuple[tuple[str, ...], ...]:
    """Return each set with no failed pair that no group could join (Bron-Kerbosch)."""
    apart = {*failed, *((b, a) for a, b in failed)}

    def grow(
        chosen: tuple[str, ...], open_: list[str], tried: list[str]
    ) -> Iterator[tuple[str, ...]]:
        if not open_ and not tried:
            yield chosen
        # A group that was tried and suits all that are open would enlarge any set here.
        if any(all((t, o) not in apart for o in open_) for t in tried):
            return
        for place, group in enumerate(open_):
            later, earlier = (
                [other for other in others if (group, other) not in apart]
                for others in (open_[place + 1 :], [*tried, *open_[:place]])
            )
            yield from grow((*chosen, group), later, earlier)

    found = (names for names in grow((), list(groups), []) if len(names) > 1)
    return tuple(sorted(found, key=len, reverse=True))
