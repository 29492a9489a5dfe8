"""What the axes and the headings of a figure or a table say."""

from collections.abc import Iterable

from crsim_xval._results import Notice
from crsim_xval._text import name_causes
from crsim_xval.data.containers import Data
from crsim_xval.inference.analysis import Analysis
from crsim_xval.results.labels import group_labels, time_label

ANY_TESTED = "Any tested cause"
# With any of these the conclusion should not be used.
ALARMS = {
    "implementations-disagree": "R disagrees with this result",
    "model-contradicted": "The data contradict this result",
    "non-constant-intensities": "The test's assumption fails",
    "margin-below-resolution": "The margin is finer than the data can resolve",
}
# With these it is right as stated, but would mislead on its own.
CAUTIONS = {
    "causes-add-up": "The causes add up",
    "margin-is-not-a-risk": "The margin is not a risk",
    "competing-cause-differs": "A competing cause differs",
    "non-proportional": "The hazard ratio changes over time",
    "poor-overlap": "The groups overlap poorly",
    "imbalance": "Adjustment left the groups unlike",
}


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def cause_title(name: str) -> str:
    """Name a cause on its own. A user's name keeps its case."""
    return name if name_causes([name]) == name else f"Cause {name}"


def time_title(data: Data) -> str:
    return f"Time, {data.time_unit}" if data.time_unit else "Time"


def qualified(analysis: Analysis, noun: str) -> str:
    """Make a heading of `noun`, which says if the figures are not the crude ones."""
    weighted = "weighted " * analysis.data.is_weighted
    conditional = "conditional " * (analysis.question.landmark is not None)
    return capitalised(
        f"{'adjusted ' if analysis.target else weighted}{conditional}{noun}"
    )


def condition(analysis: Analysis) -> str:
    """Say whom a landmark keeps; or nothing."""
    if analysis.question.landmark is None:
        return ""
    return f"if free of any event at {time_label(analysis.data, analysis.start)}"


def contrast_name(analysis: Analysis) -> str:
    """Name the contrast in full: a bare "ratio" would not say of what."""
    name, quantity = analysis.estimand.estimate, analysis.estimand.quantity
    return name if " " in name else f"{quantity} {name}"


def contrast_unit(analysis: Analysis) -> str:
    """Return the unit in which people read a contrast. A ratio has none."""
    amount = analysis.estimand.amount(2, analysis.data.time_unit)
    return "" if analysis.estimand.is_ratio else amount.partition(" ")[2]


def contrast_title(analysis: Analysis) -> str:
    parts = qualified(analysis, contrast_name(analysis)), contrast_unit(analysis)
    return ", ".join(filter(None, parts))


def direction(analysis: Analysis, groups: list[str] | None = None) -> str:
    """Say which way round the groups are compared."""
    first, second = groups or group_labels(analysis.data)
    return f"{first} {'over' if analysis.estimand.is_ratio else 'minus'} {second}"


def caveats(warnings: Iterable[Notice]) -> str:
    """Name the warnings that must go wherever the decision is quoted."""
    titles = dict.fromkeys((ALARMS | CAUTIONS).get(w.code) for w in warnings)
    return " ".join(f"Caution: {title}." for title in titles if title)
