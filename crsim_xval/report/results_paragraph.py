"""The results, in sentences for a paper."""

from collections.abc import Iterator, Sequence

from crsim_xval._results import Notice
from crsim_xval._text import listing, name_causes
from crsim_xval.inference.rows import Cause
from crsim_xval.results import captions, table
from crsim_xval.results.conclusion import conclusion
from crsim_xval.results.labels import group_labels, sentences, time_label
from crsim_xval.results.result import SimilarityResult
from crsim_xval.results.text import is_at_worst_time


def results_paragraph(test: SimilarityResult, warnings: Sequence[Notice]) -> str:
    """State each tested cause's risks and contrast, and then the conclusion."""
    rows = [(name_causes([cause.cause]), cause) for cause in test.causes]
    rows += [("the tested causes together", c) for c in [test.any_event] if c]
    found = (f"For {name}, {'; '.join(_clauses(test, row))}." for name, row in rows)
    decided = captions.capitalised(conclusion(test).removeprefix("Conclusion: "))
    return sentences([*found, decided, captions.caveats(warnings)])


def _clauses(test: SimilarityResult, cause: Cause) -> Iterator[str]:
    analysis, estimand, data = test.analysis, test.analysis.estimand, test.analysis.data
    level, margin = f"{table.confidence(test)} CI", table.typical_margin(test, cause)
    unit = f" {captions.contrast_unit(analysis)}".rstrip()

    def named(noun: str, time: float | None) -> str:
        by = f" by {time_label(data, time)}" if time else ""
        return f"the {captions.qualified(analysis, noun).lower()}{by}"

    def by_group(figures: Sequence[str]) -> str:
        return listing(map("{} in {}".format, figures, group_labels(data)))

    for row in test.risks or ():
        if row.cause == cause.cause and cause is not test.any_event:
            risks = [
                table.risk_text(test, row, g).replace(" (", f"% ({level} ")
                for g in (0, 1)
            ]
            yield f"{named('risk', row.time)} was {by_group(risks)}"
    if cause.time_lost:
        amounts = [
            table.figure(estimand, lost, margin) + unit for lost in cause.time_lost
        ]
        yield f"{named(estimand.quantity, None)} was {by_group(amounts)}"
    contrast, shown = captions.contrast_name(analysis), table.quotable(cause)
    if cause.pieces or (is_at_worst_time(test) and not cause.at):
        size = table.figure(estimand, cause.statistic, margin)
        yield f"the largest fitted {contrast} was {size}{unit}"
        return
    figures = table.with_interval(estimand, shown.estimate, shown.interval, margin)
    yield (
        f"{named(contrast, shown.time)}, {captions.direction(analysis)}, was "
        + figures.replace(" (", f"{unit} ({level} ")
    )
    if is_at_worst_time(test):
        bound = table.bound_text(test, cause)
        yield f"the least favourable limit at any time compared was {bound}"
