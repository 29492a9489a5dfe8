"""Pick the pairs and the sets that pass, with the chance of any wrong one bounded."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np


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
