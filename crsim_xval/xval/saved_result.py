"""Take in a result that was computed earlier, if it is whole and for these data."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from crsim_xval._text import listing
from crsim_xval.data.containers import Data, cut_at
from crsim_xval.errors import InputError
from crsim_xval.inference.question import Question
from crsim_xval.messages.doors import spell, spell_command
from crsim_xval.results.result import SimilarityResult
from crsim_xval.xval.stated_result import (
    Document,
    StatedResult,
    given_options,
    stated_result,
)
from crsim_xval.xval.tolerances import OPTIMISED

Saved = SimilarityResult | Document | str | os.PathLike[str]

_NUMBER, _NONE = (int, float), (type(None),)
_MAYBE_NUMBER = _NUMBER + _NONE
_DECISION = {"pvalue": _MAYBE_NUMBER, "mc_error": _MAYBE_NUMBER}
_ROW = {
    **dict.fromkeys(("events", "interval"), (list,)),
    **dict.fromkeys(("intensity", "null_intensity"), (list, *_NONE)),
    **dict.fromkeys(("estimate", "statistic", "time"), _MAYBE_NUMBER),
    **_DECISION,
    "margin": _NUMBER,
    "similar": (bool, *_NONE),
}
_SETTINGS = "margin causes horizon censoring scale combine model breaks window alpha"
# What every release has written: an object, a list of such, or the allowed types.
_FORM = {
    "version": (str,),
    "seed": (int, *_NONE),
    "settings": dict.fromkeys([*_SETTINGS.split(), "method", "n_resamples"], (object,)),
    "warnings": [{"code": (str,)}],
    "similar": (bool,),
    **dict.fromkeys(_DECISION, _NUMBER),
    "statistic": _MAYBE_NUMBER,
    "method": (str,),
    "censoring": (str, *_NONE),
    "groups": [{"name": (str,), "n": _NUMBER, "exposure": _NUMBER}],
    "causes": [{**_ROW, "cause": (str,), "pieces": [_ROW], "parameters": [{}]}],
}
_SAVE_AGAIN = "Save it again, as it was written."


def read_result(source: Saved, data: Data) -> StatedResult:
    """Return a result, or a document or its file, with its own settings."""
    if isinstance(source, SimilarityResult):
        arguments = vars(source.analysis.question)
        stated = stated_result(
            source, arguments | {"horizon": source.settings["horizon"]}
        )
    else:
        document = _whole(source if isinstance(source, Mapping) else _read(source))
        settings = {**document["settings"], "rng": document["seed"]}
        stated = StatedResult(given_options(settings), document)
        try:
            Question.among({"margin": None, **stated.asked})
        except InputError as error:
            raise InputError(
                f"The result's settings are damaged: {error} {_SAVE_AGAIN}"
            ) from None
    for difference in _differences(stated, data):
        raise InputError(
            f"The result is for other data: {difference}. Give the data, and the "
            "options that read them, as they were given to the test."
        )
    return stated


def _read(source: object) -> Any:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "result must be what similarity_test returned, its to_dict(), or the path "
            f"of its JSON; not a {type(source).__name__}."
        )
    name = os.fspath(source)
    try:
        return json.loads(Path(name).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {name!r}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name!r} is not JSON ({error}). {_SAVE_AGAIN}") from None


def _whole(document: Any) -> Document:
    fields = document if isinstance(document, Mapping) else {}
    if "test" in fields and "methods" in fields:
        raise InputError(
            "This is the document of a report, which has its own cross-validation. "
            "To verify its test again, give the part under `test` alone."
        )
    if not {"causes", "groups", "mc_error"} & set(fields) or "similar" not in fields:
        raise InputError(
            f"This is not the document of a test, which {spell_command('test')} writes."
        )
    if fields.get("schema") != 1:
        raise InputError(
            f"The result has schema {fields.get('schema')!r}, and this version reads "
            "schema 1. Verify it with the version that wrote it."
        )
    for flaw in _flaws(document, _FORM, ""):
        raise InputError(f"The result is damaged: {flaw}. {_SAVE_AGAIN}")
    return fields


def _flaws(value: Any, form: Any, path: str) -> Iterator[str]:
    containers: dict[type, Any] = {dict: Mapping, list: list}
    kinds = containers.get(type(form), form)
    if not isinstance(value, kinds):
        yield f"`{path}` cannot be {repr(value)[:40]}"
    elif isinstance(form, list):
        for place, item in enumerate(value):
            yield from _flaws(item, form[0], f"{path}[{place}]")
    elif isinstance(form, dict):
        for name, part in form.items():
            where = f"{path}.{name}".lstrip(".")
            if name not in value:
                yield f"`{where}` is missing"
            else:
                yield from _flaws(value[name], part, where)


def _differences(stated: StatedResult, data: Data) -> Iterator[str]:
    """Tell other data by their names and counts. Other figures are for R to judge."""
    groups, horizon = stated.document["groups"], stated.asked.get("horizon")
    names = [group["name"] for group in groups]
    if names != list(data.groups):
        yield (
            f"it compares {listing(map(repr, names or ['']))}, in that order, and "
            f"these data have {listing(map(repr, data.groups))} "
            f"(see {spell('compare')})"
        )
    for cause in stated.document["causes"]:
        if cause["cause"] not in data.causes:
            yield f"these data have no cause {cause['cause']!r}"
    if data.horizon is not None and data.horizon < (horizon or math.inf):
        yield f"these data end at the horizon {data.horizon:g}, and it goes further"
    if data.is_weighted != bool(groups[0].get("effective_n")):
        yield f"only {'these data have' if data.is_weighted else 'it has'} weights"
    cut = cut_at(data, horizon)
    for group, n, exposure in zip(groups, cut.n, cut.exposure, strict=True):
        is_same = math.isclose(group["exposure"], exposure, rel_tol=OPTIMISED)
        if group["n"] != n or not is_same:
            yield (
                f"its group {group['name']!r} has {group['n']:,} subjects and "
                f"person-time {group['exposure']:.7g}, and here it has {n:,} and "
                f"{exposure:.7g}"
            )
    for cause in stated.document["causes"]:
        events = cut.events[:, data.causes.index(cause["cause"])].tolist()
        if cause["events"] != events:
            yield (
                f"its cause {cause['cause']!r} has the events {cause['events']}, and "
                f"here it has {events}"
            )
