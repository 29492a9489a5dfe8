"""Every kind of question, a benchmark, and what the conclusion may claim."""

import shlex

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import crsim_xval as cx
from crsim_xval._plotting import off_screen
from crsim_xval.estimators import aalen_johansen
from crsim_xval.pooling.plots import forest_rows

RISK = {"scale": "risk", "horizon": 1}


def registry(n=300, **risks):
    """Exact risks of each cause by time 1, spread evenly; the rest leave at time 2."""
    frames = []
    for name, shares in risks.items():
        counts = [round(n * share) for share in shares]
        times = [(np.arange(count) + 0.5) / count for count in counts]
        rest = n - sum(counts)
        columns = {
            "time": np.concatenate([*times, np.full(rest, 2.0)]),
            "status": np.repeat([*range(1, len(counts) + 1), 0], [*counts, rest]),
        }
        frames.append(pd.DataFrame(columns).assign(group=name))
    frame = pd.concat(frames, ignore_index=True)
    rng = np.random.default_rng(1)
    age, ward = rng.normal(60, 9, len(frame)), rng.integers(30, size=len(frame))
    return frame.assign(age=age, ward=ward)


def said(result):
    text = " ".join(str(result).split())
    return text[text.index("Conclusion") : text.index("To claim that all")]


@pytest.fixture(scope="module")
def three():
    return registry(A=(0.1, 0.2), B=(0.3, 0.2), C=(0.2, 0.2))


@pytest.mark.parametrize(
    ("margin", "options", "words"),
    [
        (0.1, {**RISK, "alternative": "less"}, "no worse than group C, where"),
        (0.1, {**RISK, "alternative": {1: "greater", 2: "two-sided"}}, "lower is"),
        (2, {"scale": "risk-ratio", "at": [0.5, 1]}, "at times 0.5 and 1 only"),
        (0.1, {"scale": "time-lost", "horizon": 1}, "can cancel"),
        (2, {"scale": "ratio", "model": "cox", "cluster": "ward"}, "an average"),
        (0.2, {**RISK, "landmark": 0.3}, "conditional on being free"),
        (0.2, {**RISK, "any_event": 0.1}, "the causes together"),
        (0.2, {**RISK, "adjust": "age", "target": "C"}, "adjusted for age"),
        (0.2, {**RISK, "weights": "age"}, "weighted"),
        (2, {"scale": "ratio", "n_resamples": 200, "rng": 1}, "assuming constant"),
    ],
)
def test_each_group_meets_the_reference_as_in_a_test(three, margin, options, words):
    result = cx.pool_groups(three, margin, reference="C", **options)
    assert [row.groups for row in result.comparisons] == [("A", "C"), ("B", "C")]
    for row in result.comparisons:
        alone = cx.similarity_test(three, margin, compare=row.groups, **options)
        assert row.test.to_dict()["causes"] == alone.to_dict()["causes"]
        assert row.pvalue == alone.pvalue
    assert words in said(result)
    assert "not compared with each other" in said(result)
    assert ("Seed" in str(result)) == ("rng" in options)


def test_who_is_no_worse_is_picked_by_holm_and_pooled_with_no_one(three):
    result = cx.pool_groups(three, 0.1, reference="C", alternative="less", **RISK)
    table = result.summary()
    expected = multipletests(table.pvalue, method="holm")[1]
    assert table.adjusted_pvalue.tolist() == pytest.approx(expected)
    assert (table.similar.tolist(), result.sets) == ([True, False], ())
    assert "non-inferiority to group C is shown for 1 of the 2" in said(result)
    assert "the weakest cause is cause 1" in said(result)
    assert "30.0% / 20.0%" in str(result)


def test_two_groups_like_the_reference_are_not_one_set(three):
    result = cx.pool_groups(three, 0.18, reference="C", **RISK)
    assert (result.similar, result.sets) == (True, (("A", "C"), ("B", "C")))
    assert "may be pooled" not in str(result)


def test_two_compared_groups_need_no_reference(three):
    result = cx.pool_groups(
        three, 0.1, compare=["B", "C"], alternative="greater", **RISK
    )
    assert (result.similar, result.settings["reference"]) == (True, "C")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"alternative": "less"}, "Give `reference=NAME`"),
        ({"alternative": "less", "compare": ["A", "B", "C"]}, "Give `reference=NAME`"),
        ({"reference": "D"}, "must be one of the groups"),
        ({"adjust": "age", "target": "A"}, "Give `reference='A'`"),
        ({"adjust": "age", "target": "A", "reference": "B"}, "in every pair"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(three, options, words):
    with pytest.raises(cx.InputError, match=words):
        cx.pool_groups(three, 0.1, **RISK, **options)


def test_small_groups_get_figures_and_cannot_pass(three):
    small = registry(5, **{f"S{i}": (0.2, 0.2) for i in range(25)})
    gone = registry(12, T=(0.25, 0.25)).assign(time=0.1)
    frame = pd.concat([three, small, gone])
    result = cx.pool_groups(frame, 0.9, reference="C", **RISK)
    assert result.sets == (("A", "C"), ("B", "C"))
    assert result.comparisons[2].test.similar
    assert "26 could not be tested" in said(result)
    assert [w.code for w in result.warnings] == ["not-tested"] * 2
    with off_screen():
        first, _ = result.plot()
    assert len(first.get_yticklabels()) == 27
    assert "Not tested: T (n = 12)" in first.figure.get_supxlabel().replace("\n", " ")


def test_the_forest_has_the_quotable_figures_and_the_bound(three):
    result = cx.pool_groups(three, 0.1, reference="C", alternative="less", **RISK)
    rows = pd.DataFrame(forest_rows(result))
    assert rows.estimate.tolist() == pytest.approx([-0.1, 0, 0.1, 0])
    bounds = [cause.bound for row in result.comparisons for cause in row.test.causes]
    assert rows.highest.tolist() == pytest.approx(bounds)
    with off_screen():
        lines = result.plot()[0].lines
    assert [line.get_xdata()[0] for line in lines if line.get_ls() == "--"] == [10]


def test_causes_that_add_up_qualify_the_pairs_and_sets_that_pass():
    frame = registry(4000, A=[0.1] * 3, B=[0.125] * 3, C=[0.2] * 3)
    result = cx.pool_groups(frame, 0.05, **RISK)
    assert result.sets == (("A", "B"),)
    assert "This was found for A / B (risks of 30.0% and 37.5%)" in said(result)
    assert "A and B (but the causes add up)" in said(result)
    assert cx.pool_groups(frame, 0.05, any_event=0.05, **RISK).sets == ()


def test_a_cause_that_a_pair_lacks_is_not_claimed():
    frame = registry(A=(0.2, 0), B=(0.2, 0), C=(0.2, 0.01))
    assert "not compared in that pair" in said(cx.pool_groups(frame, 0.2, **RISK))
    against = cx.pool_groups(frame, 0.2, reference="A", **RISK)
    assert [len(row.test.causes) for row in against.comparisons] == [2, 2]


def test_the_remedy_runs_on_the_pair_with_the_shortest_follow_up(cli, tmp_path):
    frame = registry(A=(0.3,), B=(0.3,), C=(0.3,))
    frame.loc[frame.group == "C", "time"] *= 0.2
    frame.to_csv(path := tmp_path / "registry.csv", index=False)
    words = ("--margin", 0.9, "--resamples", 100, "--seed", 1, "--json")
    (remedy,) = cli("pool", path, "--reference", "A", *words).json["remedies"]
    again = cli(*shlex.split(remedy["command"])[1:], "--json").json
    assert again["settings"]["reference"] == "A"
    assert [row["reason"] for row in again["comparisons"]] == [None, None]


@pytest.mark.parametrize("options", [{}, {"landmark": 0.2}])
def test_a_groups_risks_are_worked_out_once(three, monkeypatch, options):
    made, original = [], aalen_johansen.RiskSets
    monkeypatch.setattr(
        aalen_johansen, "RiskSets", lambda *given: made.append(1) or original(*given)
    )
    cx.pool_groups(three, 0.1, **RISK, **options)
    assert len(made) == 3


def test_the_table_has_each_cause_and_the_decision_by_holm(three):
    frame = pd.concat([three, registry(4, D=(0.25, 0.25))])
    result = cx.pool_groups(frame, 0.062, causes=[2], **RISK)
    alone = result.comparisons[0].test
    assert alone.similar
    table = result.table().set_index(["First group", "Second group", "Cause"])
    first = table.loc["A", "B", "Cause 2"]
    assert (first["First: events"], first["Pair's decision"]) == (
        "60 of 300",
        "not shown",
    )
    assert "Group D has 4 subjects" in table.loc["A", "D", ""]["Note"]


def test_each_group_has_one_curve_unless_it_depends_on_the_pair(three):
    result = cx.pool_groups(three, 0.1, **RISK)
    last = result.curves().query("time == 1")
    assert last.estimate.tolist() == pytest.approx([0.1, 0.2, 0.3, 0.2, 0.2, 0.2])
    with off_screen():
        panel = result.plot(kind="curves")[0, 0]
    ends = [line.get_ydata()[-1] for line in panel.lines]
    assert ends == pytest.approx([10, 30, 20])

    adjusted = cx.pool_groups(three, 0.1, adjust="age", **RISK)
    last = adjusted.curves().query("time == 1 and cause == '1' and group == 'A'")
    risks = [row.test.risks[0].risk[0] for row in adjusted.comparisons[:2]]
    assert dict(zip(last.versus, last.estimate, strict=True)) == dict(
        zip("BC", risks, strict=True)
    )


def test_the_command_writes_its_files_or_refuses_them_first(cli, three, tmp_path):
    three.to_csv(data := tmp_path / "registry.csv", index=False)
    page, table = tmp_path / "page.html", tmp_path / "table.csv"
    words = ("pool", data, "--scale", "risk", "--horizon", 1, "--margin", 0.1)
    words += ("--causes", 2, "--no-xval", "--table", table)
    refused = cli(*words, "-o", tmp_path / "absent/page.html")
    assert (refused.status, table.exists()) == (2, False)
    assert cli(*words, "-o", page).status == 0
    assert "all 3 groups may be pooled" in page.read_text(encoding="utf-8")
    assert set(pd.read_csv(table)["Pair's decision"]) == {"similar"}


def test_with_a_landmark_only_those_beyond_it_count():
    frame = registry(20, A=(0.2,), B=(0.2,), C=(0.8,))
    # The landmark is the time of the 11th of C's 16 events, but for rounding error.
    landmark = 10.5 / 16 - 1e-15
    result = cx.pool_groups(frame, 0.5, landmark=landmark, **RISK)
    assert [row.n for row in result.comparisons] == [(17, 17), (17, 9), (17, 9)]
    tested, small, _ = result.comparisons
    assert tuple(group.n for group in tested.test.groups) == tested.n
    assert "C has 9 subjects followed beyond the landmark" in small.reason
