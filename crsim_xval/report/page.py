"""The check, the test and the cross-validation, on one HTML page."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from crsim_xval._arguments import Seed, resolve_seed
from crsim_xval._choices import DEFAULT_MODEL, DEFAULT_SCALE, Censoring, Combine, Method
from crsim_xval._files import check_writable
from crsim_xval._progress import stage
from crsim_xval.data.containers import Data
from crsim_xval.data.inputs import as_data
from crsim_xval.diagnostics.check import examine
from crsim_xval.errors import InputError
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.question import Alternative, ModelChoice, Question
from crsim_xval.report import alarms, provenance
from crsim_xval.report.methods import methods_paragraph
from crsim_xval.report.render import render, save
from crsim_xval.report.result import Report
from crsim_xval.report.results_paragraph import results_paragraph
from crsim_xval.results.model_check import adviser_of
from crsim_xval.results.similarity import answer
from crsim_xval.xval.api import verify
from crsim_xval.xval.stated_result import reusable, stated_result


def write_report(
    data: Any,
    margin: Margin,
    path: str | os.PathLike[str],
    *,
    xval: bool = True,
    causes: Causes = None,
    horizon: float | None = None,
    censoring: Censoring = "auto",
    alpha: float = 0.05,
    method: Method = "bootstrap",
    n_resamples: int = 10_000,
    rng: Seed = None,
    scale: str = DEFAULT_SCALE,
    combine: Combine = "each",
    model: ModelChoice = DEFAULT_MODEL,
    breaks: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
    at: Sequence[float] | None = None,
    check: bool = True,
    alternative: Alternative = "two-sided",
    any_event: float | None = None,
    landmark: float | None = None,
    target: str | None = None,
    **reading: Any,
) -> Report:
    """Check, test and cross-validate, and write it all as one self-contained page.

    Parameters
    ----------
    data, margin
        As in `similarity_test`.
    path : str or path
        The page, whose name ends in .html. It is written whole or not at all.
    xval : bool, default True
        Have R recompute the test. If R is missing or broken, the page says so.
    rng : int or numpy.random.Generator, optional
        The seed of all three parts. If one is needed it is drawn, and reported.
    causes, horizon, censoring, alpha, method, n_resamples, scale, combine, model
        As in `similarity_test`, like the other options.
    **reading
        Keywords of `load`, such as `compare`, `adjust` and `time_unit`.

    Returns
    -------
    Report
        With `similar`, `departure_found`, `agree`, `warnings`, `methods` and `results`,
        and the three results as `test`, `check` and `xval`.

    Examples
    --------
    >>> import crsim_xval as cx, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     data, path = cx.example("prostate"), f"{folder}/report.html"
    ...     report = cx.write_report(data, 0.0015, path, xval=False, rng=1)
    >>> report.similar, [warning.code for warning in report.warnings]
    (True, ['constancy-not-checked', 'assumed-person-time'])
    """
    asked = reusable(locals())
    question, name = Question(**asked), page_path(path)
    with stage("Reading the data"):
        data = as_data(data, **reading)
    report = compile_report(data, question, name, xval, asked)
    write_page(report)
    return report


def compile_report(
    data: Data,
    question: Question,
    path: str | os.PathLike[str],
    xval: bool,
    asked: Mapping[str, Any] | None = None,
) -> Report:
    """Run the three parts. The test is first, as it refuses bad options soonest.

    R gets the options as they were `asked`, before they became a question.
    """
    name, seed = page_path(path), None
    if question.rng is not None or not question.is_by_limits:
        seed = resolve_seed(question.rng)
    question = replace(question, rng=seed)
    with stage("Testing"):
        test = answer(data, question)
    analysis, analysed, check = test.analysis, test.analysis.data, None
    if question.check and not question.is_by_limits and analysed.samples is not None:
        with stage("Checking the intensities"):
            adviser, causes = adviser_of(analysis), range(len(analysed.causes))
            check = examine(adviser, causes, seed or 0, **analysis.examined)

    stated = stated_result(test, {**(asked or vars(question)), "rng": seed}, check)
    by_r = partial(verify, data, stated, rng=seed or 0) if xval else None
    agreement, warnings = alarms.ask_r(by_r, test.warnings)
    return Report(
        settings={**test.settings, "xval": xval},
        seed=seed,
        warnings=warnings,
        path=name,
        similar=test.similar,
        pvalue=test.pvalue,
        departure_found=check.departure_found if check else None,
        agree=agreement.agree if agreement else None,
        methods=methods_paragraph(test, check, agreement),
        results=results_paragraph(test, warnings),
        data_sha256=provenance.data_sha256(analysed),
        versions=provenance.versions(agreement),
        test=test,
        check=check,
        xval=agreement,
    )


def page_path(path: object) -> str:
    """Refuse, before any work, a path that cannot or should not take the page."""
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    # The suffix also keeps a slip of the hand from replacing a data file.
    if not isinstance(name, str) or not name.lower().endswith((".html", ".htm")):
        raise InputError(
            f"The report is an HTML page, so its name must end in .html; not {name!r}."
        )
    check_writable(name)
    return name


def write_page(report: Report) -> None:
    """Write the page, with the call that repeats it."""
    question, source = report.test.analysis.question, report.test.analysis.data.source
    more = {"xval": None if report.settings["xval"] else False, "path": "report.html"}
    command = provenance.page_call("report", question, source, report.seed, **more)
    with stage("Drawing"):
        save(render(report, command), report.path)
