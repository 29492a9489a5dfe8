"""Read the printed result back, and hold it to the document, which R verifies.

Tables are read by their columns' names, and sentences by a few words around each
figure. A column that is not known here fails, so that none goes unread.
"""

import math
import re
from decimal import Decimal

import numpy as np
import pytest

import crsim_xval as cx
from crsim_xval._text import Table
from crsim_xval.xval.suite import generated

NUMBER = r"(?:< )?-?(?:\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?|inf\w*)|n/a"
ESTIMATES = ("difference", "ratio", "risk difference", "risk ratio", "hazard ratio")
FIELD_OF_COLUMN = {
    **{name: name for name in ("events", "risk", "intensity", "bound", "margin")},
    **{name: name for name in ("before", "after", "split")},
    **dict.fromkeys((*ESTIMATES, "difference in time lost"), "estimate"),
    **dict.fromkeys(("worst time", "by time"), "time"),
    **dict.fromkeys(("time lost", "mean time lost"), "time_lost"),
    **{"limits": "interval", "p-value": "pvalue", "MC error": "mc_error"},
    **{"late / early": "late_over_early", "adjusted": "adjusted_pvalue"},
}
WORDS = ("cause", "group", "covariate")
FRAME = generated(1, ((0.5, 0.3), (0.62, 0.25)), (210, 330), dropout=0.3).to_frame()
FRAME = FRAME.assign(
    age=np.cos(FRAME.index), group=FRAME["group"].map({"1": "A", "2": "B"})
)
FRAME["time"] = FRAME["time"].clip(lower=0.001)
RISK = {"scale": "risk", "horizon": 1.5}
QUESTIONS = {
    "paper": {"margin": {2: 0.095, 1: 0.35}, "horizon": 1.5},
    "confirmed": {"margin": 0.5, "method": "analytic", "alpha": 0.1, "any_event": 0.6},
    "unconfirmed": {"margin": 0.3},
    "ratio": {"margin": 2, "scale": "ratio", "combine": "max"},
    "incidence": {"margin": 0.2, "scale": "incidence", "horizon": 1.5},
    "piecewise": {"margin": 0.3, "model": "piecewise", "breaks": [0.8]},
    "weibull": {"margin": 0.4, "model": "weibull", "window": [0.2, 2], "causes": [1]},
    "risk": RISK | {"margin": 0.15},
    "at": RISK | {"margin": 0.15, "at": [1, 1.5], "alpha": 0.025},
    "adjusted": RISK | {"margin": 0.2, "adjust": ["age"]},
    "risk-ratio": RISK | {"margin": 1.6, "scale": "risk-ratio"},
    "time-lost": RISK | {"margin": 0.2, "scale": "time-lost"},
    "cox": {"margin": 1.7, "scale": "ratio", "model": "cox"},
}


def shows(token, value, digits):
    """Say whether `token` is `value`, rounded to at least `digits` significant ones."""
    if (
        value is None or not token[-1].isdigit()
    ):  # JSON's null is all that is not finite
        return value is None and not token[-1].isdigit()
    shown = Decimal(token.removeprefix("< ").replace(",", ""))
    if token.startswith("<"):
        return value <= 1.05 * float(shown)
    half_step = 10.0 ** int(shown.as_tuple().exponent) / 2
    slack = min(half_step, abs(value) * 5 / 10**digits if digits else math.inf)
    return abs(float(shown) - value) <= slack * (1 + 1e-6)


def assert_shows(text, values, factor=1, digits=0):
    tokens = re.findall(NUMBER, text)
    values = [value and factor * value for value in np.ravel(values).tolist()]
    assert len(tokens) == len(values), (text, values)
    assert all(map(shows, tokens, values, [digits] * len(values))), (text, values)


def assert_says(text, template, *values):
    """Find `template` in `text`, with each of the values in place of a ``#``."""
    pattern = re.escape(template).replace(r"\#", f"(?:= )?({NUMBER})")
    found = re.search(pattern, text)
    assert found, (template, text)
    assert_shows(" ".join(found.groups()), values)


def assert_table(table, rows, confidence, in_percent):
    assert len(table.rows) == len(rows)
    for cells, row in zip(table.rows, rows, strict=True):
        for column, text in zip(table.header, cells, strict=True):
            if re.fullmatch(r"[\d.]+% interval", column):
                assert_shows(column, confidence, 100)
                column = "limits"
            if column in WORDS:
                assert text.startswith(row[column]) or row[column] == "any"
            elif column == "decision":
                assert (
                    text
                    == {True: "similar", False: "not shown", None: ""}[row["similar"]]
                )
            elif text and column != "finding":
                key = FIELD_OF_COLUMN[column.removesuffix(" then")]
                is_contrast = key in ("estimate", "interval", "bound", "margin")
                factor = 100 if key == "risk" or (in_percent and is_contrast) else 1
                assert_shows(text, row[key], factor, 3 * (key == "intensity"))
            else:
                assert text or row.get("pvalue") is None


def sentences(result):
    blocks = result.blocks_and_warnings()
    return " ".join(block for block in blocks if isinstance(block, str))


@pytest.fixture(scope="module", params=QUESTIONS)
def result(request):
    return cx.similarity_test(FRAME, **QUESTIONS[request.param], n_resamples=400, rng=1)


def test_the_tables(result):
    document, causes = result.to_dict(), result.to_dict()["causes"]
    confidence = 1 - 2 * document["settings"]["alpha"]
    in_percent = result.analysis.estimand.percent
    tested = filter(None, [*causes, document["any_event"]])
    main = [row | {"cause": c["cause"]} for c in tested for row in c["pieces"] or [c]]
    at = [row | {"cause": c["cause"]} for c in causes for row in c["at"]]
    risks, *tables = (block for block in result.blocks() if isinstance(block, Table))
    assert_table(risks, document["risks"], confidence, True)
    assert any("margin" in table.header for table in tables)
    for table in tables:
        if "family" in table.header:
            for (_, _, *cells), cause in zip(table.rows, causes, strict=True):
                for text, fit in zip(cells, cause["parameters"], strict=True):
                    assert re.findall("[a-z]{4,}", text) == list(fit)
                    assert_shows(text, list(fit.values()), digits=3)
        elif "crude" in table.header:
            for (_, *cells), *rows in zip(
                table.rows, document["crude"], causes, strict=True
            ):
                for text, row in zip(cells, (rows[0], rows[1]["at"][-1]), strict=True):
                    assert_shows(text, [row["estimate"], *row["interval"]], 100)
        else:
            rows = {"covariate": document["balance"], "by time": at, "margin": main}
            (key,) = rows.keys() & table.header
            assert_table(table, rows[key], confidence, in_percent)


def test_the_sentences(result):
    text, settings, estimand = (
        sentences(result),
        result.settings,
        result.analysis.estimand,
    )
    for group in result.groups:
        assert_says(text, f"{group.name} (n = #", group.n)
        after = text.partition(f"{group.name} (n = ")[2]
        if group.effective_n:
            assert_says(after, "effective size #", group.effective_n)
        elif result.censoring:
            assert_says(after, "person-time #", group.exposure)
    text = text.replace("group ", "")
    assert "read A / B" in text
    assert (
        f"{estimand.estimate} is A {'over' if estimand.is_ratio else 'minus'} B" in text
    )
    assert_says(text, "Risks by time #", result.risks[0].time)
    if result.censoring:
        assert f"Censoring: {result.censoring}" in text
    if result.method == "bootstrap":
        assert_says(text, "# resamples, seed #", settings["n_resamples"], result.seed)
    if checks := [
        cause.proportionality for cause in result.causes if cause.proportionality
    ]:
        assert_says(text, "proportionality: # for cause 1 and # for cause 2", *checks)


def test_the_conclusion(result):
    (text,) = (b for b in result.blocks() if str(b).startswith("Conclusion"))
    settings, factor = result.settings, 100 if result.analysis.estimand.percent else 1
    decision = "is shown" if result.similar else "is not shown"
    evidence = 100 * settings["alpha"], result.pvalue
    assert_says(text, f"{decision} at the #% level (p #", *evidence)
    named = [c for c in result.causes if result.similar or not c.similar]
    found = re.findall(r"causes? (\d)(?: and (\d))?", text.partition("That does")[0])
    assert {*np.ravel(found)} - {""} == {cause.cause for cause in named}
    for cause in named:
        assert f" {factor * cause.margin:.12g}" in text
    if settings["at"]:
        assert_says(text, "times # and #", *settings["at"])
    elif settings["horizon"]:
        assert_says(text, "time #", settings["horizon"])


@pytest.mark.parametrize("verdict", ["confirmed", "unconfirmed"])
def test_the_second_opinions_pvalue(verdict):
    result = cx.similarity_test(FRAME, **QUESTIONS[verdict], n_resamples=400, rng=1)
    opinion = result.second_opinion
    assert opinion.verdict == verdict
    assert opinion.pvalue > 2 * result.pvalue + 0.001
    assert opinion.message in sentences(result)
    assert_says(opinion.message, "(p #)", opinion.pvalue)
    assert_says(opinion.message, "cut at # and #", *opinion.breaks)


@pytest.mark.parametrize("compare", [["A", "B"], ["B", "A"]])
@pytest.mark.parametrize(
    "options", [{"method": "analytic"}, {"scale": "time-lost", "horizon": 1.5}]
)
def test_wholly_beyond_the_margin_goes_by_the_nearer_limit(options, compare):
    data = generated(2, ((0.9,), (0.4,)), (200, 200)).to_frame()
    data["group"] = data["group"].map({"1": "A", "2": "B"})

    def at(margin):
        return cx.similarity_test(data, margin, compare=compare, check=False, **options)

    nearer = min(map(abs, at(1).causes[0].interval))
    assert "wholly beyond the margin" in sentences(at(0.99 * nearer))
    assert "wholly beyond" not in sentences(at(1.01 * nearer))


@pytest.mark.parametrize("name", ["confirmed", "at"])
def test_the_methods_state_the_level_of_the_intervals(name, tmp_path, monkeypatch):
    monkeypatch.setattr("crsim_xval.report.page.write_page", lambda *_: None)
    options = QUESTIONS[name] | {"xval": False, "check": False}
    report = cx.write_report(cx.load(FRAME), path=tmp_path / "a.html", **options)
    about = [s for s in report.methods.split(". ") if "interval" in s.lower()]
    levels = re.findall(r"([\d.]+)%(?! level)", " ".join(about))
    assert {float(level) for level in levels} == {100 - 200 * options["alpha"]}


def test_the_check():
    result = cx.check_constant_hazards(cx.load(FRAME), rng=1, n_resamples=400)
    document, text = result.to_dict(), sentences(result)
    table = next(block for block in result.blocks() if isinstance(block, Table))
    assert_table(table, document["curves"], 0.95, False)
    found = "a" if result.departure_found else "no"
    template = f"{found} departure from constant intensities was found at the #% level"
    assert_says(text, f"{template} (overall p #", 5, result.pvalue)
