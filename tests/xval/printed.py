"""Read the printed result back, and hold it to the figures that R has seen."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from crsim_xval._text import Block, Table
from crsim_xval.xval.differences import Gap, NotChecked, equal
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.stated_result import Document
from crsim_xval.xval.tolerances import ROUNDING

_NUMBER = r"(?:< )?-?(?:\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?|inf\b)|n/a"
_INTERVAL = re.compile(r"([\d.]+)% interval")
_FIELD_OF_COLUMN = {
    **{name: name for name in ("events", "risk", "intensity", "bound", "margin")},
    **dict.fromkeys(("difference", "ratio", "risk difference"), "estimate"),
    **dict.fromkeys(("largest at", "by time"), "time"),
    "p-value": "pvalue",
    "MC error": "mc_error",
    "split": "split",
    "late / early": "late_over_early",
    "adjusted": "adjusted_pvalue",
}


def _shows(token: str, value: float | None, digits: int) -> bool:
    """Say whether `token` is `value`, rounded to at least `digits` significant ones."""
    if value is None or token == "n/a":  # JSON has null for all that is not finite
        return value is None and token in ("n/a", "inf", "-inf")
    shown = Decimal(token.removeprefix("< ").replace(",", ""))
    if token.startswith("<"):
        return value <= 1.05 * float(shown)
    if not shown.is_finite():
        return False
    half_step = 10.0 ** int(shown.as_tuple().exponent) / 2
    slack = min(half_step, abs(value) * 5 / 10**digits if digits else math.inf)
    return abs(float(shown) - value) <= slack * (1 + 1e-6)


def _read(text: str, values: Any, where: str, digits: int = 3) -> Gap:
    tokens, values = re.findall(_NUMBER, text), np.ravel(values).tolist()
    is_right = len(tokens) == len(values) and all(
        map(partial(_shows, digits=digits), tokens, values)
    )
    detail = f"{where}: printed {text!r} for {', '.join(map(str, values))}"
    return Gap(float(not is_right), ROUNDING, detail * (not is_right))


def _cell(column: str, text: str, row: Document, confidence: float) -> Iterator[Gap]:
    where = f"{row['label']}, {column}"
    key = _FIELD_OF_COLUMN.get(column.partition(",")[0])
    if _INTERVAL.fullmatch(column):
        yield _read(column, 100 * confidence, "the interval's confidence")
        yield _read(text, row["interval"], where)
    elif column in row.get("words", {}):
        yield equal(text, row["words"][column], where)
    elif key in ("pvalue", "adjusted_pvalue", "mc_error"):
        yield _read(text, row.get(key), where, 0 if key == "mc_error" else 1)
    elif key:
        yield _read(text, row.get(key), where)
    elif column != "finding":
        raise NotChecked(f"the column {column!r} is unknown")


def _table(table: Table, rows: Sequence[Document], confidence: float) -> Iterator[Gap]:
    yield equal(len(table.rows), len(rows), "rows")
    for cells, row in zip(table.rows, rows, strict=False):
        for column, text in zip(table.header, cells, strict=True):
            if text != "n/a" or row.get("pvalue", 0) is not None:  # an untested curve
                yield from _cell(column, text, row, confidence)


def _labelled(row: Document, label: str, **words: str) -> Document:
    return {**row, "label": f"cause {label}", "words": {"cause": label, **words}}


def _main_rows(document: Document) -> Iterator[Document]:
    for cause in document["causes"]:
        for row in cause["pieces"] or [cause]:
            span = " ({start:g} to {end:g})".format(**row) if cause["pieces"] else ""
            decision = "similar" if row["similar"] else "not shown"
            yield _labelled(row, cause["cause"] + span, decision=decision)


def _fits(table: Table, document: Document) -> Iterator[Gap]:
    names = [f"group {group['name']}" for group in document["groups"]]
    yield equal(list(table.header[2:]), names, "the fits' columns")
    for (name, _, *cells), cause in zip(table.rows, document["causes"], strict=False):
        yield equal(name, cause["cause"], "the fits' rows")
        for text, fit in zip(cells, cause["parameters"], strict=True):
            yield equal(re.findall(r"[a-z]{4,}", text), list(fit), f"fit of {name}")
            yield _read(text, list(fit.values()), f"fit of cause {name}")


def _blocks(run: PairedRun) -> list[Block]:
    assert run.stated.result is not None
    return run.stated.result.blocks()


def tables(run: PairedRun) -> Iterator[Gap]:
    document, confidence = run.stated.document, 1 - 2 * run.stated.alpha
    main, *others = (block for block in _blocks(run) if isinstance(block, Table))
    yield from _table(main, list(_main_rows(document)), confidence)
    for table in others:
        if "family" in table.header:
            yield from _fits(table, document)
        else:
            causes = document["causes"]
            rows = [_labelled(row, c["cause"]) for c in causes for row in c["at"]]
            yield from _table(table, rows, confidence)


def _phrase(text: str, template: str, *values: Any, **names: str) -> Gap:
    """Find `template` in `text`, with each of `names`, and each value for a ``#``."""
    pattern = re.escape(template).replace(r"\#", f"(?:= )?({_NUMBER})")
    pattern = re.sub(r"\\{(\w)\\}", lambda key: re.escape(names[key[1]]), pattern)
    wording = template.format(**names)
    if found := re.search(pattern, text):
        return _read(" ".join(found.groups()), values, wording, 1)
    return Gap(1.0, ROUNDING, f"the text does not say {wording!r}")


def sentences(run: PairedRun) -> Iterator[Gap]:
    document, settings = run.stated.document, run.stated.document["settings"]
    text = " ".join(block for block in _blocks(run) if isinstance(block, str))
    for group in document["groups"]:
        size, name = group.get("effective_n"), group["name"]
        template = f"{{a}} (n = #, {'effective size' if size else 'person-time'} #)"
        yield _phrase(text, template, group["n"], size or group["exposure"], a=name)
    a, b = (group["name"] for group in document["groups"])
    contrast = "{a} over {b}" if settings["scale"] == "ratio" else "{a} minus {b}"
    yield _phrase(text, contrast, a=a, b=b)
    yield _phrase(text, "read {a} / {b}", a=a, b=b)
    if document["censoring"]:
        yield _phrase(text, "Censoring: {a}", a=document["censoring"])
    if document["method"] == "bootstrap":
        drawn = settings["n_resamples"], document["seed"]
        yield _phrase(text, "# resamples, seed #", *drawn)
    yield from _conclusion(text.partition("Conclusion: ")[2], run)


def _conclusion(text: str, run: PairedRun) -> Iterator[Gap]:
    document, settings = run.stated.document, run.stated.document["settings"]
    decision = "similarity is shown" if document["similar"] else "is not shown"
    evidence = 100 * run.stated.alpha, document["pvalue"]
    yield _phrase(text, f"{decision} at the #% level (p #", *evidence)
    if document["similar"] or settings["combine"] == "each":
        causes = document["causes"]
        *rest, last = [
            c["cause"] for c in causes if document["similar"] or not c["similar"]
        ] or [""]
        named = f"s {', '.join(rest)} and {last}" if rest else f" {last}"
        yield _phrase(text, "). For cause{a}, ", a=named)
    margins: Mapping[str, float] = settings["margin"]
    is_shared = len(set(margins.values())) == 1
    for name, margin in margins.items():
        template = "the margin (#," if is_shared else "# for cause {a}"
        yield _phrase(text, template, margin, a=name)
    if settings["horizon"]:
        yield _phrase(text, "horizon #", settings["horizon"])


def check_text(run: PairedRun) -> Iterator[Gap]:
    result = run.stated.check
    assert result is not None
    document, blocks = result.to_dict(), result.blocks()
    rows = [_labelled(c, c["cause"], group=c["group"]) for c in document["curves"]]
    table = next(block for block in blocks if isinstance(block, Table))
    alpha = document["settings"]["alpha"]
    yield from _table(table, rows, 1 - alpha)
    if document["pvalue"] is not None:
        text = " ".join(block for block in blocks if isinstance(block, str))
        found = "a" if document["departure_found"] else "no"
        template = f"{found} departure from constant intensities was found at the #% "
        yield _phrase(text, f"{template}level (overall p #", 100 * alpha, result.pvalue)
