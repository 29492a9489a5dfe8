import csv
import html
import io
import re

import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval.estimands import ESTIMANDS
from crsim_xval.results.table import with_interval
from crsim_xval.results.table_files import as_csv, as_latex, html_table

NAMES = ["=1+1", "@SUM(A1)", "-1-1", " +x", "<b>&", r"\input{x} 5% a_b", "[1]"]


def numbers(cell):
    return [float(text) for text in re.findall(r"-?\d+\.?\d*", cell)]


def test_with_no_dropout_the_risks_are_the_shares_counted_by_hand(trial, asked):
    result = cx.similarity_test(trial, 0.2, **asked)
    table = result.table().set_index("Cause")
    by_then = trial[trial.time <= 2]
    for title, causes in {"Cause x": ["x"], "Any cause": ["x", "y"]}.items():
        counts = by_then[by_then.status.isin(causes)].group.value_counts()
        row = table.loc[title]
        for group in "ab":
            assert row[f"group {group}: events"] == f"{counts[group]} of 200"
            risk, lower, upper = numbers(
                row[f"group {group}: risk by 2 years, % (90% CI)"]
            )
            assert lower < risk == counts[group] / 2 < upper
        contrast = numbers(row["Risk difference, percentage points (90% CI)"])
        assert contrast[0] == (counts["b"] - counts["a"]) / 2
    first = result.causes[0]
    assert first.time < 2
    assert numbers(table.Bound["Cause x"]) == [round(100 * first.bound, 1)]
    assert list(table.Margin) == ["±20", "±20", ""]
    assert list(table.Decision) == ["similar", "similar", "not tested"]


def test_events_end_at_the_last_time_compared(trial, asked):
    table = cx.similarity_test(trial, 0.2, at=[1], **asked).table()
    count = len(trial.query("time <= 1 and status == 'x' and group == 'a'"))
    assert table["group a: events"][0] == f"{count} of 200"
    assert "Bound" not in table


@pytest.mark.parametrize(
    ("scale", "side", "margin", "text"),
    [
        ("risk", "less", 0.07, "below 7"),
        ("risk", "greater", 0.07, "above -7"),
        ("risk-ratio", "greater", 1.25, "above 1/1.25"),
        ("risk-ratio", "two-sided", 1.25, "1/1.25 to 1.25"),
        ("time-lost", "two-sided", 0.3, "±0.3"),
    ],
)
def test_the_margin_is_on_the_side_that_is_tested(
    trial, asked, scale, side, margin, text
):
    options = asked | {"scale": scale, "alternative": side}
    table = cx.similarity_test(trial, margin, causes=["y"], **options).table()
    assert dict(zip(table.Cause, table.Margin, strict=True)) == {
        "Cause y": text,
        "Cause x": "",
    }
    if "Bound" in table:
        assert table.Bound[0].startswith("-") == (side == "greater")


@pytest.mark.parametrize(
    ("options", "heading", "caption"),
    [
        ({"adjust": ["age"]}, "Adjusted", "for age to the case mix of both groups"),
        ({"weights": "w"}, "Weighted", "weighted"),
        ({"landmark": 1}, "Conditional", "free of any event at 1 year"),
    ],
)
def test_figures_that_are_not_crude_say_so(trial, asked, options, heading, caption):
    table = cx.similarity_test(trial, 0.2, **asked, **options).table()
    assert f"{heading} risk difference, percentage points (90% CI)" in table
    assert caption in table.attrs["caption"]


def test_small_intensities_have_no_exponent():
    data = cx.from_counts([[170], [290]], [1.68e7, 3.58e7], [200_000] * 2)
    table = cx.similarity_test(
        data, 5e-6, method="analytic", censoring="exponential"
    ).table()
    assert not re.search(r"\de-", table.to_csv())
    estimate = numbers(table.filter(like="difference").iloc[0, 0])[0]
    assert estimate == pytest.approx(170 / 1.68e7 - 290 / 3.58e7, abs=5e-9)


def test_a_limit_is_not_rounded_onto_the_margin():
    risk = ESTIMANDS["risk"]
    assert with_interval(risk, 0.05, (0.0, 0.0997), 0.1) == "5.00 (0.00 to 9.97)"


@pytest.fixture
def awkward():
    frame = pd.DataFrame({"=A1": NAMES, "Estimate": "-5.8 (-15.1 to 4.2)"})
    frame.attrs["caption"] = "=5% <i>"
    return frame


def test_a_spreadsheet_runs_no_name(awkward):
    header, *rows = csv.reader(io.StringIO(as_csv(awkward).removeprefix("\ufeff")))
    assert header == ["'=A1", "Estimate", "Caption"]
    assert [row[0] for row in rows] == [f"'{name}" for name in NAMES[:4]] + NAMES[4:]
    assert rows[0][1:] == ["-5.8 (-15.1 to 4.2)", "'=5% <i>"]


def test_names_stay_text_in_html(awkward):
    text = html_table(awkward)
    cells = re.findall(r"<tr><td[^>]*>([^<]*)</td>", text)
    assert list(map(html.unescape, cells)) == NAMES
    assert "<i>" not in text


def test_names_stay_text_in_latex(awkward):
    text = as_latex(awkward)
    assert r"\textbackslash{}input\{x\} 5\% a\_b & $-$5.8 ($-$15.1 to 4.2) \\" in text
    assert "\n{[}1] &" in text
    assert r"\caption{=5\% $<$i$>$}" in text


def test_shared_columns_become_headings():
    frame = pd.DataFrame({"Pair": list("AAB"), "x": list("123"), "y": list("456")})
    frame.attrs["headings"] = ["Pair"]
    cells = re.findall(r">([^<\n]+)<", html_table(frame))
    assert cells == ["x", "y", "Pair: A", "1", "4", "2", "5", "Pair: B", "3", "6"]
    assert as_latex(frame).count(r"\multicolumn{2}{l}") == 2


def test_the_command_writes_the_table_but_never_over_the_data(cli, trial, tmp_path):
    path = tmp_path / "trial.csv"
    trial.to_csv(path, index=False)
    words = [
        "test",
        path,
        "--margin",
        0.2,
        "--scale",
        "risk",
        "--horizon",
        2,
        "--table",
    ]
    assert cli(*words, tmp_path / "table.csv").status == 0
    expected = cx.similarity_test(trial, 0.2, scale="risk", horizon=2).table()
    written = pd.read_csv(tmp_path / "table.csv", dtype=str, keep_default_na=False)
    assert written.drop(columns="Caption").equals(expected)
    refusals = {
        path: "is the data file",
        "t.doc": ".csv, .html or .tex",
        "no/t.tex": "no folder",
    }
    for name, reason in refusals.items():
        run = cli(*words, name)
        assert (run.status, run.out, reason in run.err) == (2, "", True)
