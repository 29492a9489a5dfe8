"""Fill the pages' templates."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from crsim_xval._files import atomic_path
from crsim_xval._results import Notice
from crsim_xval._text import Block, Table, as_html, number
from crsim_xval.diagnostics import text as check_text
from crsim_xval.inference.analysis import Analysis
from crsim_xval.messages.doors import spell_command
from crsim_xval.report import alarms, images
from crsim_xval.report.methods import references
from crsim_xval.report.provenance import versions
from crsim_xval.report.result import Report, findings
from crsim_xval.results import captions
from crsim_xval.results import text as similarity_text
from crsim_xval.results.conclusion import adjustment, aim, conclusion
from crsim_xval.results.curves import has_curves, tested_rows
from crsim_xval.results.labels import group_labels, sentences
from crsim_xval.results.model_check import NOT_CONSTANT, POOR_FIT
from crsim_xval.results.result import SimilarityResult
from crsim_xval.results.table import confidence
from crsim_xval.results.table_files import html_table
from crsim_xval.xval.result import CrossValidation

_LONG_TABLE = 16  # rows
_DECIDED = re.compile(r"(?<=\d\))\. |\. (?=To pass)")  # not the stop of "St. Mary"
# Hebrew, Arabic and their neighbours, up to the last such letter of a phrase.
_RIGHT_TO_LEFT = re.compile(r"[\u0590-\u08ff](?! ?[\u0590-\u08ff])")


def render(report: Report, command: str) -> str:
    """Return the page of a test."""
    test, analysis = report.test, report.test.analysis
    joint = " to " if aim(analysis) == "non-inferiority" else " and "
    groups = joint.join(group_labels(analysis.data))
    risks = images.risk_images(test) if has_curves(analysis) else {}
    is_partial = len(risks) < len(tested_rows(test))
    return fill(
        "page.html.jinja",
        report.warnings,
        report.xval,
        title=f"{captions.capitalised(aim(analysis))} of {groups}",
        conclusion=conclusion(test),
        result=report,
        findings=findings(report),
        table=test.table(),
        methods=report.methods,
        command=command,
        data_sha256=report.data_sha256,
        analysis=analysis,
        risks=risks,
        figure_caption=risks and _figure_caption(test, len(risks)),
        intervals=is_partial and images.image_of(test, "intervals"),
        bootstrap=test.method == "bootstrap" and images.image_of(test, "bootstrap"),
        balance=test.balance and images.image_of(test, "balance"),
        case_mix=similarity_text.case_mix(test),
        data_table=_data_table(test),
        test_blocks=[
            similarity_text.heading(test),
            *similarity_text.contrasts_at_times(test),
            similarity_text.legend(test),
            similarity_text.table(test),
            *similarity_text.fits(test),
            similarity_text.procedure(test),
            *([test.second_opinion.message] if test.second_opinion else []),
        ],
        **_check_section(report),
    )


def fill(
    template: str,
    warnings: Sequence[Notice],
    xval: CrossValidation | None,
    *,
    conclusion: str,
    methods: str,
    **context: Any,
) -> str:
    """Fill a template that extends the layout. It escapes all text."""
    environment = Environment(
        loader=PackageLoader("crsim_xval.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["blocks"] = lambda blocks: Markup(as_html(blocks))
    environment.filters["paper"] = lambda frame: Markup(html_table(frame))
    decision, *meaning = _DECIDED.split(conclusion.removeprefix("Conclusion: "), 1)
    beside = captions.ALARMS | captions.CAUTIONS
    page = environment.get_template(template).render(
        decision=captions.capitalised(decision),
        meaning="".join(meaning),
        alarms=_titled(warnings, captions.ALARMS),
        cautions=_titled(warnings, captions.CAUTIONS),
        warnings=[notice for notice in warnings if notice.code not in beside],
        xval=xval,
        versions=versions(xval),
        xval_blocks=_xval_blocks(xval, warnings),
        methods=methods,
        references=references(methods),
        spell_command=spell_command,
        **context,
    )
    # Else a browser shows "A / B" as "B / A" when both names run right to left.
    return _RIGHT_TO_LEFT.sub(r"\g<0>&lrm;", page)


def save(page: str, path: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")


def _titled(warnings: Sequence[Notice], titles: dict[str, str]) -> dict[str, list[str]]:
    codes = (notice.code for notice in warnings if notice.code in titles)
    return {titles[c]: [w.message for w in warnings if w.code == c] for c in codes}


def risks_caption(analysis: Analysis) -> str:
    """Say what the curves of risks are."""
    how = ", ".join(filter(None, [adjustment(analysis), captions.condition(analysis)]))
    counts = " The numbers at risk are not weighted." * bool(adjustment(analysis))
    return f"Aalen-Johansen risks{how and ', '}{how}.{counts}"


def _figure_caption(test: SimilarityResult, drawn: int) -> str:
    analysis = test.analysis
    is_fitted = analysis.estimand.is_of_risks and not analysis.question.is_by_limits
    return sentences(
        [
            risks_caption(analysis),
            f"The second panel sets the {captions.contrast_name(analysis)} against the "
            f"margin. Confidence intervals (CI) are pointwise, at {confidence(test)}.",
            "The test compares the risks that its model implies, not these."
            * is_fitted,
            "The p-value decides; near a margin, it and the interval can differ."
            * (not analysis.question.is_by_limits),
            f"The {drawn} causes with the largest p-values are drawn."
            * (drawn < len(tested_rows(test))),
        ]
    )


def _data_table(test: SimilarityResult) -> Table:
    """Put the causes in rows: as columns, many or long names would not fit a page."""
    data, groups = test.analysis.data, test.groups
    events = [f"events: {captions.cause_title(name)}" for name in data.causes]
    rows = {
        "subjects": [group.n for group in groups],
        **dict(zip(events, data.events.T.tolist(), strict=True)),
        "censored": [group.censored for group in groups],
        "person-time": [group.exposure for group in groups],
        "effective size": [group.effective_n for group in groups],
        "clusters": [group.clusters for group in groups],
    }
    cells = [[name, *map(number, row)] for name, row in rows.items() if None not in row]
    return Table(["", *group_labels(data)], cells)


def _check_section(report: Report) -> dict[str, Any]:
    if (check := report.check) is None:
        return {}
    codes = {notice.code for notice in report.warnings}
    needs_remedy = check.departure_found and codes & {NOT_CONSTANT, POOR_FIT}
    shown = report.test.remedies
    further = [r for r in check.remedies if needs_remedy and r not in shown]
    parts = check_text.heading, check_text.table, check_text.conclusion
    return {
        "check_blocks": [part(check) for part in parts],
        "remedies": [block for remedy in further for block in remedy.blocks()],
        "families": [*check_text.families(check), check_text.procedure(check)],
        "curves": images.check_images(check),
    }


def _xval_blocks(xval: CrossValidation | None, shown: Sequence[Notice]) -> list[Block]:
    if xval is None:
        reasons: list[Block] = [w.message for w in shown if w.code == alarms.NO_XVAL]
        return reasons or ["It was skipped."]
    halves = (half for block in xval.blocks() for half in _halved(block))
    return [*halves, *(w.message for w in xval.warnings if w not in shown)]


def _halved(block: Block) -> list[Block]:
    """Cut a long table in two, to stand side by side."""
    if not isinstance(block, Table) or len(block.rows) <= _LONG_TABLE:
        return [block]
    middle = (len(block.rows) + 1) // 2
    parts = block.rows[:middle], block.rows[middle:]
    return [replace(block, rows=rows) for rows in parts]
