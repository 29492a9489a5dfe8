"""Margins: derive one, and match those given to the causes."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from crsim_xval._arguments import positive_number
from crsim_xval.errors import InputError
from crsim_xval.estimands.base import Estimand
from crsim_xval.messages.doors import spell

Margin = float | Sequence[float] | Mapping[Any, float]
Causes = str | int | Sequence[str | int] | None


def margin_from_events(events: float, n: float, horizon: float) -> float:
    """Turn a tolerated difference in events into a margin for intensities.

    This is ``events / (n * horizon)``. It takes everyone to be at risk throughout, so
    it is close when events are rare, and errs on the strict side otherwise.

    Parameters
    ----------
    events : float
        The largest difference in the number of events that would not matter.
    n : float
        Among this many people in each group.
    horizon : float
        Each followed for this long, in the data's time unit.

    Returns
    -------
    float

    Examples
    --------
    >>> round(margin_from_events(38, n=350, horizon=90), 4)
    0.0012
    """
    people = positive_number(n, "n")
    return (
        positive_number(events, "events") / people / positive_number(horizon, "horizon")
    )


def select_causes(names: Sequence[str], causes: Causes) -> list[int]:
    """Return the indices of the tested causes, in the order given."""
    if causes is None:
        return list(range(len(names)))
    several = isinstance(causes, Iterable) and not isinstance(causes, str)
    labels: Any = causes if several else [causes]
    chosen = [_index(names, label, "causes") for label in labels]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(
            f"{spell('causes')} must name one or more of {_known(names)}, each once."
        )
    return chosen


def by_cause(
    values: Any, names: Sequence[str], tested: Sequence[int], argument: str
) -> dict[int, Any]:
    """Spread one value, a list or a mapping by name over the tested causes."""
    wanted = _known([names[cause] for cause in tested])
    if hasattr(values, "items"):
        pairs = [(_index(names, key, argument), value) for key, value in values.items()]
        if sorted(cause for cause, _ in pairs) != sorted(tested):
            raise InputError(
                f"{spell(argument)} must name each of the causes {wanted} once, and no "
                "other."
                + f" To test only some causes, list them in {spell('causes')}."
                * (argument == "margin")
            )
        return dict(pairs)
    if isinstance(values, str) or not getattr(
        values, "ndim", isinstance(values, Iterable)
    ):
        return dict.fromkeys(tested, values)
    listed = list(values)
    if len(listed) != len(tested):
        raise InputError(
            f"{spell(argument)} has {len(listed)} values for the {len(tested)} causes "
            f"{wanted}. Give one for all, or one for each."
        )
    return dict(zip(tested, listed, strict=True))


def resolve_margins(
    margin: Margin, names: Sequence[str], causes: Causes, estimand: Estimand
) -> dict[int, float]:
    """Return the margin of each tested cause, by ascending index."""
    given = by_cause(margin, names, select_causes(names, causes), "margin")
    return {cause: estimand.checked(given[cause]) for cause in sorted(given)}


def _index(names: Sequence[str], label: object, argument: str) -> int:
    name = str(label)
    if name not in names and isinstance(label, numbers.Real):
        name = f"{float(label):g}"
    if name not in names:
        raise InputError(
            f"{spell(argument)} names the unknown cause {name!r}. "
            f"The causes are {_known(names)}."
        )
    return names.index(name)


def _known(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names))
