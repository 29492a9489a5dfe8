"""The conclusion of a test, with all that a reader must know before quoting it."""

from collections.abc import Iterator, Sequence

from crsim_xval import _text
from crsim_xval._text import listing, name_causes, p_phrase
from crsim_xval.estimands.base import ByLimits
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.rows import Cause, Comparison
from crsim_xval.results.fields import Findings
from crsim_xval.results.labels import group_label, group_labels, sentences, time_label


def pvalue_text(result: Findings, pvalue: float) -> str:
    """Format one of the result's p-values."""
    resamples = result.settings["n_resamples"] if result.method == "bootstrap" else None
    return _text.pvalue_text(pvalue, result.settings["alpha"], resamples)


def interval_name(analysis: Analysis) -> str:
    return f"{100 * (1 - 2 * analysis.question.alpha):.10g}% interval"


def aim(analysis: Analysis) -> str:
    """Name what the test can show."""
    sides = set(analysis.sides.values())
    if "two-sided" not in sides:
        return "non-inferiority"
    return "similarity" if len(sides) == 1 else "similarity with non-inferiority"


def decision(row: Comparison) -> str:
    """Give one row's decision in a word or two."""
    if not row.similar:
        return "not shown"
    return (
        "similar"
        if getattr(row, "alternative", "two-sided") == "two-sided"
        else "no worse"
    )


def conclusion(result: Findings) -> str:
    """State the decision in a first sentence, and then what it means."""
    analysis, settings = result.analysis, result.settings
    evidence = p_phrase(pvalue_text(result, result.pvalue))
    if settings["combine"] == "max" and result.mc_error:
        evidence += f", Monte Carlo error {result.mc_error:.4f}"
    sided = "one-sided " * (aim(analysis) == "non-inferiority")
    level = f"at the {sided}{100 * settings['alpha']:g}% level ({evidence})"
    together = result.any_event if settings["any_event"] is not None else None
    rows = [*result.causes, *filter(None, [together])]
    if result.similar:
        meaning = [f"{_claims(analysis, rows, together)}, {scope(analysis)}."]
        meaning += [QUALIFIERS.get(warning.code, "") for warning in result.warnings]
    else:
        claims = _open_claims(analysis, [r for r in rows if not r.similar], together)
        meaning = [f"{claims}, {scope(analysis, every=False)}.", _of_failure(result)]
    verdict = "shown" if result.similar else "not shown"
    opening = f"Conclusion: {aim(analysis)} is {verdict} {level}."
    return sentences([opening, *meaning, *conditions(analysis)])


# What a warning adds to a claim that is shown.
QUALIFIERS = {
    "causes-add-up": (
        "But the causes add up: for any of them together, the estimate is beyond that "
        "margin."
    ),
    "competing-cause-differs": (
        "But a competing cause, which was not tested, differs by more than that."
    ),
    "non-proportional": "But the hazard ratio changes over time.",
    "poor-overlap": "But the groups overlap poorly, so this rests on a few subjects.",
    "imbalance": "But the adjustment left the groups unlike, so this may be biased.",
    "margin-is-not-a-risk": (
        "That margin is not a difference in risk, and the risks can be much further "
        "apart."
    ),
}


def _alike(
    rows: Sequence[Cause], together: Cause | None
) -> dict[tuple[str, float], str]:
    """Name the causes that share each side and margin."""
    names: dict[tuple[str, float], list[str]] = {}
    for row in rows:
        name = "the tested causes together" if row is together else row.cause
        names.setdefault((row.alternative, row.margin), []).append(name)
    return {key: name_causes(causes) for key, causes in names.items()}


def claim(
    analysis: Analysis, side: str, margin: float, groups: Sequence[str] | None = None
) -> str:
    """Say what it means to be within `margin`, for the data's groups or for others."""
    estimand, (first, second) = analysis.estimand, groups or group_labels(analysis.data)
    amount = estimand.amount(margin, analysis.data.time_unit)
    if side == "two-sided":
        return (
            f"the {estimand.compared} in {first} and {second} differ by less than "
            f"{amount}"
        )
    worse = "higher" if side == "less" else "lower"
    return (
        f"{first} is no worse than {second}, where {worse} is worse: its "
        f"{estimand.quantity} is not {worse} by {amount} or more"
    )


def _claims(analysis: Analysis, rows: Sequence[Cause], together: Cause | None) -> str:
    parts = (
        f"{causes}, {claim(analysis, *key)}"
        for key, causes in _alike(rows, together).items()
    )
    return "For " + "; for ".join(parts)


def _open_claims(
    analysis: Analysis, rows: Sequence[Cause], together: Cause | None
) -> str:
    estimand, (first, second), parts = (
        analysis.estimand,
        group_labels(analysis.data),
        [],
    )
    for (side, margin), causes in _alike(rows, together).items():
        amount = estimand.amount(margin, analysis.data.time_unit)
        gap = f"the {estimand.compared} in {first} and {second} differ"
        if side != "two-sided":
            worse = "higher" if side == "less" else "lower"
            gap = f"the {estimand.quantity} is {worse} in {first} than in {second}"
        parts.append(f"{causes}, it cannot be ruled out that {gap} by {amount} or more")
    lead = (
        "For at least one of "
        if analysis.question.combine == "max" and len(rows) > 1
        else "For "
    )
    return lead + "; for ".join(parts)


def _of_failure(result: Findings) -> str:
    beyond, looks = result.beyond
    if not beyond:
        return "That does not mean that the groups differ by that much."
    widened = f", even when widened for the {looks} comparisons made" * (looks > 1)
    return (
        f"For {name_causes(beyond)} the {interval_name(result.analysis)} lies wholly "
        f"beyond the margin{widened}: these data point to a difference that matters."
    )


def scope(analysis: Analysis, every: bool = True) -> str:
    """State the times that the claim covers, and what it assumes and allows for.

    A claim holds at `every` time; its failure needs only one.
    """
    data, question, estimand = analysis.data, analysis.question, analysis.estimand
    span = (
        f"up to {time_label(data, data.horizon)}"
        if data.horizon
        else "over all of follow-up"
    )
    if question.window:
        span = (
            f"from {time_label(data, question.window[0])} to "
            f"{time_label(data, question.window[1])}"
        )
    if not isinstance(estimand, ByLimits):
        return f"{span}, assuming {family_names(analysis)} intensities"
    if estimand.is_throughout and not analysis.at:
        span = f"at {'all times' if every else 'some time'} {span}"
    elif estimand.takes_times:
        times = analysis.at or [data.horizon or 0]
        span = f"at {time_label(data, *times)}{' only' * every}"
        span = (
            span
            if every or len(times) == 1
            else f"at one of {time_label(data, *times)}"
        )
    return ", ".join(filter(None, [span, estimand.assumption, adjustment(analysis)]))


def family_names(analysis: Analysis) -> str:
    """Name the families of the intensities, as a sentence does."""
    words = {"constant": "constant", "piecewise": "piecewise constant"}
    return listing(
        words.get(name, name.title()) for name in dict.fromkeys(analysis.families)
    )


def adjustment(analysis: Analysis) -> str:
    """Return "adjusted for ..." and for whom, or "weighted", or nothing."""
    data, target = analysis.data, analysis.target
    if target is None:
        return "weighted" * data.is_weighted
    whom = {
        "all": "both groups together",
        "overlap": "the subjects who could have been in either group",
    }.get(target) or group_label(data, target)
    columns = listing(covariate.name for covariate in data.covariates)
    return (
        f"{'weighted and ' * data.is_weighted}adjusted for {columns} to the case mix "
        f"of {whom}"
    )


def conditions(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences that limit any conclusion of this analysis."""
    if analysis.question.landmark is not None:
        yield (
            "This is conditional on being free of any event at "
            f"{time_label(analysis.data, analysis.start)}, and says nothing of what "
            "happened before."
        )
    if analysis.target:
        yield "Differences in case mix that were not measured remain."
    if analysis.estimand.caveat:
        yield analysis.estimand.caveat
