"""Cases in which a slip moves the p-value far, made in the shape that a plugin states.

With person-time of 1 to 10 and few events, the likeliest null is far from any pair that
is merely a margin apart, and may even put the group with the lower estimate higher.
Each margin is set so that the p-value lies just to one side of 0.05, where a slip shows
most, also in a decision.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from crsim_xval.data.containers import Data, Sample, from_samples
from crsim_xval.inference.bootstrap import decide
from crsim_xval.inference.bootstrap_test import Parametric
from crsim_xval.inference.question import Question

_NOT_SHOWN, _SHOWN = 0.1, 0.02
_CENSORED = (28, 275)
_OTHER_CAUSES = (3, 24)
_HORIZON = 1.0


class Design(NamedTuple):
    """One cause's events in the small and the large group, and the p-value to aim at.

    With no p-value, the margin is less than the observed difference.
    """

    events: tuple[int, int]
    pvalue: float | None
    small_comes_first: bool = True


SHARP_CASES = {
    f"{name}-{order}": Design(events, pvalue, order == "first")
    for name, events, pvalue in (
        ("null-crosses", (1, 20), _NOT_SHOWN),
        ("small-group-lower", (1, 40), _NOT_SHOWN),
        ("small-group-higher", (2, 1), _NOT_SHOWN),
        ("just-shown", (2, 45), _SHOWN),
    )
    for order in ("first", "second")
} | {"tie-at-zero": Design((0, 0), _NOT_SHOWN), "far-apart": Design((8, 10), None)}


@cache
def sharp_case(name: str, n_causes: int, censoring: str) -> tuple[Data, dict[str, Any]]:
    """Return the data, and the keywords of `similarity_test`."""
    design, cause = SHARP_CASES[name], list(SHARP_CASES).index(name) % n_causes
    events = np.tile(_OTHER_CAUSES, (n_causes, 1))
    events[cause] = design.events
    if censoring == "none" and n_causes == 1:  # then the events are all the subjects
        events += 2
    samples = [
        _group(*pair, censoring) for pair in zip(events.T, _CENSORED, strict=True)
    ]
    data = from_samples(
        samples if design.small_comes_first else samples[::-1],
        ("1", "2"),
        [str(number + 1) for number in range(n_causes)],
    )
    horizon = _HORIZON if censoring == "administrative" else None
    options: dict[str, Any] = {"censoring": censoring, "horizon": horizon}
    analysis = Parametric(data, Question(1.0, **options))
    targets = [design.pvalue if c == cause else _SHOWN for c in range(n_causes)]
    margins = [_margin(analysis, *pair) for pair in enumerate(targets)]
    return data, options | {"margin": margins}


def _group(events: Sequence[int], censored: int, censoring: str) -> Sample:
    """Lay out subjects evenly, with the same person-time under every censoring."""
    status = np.repeat(np.arange(len(events)) + 1, events)
    person_time = _HORIZON * (censored + len(status) / 2)
    exits = _HORIZON * (np.arange(len(status)) + 0.5) / max(len(status), 1)
    if censoring != "none":
        status = np.append(status, [0] * censored)
        exits = np.append(exits, [_HORIZON] * censored)
    if censoring != "administrative":
        golden_ratio = (5**0.5 - 1) / 2  # its multiples mix the statuses evenly in time
        exits = -np.log((np.arange(len(status)) + 1) * golden_ratio % 1)
        exits *= person_time / exits.sum()
    return Sample(np.zeros(len(status)), np.round(exits, 4), status)


def _margin(analysis: Parametric, cause: int, pvalue: float | None) -> float:
    def excess(margin: float) -> float:
        (hypothesis,) = analysis.hypotheses({cause: margin})
        return decide(hypothesis, "analytic", 4000, seed=0).pvalue - (pvalue or 0)

    observed = analysis.hypotheses({cause: 1.0})[0].observed
    margin = max(observed / 2, 1e-4)
    if pvalue is not None and excess(margin) > 0:
        margin = brentq(excess, margin, 5, rtol=1e-3)
    return float(f"{margin:.3g}")
