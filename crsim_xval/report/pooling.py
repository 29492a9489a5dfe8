"""The page of a pooling decision."""

import hashlib
import os
from collections.abc import Mapping
from functools import partial
from typing import Any

from crsim_xval._progress import stage
from crsim_xval.data.cohort import Cohort
from crsim_xval.diagnostics.constancy import abridged
from crsim_xval.messages.doors import DOOR, SHELL
from crsim_xval.pooling import text
from crsim_xval.pooling.conclusion import conclusion
from crsim_xval.pooling.result import PoolingResult
from crsim_xval.report import alarms, images, methods, provenance
from crsim_xval.report.page import page_path
from crsim_xval.report.render import fill, risks_caption, save
from crsim_xval.report.result import finding_of_r
from crsim_xval.results.captions import capitalised
from crsim_xval.results.conclusion import aim
from crsim_xval.results.labels import sentences
from crsim_xval.xval.api import verify_pooling
from crsim_xval.xval.result import CrossValidation


def write_pooling_page(
    result: PoolingResult,
    cohort: Cohort,
    path: str | os.PathLike[str],
    asked: Mapping[str, Any],
    xval: bool = True,
) -> CrossValidation | None:
    """Have R repeat what was `asked`, write the page, and return R's verdict if any."""
    name, settings = page_path(path), result.settings
    by_r = partial(verify_pooling, cohort, result, asked) if xval else None
    agreement, warnings = alarms.ask_r(by_r, result.warnings)
    analysis, reference = result.tests[0].analysis, settings["reference"]
    title = f"May these {len(result.groups):,} groups be pooled?"
    if reference is not None:
        label = result.label(reference)
        title = f"{capitalised(aim(analysis))} of each group to {label}"
    options = {"by": settings["by"], "reference": reference}
    if DOOR.get() is SHELL:  # only the command writes the page in the same call
        options |= {"xval": xval, "path": "pooling.html"}
    hashes = (provenance.data_sha256(test.analysis.data) for test in result.tests)
    with stage("Drawing"):
        page = fill(
            "pooling.html.jinja",
            warnings,
            agreement,
            title=title,
            conclusion=conclusion(result),
            result=result,
            analysis=analysis,
            findings=[finding_of_r(agreement, warnings)],
            sets=text.sets(result),
            decisions=images.image_of(result, "pairs"),
            pairs=[text.table(result)],
            legend=sentences([text.legend(result), text.method(result)]),
            curves=images.pooling_images(result),
            figure_caption=risks_caption(analysis),
            table=result.table(),
            methods=_methods(result, agreement),
            command=provenance.page_call(
                "pool", analysis.question, cohort.source, result.seed, **options
            ),
            data_sha256=hashlib.sha256("".join(hashes).encode()).hexdigest(),
        )
    save(page, name)
    return agreement


def _methods(result: PoolingResult, xval: CrossValidation | None) -> str:
    test = max(result.tests, key=lambda test: len(test.causes))
    reference, by = result.settings["reference"], result.settings["by"]
    names = [result.label(group) for group in result.groups if group != reference]
    listed = abridged(names, "groups")
    groups, pair = f"each pair of {listed}", ("the first group", "the second")
    if reference is not None:
        pair = "a group", result.label(reference)
        groups = f"{'each of ' * (len(names) > 1)}{listed} to {pair[1]}"
    groups += f", within each subgroup of {by}," * bool(by)
    count, parts = len(result.comparisons), list(methods.procedure(test, groups, pair))
    if count > 1:
        parts.append(
            f"To claim that all {count:,} comparisons pass needs no adjustment for "
            "multiplicity. To select those that pass, p-values were adjusted by Holm's "
            "(1979) method; confidence limits were not."
        )
    if reference is None and len(result.groups) > 2:
        parts.append("A set of groups could be pooled if every pair in it passed.")
    if untested := sum(bool(row.reason) for row in result.comparisons):
        parts.append(
            f"Comparisons that could not be tested ({untested:,}) did not pass."
        )
    return sentences([*parts, methods.software(test, xval)])
