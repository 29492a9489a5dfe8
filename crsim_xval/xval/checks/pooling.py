"""A pooling decision against R's, which splits the subjects into pairs by itself."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from crsim_xval._progress import progress
from crsim_xval.data.cohort import Cohort
from crsim_xval.data.containers import Data
from crsim_xval.messages.doors import spell
from crsim_xval.xval.calls import Calls
from crsim_xval.xval.differences import Gap, NotChecked, compare, equal
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.protocol import Implementation
from crsim_xval.xval.saved_result import analysis_of
from crsim_xval.xval.stated_result import Document, StatedResult, other_data, risks_time
from crsim_xval.xval.tolerances import (
    FALSE_ALARM,
    LEAST_RESAMPLES,
    MOST_PAIRS,
    POOL_RESAMPLES,
    ROUNDING,
    table_effort,
)


def label_of(row: Document) -> str:
    pair = " / ".join(row["groups"])
    return pair if row["stratum"] is None else f"{pair} in {row['stratum']}"


def as_first_asked(stated: StatedResult) -> StatedResult:
    """Undo `settings`, if one margin for all let pairs drop an absent cause."""
    asked, rows = dict(stated.asked), stated.document["comparisons"]
    tested = {str(row["test"]["settings"]["causes"]) for row in rows if row["test"]}
    if len(tested) > 1 and isinstance(asked["margin"], Mapping) and asked["margin"]:
        asked["margin"] = next(iter(asked["margin"].values()))
        del asked["causes"]
    return replace(stated, asked=asked)


def _pair_of(cohort: Cohort, row: Document) -> Data:
    """Return a row's subjects, with an absent cause if its test names one."""
    test, (a, b), stratum = row["test"], row["groups"], row["stratum"]
    named = {cause["cause"] for cause in (*test["causes"], *(test.get("risks") or ()))}
    model, data = test["settings"]["model"], cohort.pair(a, b, stratum)
    has_all = named <= set(data.causes) and not isinstance(model, Mapping)
    return data if has_all else cohort.pair(a, b, stratum, all_causes=True)


def _question(cohort: Cohort, stated: StatedResult) -> dict[str, Any]:
    """Return all that ``ref_pool`` gets. It adjusts our p-values, which it has seen."""
    document, subjects = stated.document, cohort.subjects
    names = document["groups"]
    members = [subjects.take(subjects.group == cohort.groups.index(g)) for g in names]
    question = stated.put_to(members, names, cohort.causes, cohort.covariates)
    if cohort.options.by is not None:
        question["strata"] = list(cohort.strata)
        for group, own in zip(question["groups"], members, strict=True):
            group["stratum"] = np.array(cohort.strata)[own.stratum].tolist()
    reference = document["settings"].get("reference")
    by_cause = not isinstance(question.get("alternative", ""), str)
    if cohort.lists_causes or by_cause or reference or "any_event" in question:
        question.setdefault("causes", list(cohort.causes))
    tests = [row["test"] for row in document["comparisons"] if row["test"]]
    if any(test["method"] == "bootstrap" for test in tests):
        question["n_resamples"] = document["settings"]["n_resamples"]
    question.setdefault("horizon", cohort.options.horizon)
    question["reference"] = reference
    return question | {"pvalues": [row["pvalue"] for row in document["comparisons"]]}


def table_of(
    cohort: Cohort,
    stated: StatedResult,
    other: Implementation,
    calls: Calls,
    effort: float,
) -> Any:
    """Return R's answer for the whole, if the document is for these data."""
    document = stated.document
    rows, names = document["comparisons"], document["groups"]
    reference = document["settings"].get("reference")
    count = len(names) - 1 if reference else math.comb(len(names), 2)
    if not (
        sorted(names) == sorted(cohort.groups)
        and reference in (None, *names)
        and len(rows) == count * len(cohort.strata)
        and all(
            {*row["groups"]} <= {*names} and row["stratum"] in cohort.strata
            for row in rows
        )
        and any(row["test"] for row in rows)
        and all(len(some) > 1 and {*some} <= {*names} for some in document["sets"])
    ):
        raise other_data("it has other groups or subgroups than these")
    first = next(row for row in rows if row["test"])
    pair = replace(stated, document=first["test"])
    question = analysis_of(pair, _pair_of(cohort, first)).question
    is_joint = bool(cohort.covariates) or cohort.subjects.cluster is not None
    needed = len(rows) / MOST_PAIRS + sum(
        table_effort(sum(row["n"]), len(cohort.causes), question, is_joint) / 3
        for row in rows
    )
    if needed > effort:
        raise NotChecked(
            f"too slow for {len(rows):,} comparisons of this size; "
            f"{spell(effort=math.ceil(needed))} would include them"
        )
    return calls.make("pool", other.functions["pool"], _question(cohort, stated))


def runs_of(
    cohort: Cohort,
    stated: StatedResult,
    table: Any,
    other: Implementation,
    seed: int,
    effort: float,
) -> Iterator[tuple[str, PairedRun]]:
    """Yield each pair that has a test, with its share of the work and false alarms."""
    tested = [row for row in rows_of(stated.document, table) if row[1]["test"]]
    asked = {name: value for name, value in stated.asked.items() if name != "rng"}
    resamples = max(int(effort * POOL_RESAMPLES / len(tested)), LEAST_RESAMPLES)
    for label, row, theirs in progress(tested, len(tested), "xval"):
        pair, own = (
            replace(stated, asked=asked, document=row["test"]),
            theirs.get("test") or {},
        )
        functions = {name: other.functions[name] for name in ("estimate", "test")}
        # R's own pair stands, unless it lacks resamples, our time or our spread times.
        is_alike = risks_time(own) == risks_time(row["test"])
        if own.get("pvalue") is not None and is_alike and not cohort.options.rounded:
            functions["test"] = lambda *_, answer=own: answer
        yield (
            label,
            PairedRun(
                analysis=analysis_of(pair, _pair_of(cohort, row)),
                to_verify=pair,
                implementation=replace(other, functions=functions),
                seed=seed,
                effort=effort,
                their_most_resamples=resamples,
                false_alarm=FALSE_ALARM / len(tested),
            ),
        )


def rows_of(ours: Document, theirs: Any) -> Iterator[tuple[str, Document, Any]]:
    for row, other in zip(ours["comparisons"], theirs["comparisons"], strict=True):
        yield label_of(row), row, other


def comparisons(ours: Document, theirs: Any, _: object) -> Iterator[Gap]:
    """A row has its pair's subjects in its subgroup, and its test's p-value, or 1."""
    for label, row, other in rows_of(ours, theirs):
        yield equal(label, label_of(other), "the pair")
        yield compare(row["n"], other["n"], f"{label}, n", ROUNDING)
        if other.get("reason"):
            yield equal(bool(row["reason"]), True, f"{label}, cannot be tested")
        own = row["test"]["pvalue"] if row["test"] and not row["reason"] else 1
        yield compare(row["pvalue"], own, f"{label}, p-value", ROUNDING)


def adjusted_pvalues(ours: Document, theirs: Any, _: object) -> Iterator[Gap]:
    """They are Holm's, over all rows, and the overall p-value is the largest."""
    yield compare(ours["pvalue"], theirs["pvalue"], "overall", ROUNDING)
    for label, row, other in rows_of(ours, theirs):
        yield compare(row["adjusted_pvalue"], other["adjusted_pvalue"], label, ROUNDING)


def untested(ours: Document, theirs: Any, _: object) -> Iterator[Gap]:
    rows = rows_of(ours, theirs)
    if labels := [label for label, a, b in rows if b.get("test") and not a["test"]]:
        raise NotChecked(
            f"only we refuse {', '.join(labels)}, which counts as not shown"
        )
    return iter(())


def decisions(ours: Document, theirs: Any, _: object) -> Iterator[Gap]:
    """A pair is similar if its adjusted p-value is below alpha, or every p-value is."""
    for label, row, other in (("overall", ours, theirs), *rows_of(ours, theirs)):
        yield equal(row["similar"], bool(other["similar"]), label, "decision")


def sets(ours: Document, theirs: Any, _: object) -> Iterator[Gap]:
    """They are the largest with no pair that fails, in any subgroup."""
    mine, other = (sorted(map(sorted, side["sets"] or ())) for side in (ours, theirs))
    yield equal(mine, other, "sets", "decision")
