"""Take in a result that was computed earlier, if it is whole and for these data."""

import dataclasses
import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import UnionType
from typing import Any, Literal, get_args, get_origin

from crsim_xval._results import Result
from crsim_xval._text import listing
from crsim_xval.data.containers import Data
from crsim_xval.errors import InputError
from crsim_xval.estimands import of_scale
from crsim_xval.estimators.censoring import last_time
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.prepare import prepare
from crsim_xval.inference.question import Question
from crsim_xval.inference.rows import SecondOpinion
from crsim_xval.messages.doors import spell, spell_command
from crsim_xval.pooling.result import PoolingResult
from crsim_xval.results.result import SimilarityResult
from crsim_xval.results.smallest_margins import MarginsResult
from crsim_xval.xval.stated_result import (
    Document,
    StatedResult,
    given_options,
    other_data,
    risks_time,
)
from crsim_xval.xval.tolerances import OPTIMISED

Saved = Result | Document | str | os.PathLike[str]

# Each kind of result, by fields that only it has.
_KINDS: dict[type[Result], set[str]] = {
    PoolingResult: {"comparisons", "sets"},
    SimilarityResult: {"failed_resamples", "statistic"},
    MarginsResult: {"margin"},
}
_LATER = ("second_opinion", "remedies", "any_event", "risks", "balance", "crude")
_ALWAYS_WRITTEN = ("schema", "version", "pieces", "parameters", "test", "similar")
_OF_A_PAIR = ("pvalue", "adjusted_pvalue", "reason")
_NEVER_NULL = (
    "exposure",
    "pvalue",
    "pvalues",
    "margins",
    "adjusted_pvalue",
    "mc_error",
)
_SETTINGS = ("causes", "censoring", "scale", "model", "alpha", "method", "n_resamples")


def kind_of(document: Any) -> type[Result] | None:
    fields = set(document) if isinstance(document, Mapping) else set()
    return next((kind for kind, own in _KINDS.items() if own & fields), None)


def read_result(source: Saved) -> StatedResult:
    """Return a result, or a document or its file, with its own settings."""
    if isinstance(source, SimilarityResult):
        asked = vars(source.analysis.question) | {"horizon": source.settings["horizon"]}
        return StatedResult(
            given_options(asked), source.to_dict(), source, is_saved=True
        )
    document = _whole(source.to_dict() if isinstance(source, Result) else _read(source))
    asked = given_options({**document["settings"], "rng": document["seed"]})
    return StatedResult(asked, document, is_saved=True)


def _read(source: object) -> Any:
    if isinstance(source, Mapping):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{spell('result')} must be a result, its to_dict(), or the path of its "
            f"JSON; not a {type(source).__name__}."
        )
    name = os.fspath(source)
    try:
        return json.loads(Path(name).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {name!r}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise damaged(f"{name!r} is not JSON ({error})") from None


def damaged(flaw: str) -> InputError:
    return InputError(f"The result is damaged: {flaw.rstrip('.')}. Save it again.")


def _whole(document: Any) -> Document:
    if isinstance(document, Mapping) and {"methods", "xval"} <= set(document):
        raise InputError(
            "This is the document of a report, which has its own cross-validation. "
            "To verify its test again, give the part under `test` alone."
        )
    if (kind := kind_of(document)) is None:
        commands = listing(map(spell_command, ("test", "pool", "margins")), "or")
        raise InputError(
            f"This is not the document of {commands}. Only those are verified: plans "
            "are simulations, for which R has no counterpart."
        )
    if document.get("schema") != 1:
        raise InputError(
            f"The result has schema {document.get('schema')!r}, and this version reads "
            "schema 1. Verify it with the version that wrote it."
        )
    for flaw in _flaws(document, kind, ""):
        raise damaged(flaw)
    return dict(document)


def _flaws(value: Any, hint: Any, path: str, may_be_null: bool = True) -> Iterator[str]:
    """Hold a document to the annotations of the class that wrote it."""
    origin, parts = get_origin(hint) or hint, get_args(hint)
    if origin is UnionType or type(None) in parts:
        yield from () if value is None else _flaws(value, parts[0], path)
    elif dataclasses.is_dataclass(origin) and isinstance(value, Mapping):
        yield from _flaws_of_fields(value, origin, f"{path}." * bool(path))
    elif origin is tuple and isinstance(value, list):
        kinds = parts[:1] * len(value) if ... in parts else parts
        if len(kinds) != len(value) or (path.endswith("events") and len(value) != 2):
            yield f"`{path}` cannot hold {len(value)} values"
        for place, (item, kind) in enumerate(zip(value, kinds, strict=False)):
            yield from _flaws(item, kind, f"{path}[{place}]", may_be_null)
    elif origin in (dict, Mapping) and isinstance(value, Mapping):
        for name, item in value.items():
            yield from _flaws(item, parts[1], f"{path}.{name}")
    elif not (hint is Any or _is_a(value, hint, path, may_be_null)):
        yield f"`{path}` cannot be {repr(value)[:40]}"


def _is_a(value: Any, hint: Any, path: str, may_be_null: bool) -> bool:
    if get_origin(hint) is Literal:
        return value in get_args(hint)
    if hint is not float:
        return type(value) is hint
    if type(value) not in (int, float):
        return value is None and may_be_null
    return bool(0 <= value <= 1 if "pvalue" in path else abs(value) < 1e300)


def _flaws_of_fields(value: Document, kind: Any, prefix: str) -> Iterator[str]:
    for field in (field for field in dataclasses.fields(kind) if not field.metadata):
        name, is_required = field.name, field.default is dataclasses.MISSING
        if name in value:
            may_be_null = name not in _NEVER_NULL or kind is SecondOpinion
            yield from _flaws(value[name], field.type, prefix + name, may_be_null)
        elif name in _ALWAYS_WRITTEN + _OF_A_PAIR or (
            is_required and name not in _LATER
        ):
            yield f"`{prefix}{name}` is missing"
    if len(value.get("margins", ())) != len(value.get("pvalues", ())):
        yield f"`{prefix}pvalues` does not match `margins`"
    if issubclass(kind, Result):
        for name in _SETTINGS + ("margin", "combine") * (kind is not MarginsResult):
            if value["settings"].get(name) is None:
                yield f"`{prefix}settings.{name}` is missing"


def question_of(stated: StatedResult) -> Question:
    """The smallest margins had no margin, and any will do."""
    asked = dict(stated.asked)
    try:
        if "margin" not in asked:
            asked["margin"] = 2 if of_scale(asked["scale"]).is_ratio else 0.5
        return Question.among(asked)
    except InputError as error:
        raise damaged(f"in its settings, {error}") from None


def analysis_of(stated: StatedResult, data: Data) -> Analysis:
    """Put a saved result's question to the data, and refuse data not its own."""
    document, question = stated.document, question_of(stated)
    names = [group["name"] for group in document.get("groups", ())] or [*data.groups]
    if names != list(data.groups):
        raise other_data(
            f"it compares {listing(map(repr, names))}, in that order, and these data "
            f"have {listing(map(repr, data.groups))} (see {spell('compare')})"
        )
    if data.horizon is not None and data.horizon < (question.horizon or math.inf):
        raise other_data(f"these end at the horizon {data.horizon:g}; it goes further")
    if bool(data.covariates) != (document["settings"].get("target") is not None):
        raise other_data(f"only one of the two has {spell('adjust')}")
    try:  # the document has said which group comes first
        analysis = prepare(dataclasses.replace(data, is_ordered=True), question)
    except InputError as error:
        raise other_data(str(error).rstrip(".")) from None
    tested = [data.causes[cause] for cause in analysis.margins]
    if [cause["cause"] for cause in document["causes"]] != tested:
        raise other_data(f"its rows are not those of the causes {listing(tested)}")
    for difference in _differences(document, analysis) if "groups" in document else ():
        raise other_data(difference)
    time = risks_time(document) or -1
    if document.get("risks") and not analysis.start <= time <= last_time(analysis.data):
        raise other_data("its risks are for a time outside of follow-up")
    return analysis


def _differences(document: Document, analysis: Analysis) -> Iterator[str]:
    """Tell other data by their names and counts. Other figures are for R to judge."""
    if len(document["groups"]) != 2:
        yield "it has no groups"
    for saved, group in zip(document["groups"], analysis.groups(), strict=True):
        for key, option in (("effective_n", "weights"), ("clusters", "cluster")):
            if (saved.get(key) is None) != (getattr(group, key) is None):
                yield f"only one of the two has {spell(option)}"
        is_same = math.isclose(saved["exposure"], group.exposure, rel_tol=OPTIMISED)
        if saved["n"] != group.n or not is_same:
            yield (
                f"its group {group.name!r} has {saved['n']:,} subjects and person-time "
                f"{saved['exposure']:.7g}, and here it has {group.n:,} and "
                f"{group.exposure:.7g}"
            )
    together = document.get("any_event") or {}
    if (together.get("margin") is None) != (analysis.question.any_event is None):
        yield f"its settings and its rows differ in {spell('any_event')}"
    n_pieces = len(breaks) + 1 if (breaks := analysis.question.breaks) else 0
    for row, cause in zip(document["causes"], analysis.margins, strict=True):
        events = analysis.data.events[:, cause].tolist()
        if row["events"] != events or len(row["pieces"]) != n_pieces:
            yield (
                f"its cause {row['cause']!r} has the events {row['events']}, and here "
                f"it has {events}, in {n_pieces or 1} intervals"
            )
