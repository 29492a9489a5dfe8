"""Answer a call from R with plain lists, and bad input with its message."""

import inspect
import json
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import crsim_xval as cx
from crsim_xval._results import Result
from crsim_xval.data.options import KEYWORDS
from crsim_xval.data.reading import load_cohort
from crsim_xval.diagnostics.check import examine
from crsim_xval.errors import InputError, MissingDependencyError
from crsim_xval.from_r.columns import unpack_frame
from crsim_xval.from_r.door import RDoor
from crsim_xval.from_r.figures import figure_of
from crsim_xval.inference.question import OPTIONS, Question
from crsim_xval.messages.doors import DOOR, entered_by, spell
from crsim_xval.pooling.api import pool
from crsim_xval.results.model_check import adviser_of
from crsim_xval.xval.r.bridge import BRIDGE_VARIABLE

Keywords = dict[str, Any]
Seeder = Callable[[], int]


def run(
    name: str, options: Keywords, sent: Keywords | None, libs: list[str], seed: Seeder
) -> Keywords:
    """Call the public function `name`, on the data that were `sent` if it takes any."""
    door = RDoor(*map(dict, sent["code"] if sent else ()))
    with entered_by(door), _through_rscript(libs):
        try:
            return _reply(_ask(name, dict(options), sent, seed))
        except (InputError, MissingDependencyError) as error:
            return {"error": str(error)}


def resume(deferred: bytearray) -> dict[str, Any]:
    """Do the work that `_deferred_check` put off, in this session or a later one."""
    door, work = pickle.loads(deferred)
    with entered_by(door):
        return _reply(work())


@contextmanager
def _through_rscript(libraries: Sequence[str]) -> Iterator[None]:
    """Give a second R the caller's libraries. rpy2 cannot start inside reticulate."""
    settings = {BRIDGE_VARIABLE: "Rscript", "R_LIBS": os.pathsep.join(libraries)}
    before = {key: os.environ[key] for key in settings if key in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for variable in settings:
            del os.environ[variable]
        os.environ.update(before)


def _ask(name: str, options: Keywords, sent: Keywords | None, seed: Seeder) -> Result:
    function: Callable[..., Result] = getattr(cx, name)
    known = {*inspect.signature(function).parameters, *KEYWORDS}
    if name == "pool_groups" and "path" in options:
        function, known = _pool_with_page, {*known, "path", "xval"}
    if unknown := [key for key in options if key not in known]:
        raise InputError(f"{spell(unknown[0])} does not apply here. Leave it out.")
    is_test = name in ("similarity_test", "smallest_margins", "pool_groups")
    is_seedless = is_test and Question.among({"margin": (), **options}).is_by_limits
    if "rng" not in options and not is_seedless:
        options["rng"] = seed()
    if sent is None:
        return function(**options)
    frame = unpack_frame(sent["names"], sent["columns"])
    if "pilot" in known:
        return function(pilot=frame, **sent["reading"], **options)
    return function(frame, **sent["reading"], **options)


def _pool_with_page(frame: object, path: str, xval: bool = True, **rest: Any) -> Result:
    from crsim_xval.report import alarms, page, pooling  # which import matplotlib

    asked = {key: rest.pop(key) for key in OPTIONS if key in rest}
    path, reference = page.page_path(path), rest.pop("reference", None)
    cohort = load_cohort(frame, **rest)
    result = pool(cohort, Question(**asked), reference)
    verdict = pooling.write_pooling_page(result, cohort, path, asked, xval)
    raised = alarms.of_agreement(verdict) if verdict else ()
    return replace(result, warnings=(*raised, *result.warnings))


def _deferred_check(result: Result) -> bytearray | None:
    """Pack the whole check, which takes thrice a test's time and is seldom read.

    Unlike R's frame, this holds none of the columns that the test did not use.
    """
    if not isinstance(result, cx.SimilarityResult):
        return None
    analysis = result.analysis
    if not analysis.question.check or set(analysis.families) != {"constant"}:
        return None
    causes = range(len(analysis.data.causes))
    work = partial(examine, adviser_of(analysis), causes, result.seed or 0)
    return bytearray(pickle.dumps((DOOR.get(), work)))


def _reply(result: Result) -> dict[str, Any]:
    """Return a result's document, text and table, and those of the results in it."""
    parts = {k: part for k, part in vars(result).items() if isinstance(part, Result)}
    makers = {key: getattr(result, key, None) for key in ("summary", "table", "curves")}
    return {
        "kind": type(result).__name__,
        "fields": _fit_for_r(result.to_dict()),
        "text": str(result),
        "tables": {key: _table(make) for key, make in makers.items() if callable(make)},
        "figure": _fit_for_r(figure_of(result)),
        "parts": {key: _reply(part) for key, part in parts.items()},
        "check": _deferred_check(result),
    }


def _table(make: Callable[[], Any]) -> dict[str, Any]:
    """Return a frame's columns and caption, or the reason why there is none."""
    try:
        frame = make()
    except InputError as error:
        return {"error": str(error)}
    table = frame.reset_index(drop=not any(frame.index.names))
    columns = table.astype(object).where(table.notna(), None).to_dict("list")
    return {"columns": _fit_for_r([*columns.items()]), **frame.attrs}


def _fit_for_r(value: Any) -> Any:
    """Turn arrays into lists, and the integers that R cannot hold into floats."""
    return json.loads(
        json.dumps(value, default=lambda array: array.tolist()),
        parse_int=lambda text: int(text) if abs(int(text)) < 2**31 else float(text),
    )
