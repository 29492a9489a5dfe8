"""The check, the test and the cross-validation, on one HTML page."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from crsim_xval._arguments import Seed, resolve_seed
from crsim_xval._choices import DEFAULT_MODEL, DEFAULT_SCALE, Censoring, Combine, Method
from crsim_xval._files import atomic_path
from crsim_xval._results import Notice
from crsim_xval.data.containers import Data
from crsim_xval.diagnostics.check import examine
from crsim_xval.errors import InputError, MissingDependencyError
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.question import Alternative, ModelChoice, Question
from crsim_xval.report import alarms, provenance
from crsim_xval.report.methods import methods_paragraph
from crsim_xval.report.render import render
from crsim_xval.report.result import Report
from crsim_xval.results.model_check import adviser_of
from crsim_xval.results.similarity import answer
from crsim_xval.xval.api import verify
from crsim_xval.xval.result import CrossValidation
from crsim_xval.xval.stated_result import StatedResult, reusable, stated_result


def write_report(
    data: Data,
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
        The seed of all three parts. Without it one is drawn, and reported.
    causes, horizon, censoring, alpha, method, n_resamples, scale, combine, model
        As in `similarity_test`, like the other options.

    Returns
    -------
    Report
        With `similar`, `departure_found`, `agree`, `warnings` and `methods`, and the
        three results as `test`, `check` and `xval`.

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
    report = compile_report(data, Question(**asked), path, xval, asked)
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
    name, seed = page_path(path), resolve_seed(question.rng)
    question = replace(question, rng=seed)
    test = answer(data, question)
    analysed, check, warnings = test.analysis.data, None, list(test.warnings)
    if question.check and not question.is_model_free and analysed.samples is not None:
        check = examine(adviser_of(test.analysis), range(len(analysed.causes)), seed)

    given = {**(asked or vars(question)), "rng": seed}
    agreement = _ask_r(data, stated_result(test, given, check)) if xval else None
    if isinstance(agreement, str):
        message = f"The result was not cross-validated with R. {agreement}"
        warnings.append(Notice(alarms.NO_XVAL, message))
        agreement = None
    elif agreement:
        warnings[:0] = alarms.of_agreement(agreement)

    return Report(
        settings={**test.settings, "xval": xval},
        seed=seed,
        warnings=tuple(warnings),
        path=name,
        similar=test.similar,
        pvalue=test.pvalue,
        departure_found=check.departure_found if check else None,
        agree=agreement.agree if agreement else None,
        methods=methods_paragraph(test, check, agreement),
        data_sha256=provenance.data_sha256(analysed),
        versions=provenance.versions() | dict(agreement.versions if agreement else {}),
        test=test,
        check=check,
        xval=agreement,
    )


def _ask_r(data: Data, stated: StatedResult) -> CrossValidation | str:
    """Return the comparison, or the reason why R gave none."""
    try:
        result = verify(data, stated)
    except (InputError, MissingDependencyError) as error:
        return str(error)  # the test took these options, so the fault is on R's side
    failed = [check for check in result.checks if not check.passed]
    if failed and all(check.call_failed for check in failed):
        return (
            f"R stopped with an error: {failed[0].detail.rstrip('. ')}. "
            "Run `crsim-xval doctor`; `crsim-xval xval` shows the checks that did run."
        )
    return result


def page_path(path: object) -> str:
    """Refuse, before any work, a path that cannot or should not take the page."""
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    # The suffix also keeps a slip of the hand from replacing a data file.
    if not isinstance(name, str) or not name.lower().endswith((".html", ".htm")):
        raise InputError(
            f"The report is an HTML page, so its name must end in .html; not {name!r}."
        )
    folder = Path(name).parent
    if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir can raise
        raise InputError(
            f"There is no folder {str(folder)!r}. Create it, or choose another."
        )
    return name


def write_page(report: Report, command: str | None = None) -> None:
    """Write the page. `command` repeats it; by default, a Python call is shown."""
    page = render(report, command)
    with atomic_path(report.path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")
