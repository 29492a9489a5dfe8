"""Fill the page's template."""

import re
from collections.abc import Iterable
from dataclasses import replace
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from crsim_xval._text import Block, Table, as_html, number
from crsim_xval.data.containers import Data
from crsim_xval.diagnostics import text as check_text
from crsim_xval.report import alarms, images
from crsim_xval.report.result import Report, findings
from crsim_xval.results import text as similarity_text
from crsim_xval.results.model_check import NOT_CONSTANT, POOR_FIT
from crsim_xval.results.risk_plot import risk_tables

_LONG_TABLE = 16  # rows
# Hebrew, Arabic and their neighbours, up to the last such letter of a phrase.
_RIGHT_TO_LEFT = re.compile(r"[\u0590-\u08ff](?! ?[\u0590-\u08ff])")


def render(report: Report, command: str | None) -> str:
    """Return the page. The template escapes all text."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["blocks"] = _as_markup
    folder = files("crsim_xval.report")
    template, style = (
        (folder / name).read_text(encoding="utf-8")
        for name in ("page.html.jinja", "page.css")
    )
    data = report.test.analysis.data
    page = environment.from_string(template).render(
        style=Markup(style),
        report=report,
        data=data,
        data_table=_data_table(data),
        command=command or _python_call(report),
        **_opening(report),
        **_test_section(report),
        **_check_section(report),
        **_xval_section(report),
    )
    # Else a browser shows "A / B" as "B / A" when both names run right to left.
    return _RIGHT_TO_LEFT.sub(r"\g<0>&lrm;", page)


def _as_markup(blocks: Iterable[Block]) -> Markup:
    return Markup(as_html(blocks))


def _opening(report: Report) -> dict[str, Any]:
    raised: dict[str, list[str]] = {}
    for notice in report.warnings:
        if notice.code in alarms.ALARMS:
            raised.setdefault(alarms.ALARMS[notice.code], []).append(notice.message)
    conclusion = similarity_text.conclusion(report.test).removeprefix("Conclusion: ")
    decision, _, meaning = conclusion.partition(". ")
    return {
        "decision": decision[0].upper() + decision[1:],
        "meaning": meaning,
        "advice": report.test.advice(),
        **_risks(report),
        "alarms": raised,
        "findings": findings(report),
        "warnings": [w for w in report.warnings if w.code not in alarms.ALARMS],
    }


def _risks(report: Report) -> dict[str, Any]:
    test, names = report.test, report.test.analysis.data.causes
    tables = {names[cause]: rows for cause, rows in risk_tables(test.analysis).items()}
    # One row a cause keeps the first screen small; the plots give the earlier times.
    rows = {name: t if test.settings["at"] else t[-1:] for name, t in tables.items()}
    return {
        "risks": tables and images.risk_images(test),
        "risk_table": tables and similarity_text.risk_table(test, rows),
    }


def _data_table(data: Data) -> Table:
    """Put the causes in rows: as columns, many or long names would not fit a page."""
    counts = [
        *zip((f"events of cause {c}" for c in data.causes), data.events.T, strict=True),
        ("censored", data.n - data.events.sum(axis=1)),
        ("subjects", data.n),
    ]
    rows = [[label, *(f"{count:,}" for count in pair)] for label, pair in counts]
    rows.append(["person-time", *(number(time, 4) for time in data.exposure)])
    return Table(["group", *data.groups], rows)


def _test_section(report: Report) -> dict[str, Any]:
    test = report.test
    is_resampled = test.method == "bootstrap"
    is_free = test.analysis.question.is_model_free
    return {
        "test_blocks": [
            similarity_text.heading(test),
            similarity_text.table(test),
            *similarity_text.fits(test),
            similarity_text.procedure(test),
            *([test.second_opinion.message] if test.second_opinion else []),
        ],
        "model_free": is_free,
        "intervals": is_free or images.similarity_image(test, "intervals"),
        "bootstrap": is_resampled and images.similarity_image(test, "bootstrap"),
    }


def _check_section(report: Report) -> dict[str, Any]:
    check = report.check
    if check is None:
        return {}
    codes = {notice.code for notice in report.warnings}
    needs_remedy = check.departure_found and codes & {NOT_CONSTANT, POOR_FIT}
    shown = report.test.remedies
    further = [r for r in check.remedies if needs_remedy and r not in shown]
    return {
        "check_blocks": [
            check_text.heading(check),
            check_text.table(check),
            check_text.conclusion(check),
        ],
        "remedies": [block for remedy in further for block in remedy.blocks()],
        "families": [*check_text.families(check), check_text.procedure(check)],
        "curves": images.check_images(check),
    }


def _xval_section(report: Report) -> dict[str, Any]:
    if report.xval is None:
        reasons = [w.message for w in report.warnings if w.code == alarms.NO_XVAL]
        return {"xval_blocks": reasons or ["It was skipped on request."]}
    own = [w.message for w in report.xval.warnings if w not in report.warnings]
    halves = (half for block in report.xval.blocks() for half in _halved(block))
    return {"xval_blocks": [*halves, *own]}


def _halved(block: Block) -> list[Block]:
    """Cut a long table in two, to stand side by side."""
    if not isinstance(block, Table) or len(block.rows) <= _LONG_TABLE:
        return [block]
    middle = (len(block.rows) + 1) // 2
    parts = block.rows[:middle], block.rows[middle:]
    return [replace(block, rows=rows) for rows in parts]


def _python_call(report: Report) -> str:
    settings = {**report.settings, "rng": report.seed}
    margin = settings.pop("margin")
    options = [
        f"{key}={value!r}" for key, value in settings.items() if value is not None
    ]
    arguments = ", ".join(["data", repr(margin), "'report.html'", *options])
    return f"crsim_xval.write_report({arguments})"
