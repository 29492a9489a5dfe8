import shlex
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

import crsim_xval as cx
from crsim_xval._plotting import off_screen
from crsim_xval.pooling.pairs import holm, largest_sets

FREE = {"scale": "risk", "horizon": 1}


def hospitals(n=600, **risks):
    """Exact shares of early deaths, in two subgroups that are alike."""
    place = (np.arange(n) + 0.5) / n
    return pd.concat(
        pd.DataFrame(
            {
                "time": np.minimum(place / risk, 1.5) ** 2,
                "status": np.where(place / risk < 1.5, "death", "censored"),
                "group": name,
                "age": ["old", "young"] * (n // 2),
            }
        )
        for name, risk in risks.items()
    ).reset_index(drop=True)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=9))
def test_holm_is_that_of_statsmodels(pvalues):
    assert holm(pvalues) == pytest.approx(multipletests(pvalues, method="holm")[1])


@given(st.sets(st.sampled_from(list(combinations("abcdef", 2)))))
def test_the_sets_are_those_of_a_search_through_all(failed):
    passing = [
        names
        for size in range(2, 7)
        for names in combinations("abcdef", size)
        if failed.isdisjoint(combinations(names, 2))
    ]
    largest = [a for a in passing if not any(set(a) < set(b) for b in passing)]
    assert sorted(largest_sets("abcdef", failed)) == sorted(largest)


def test_similarity_is_not_transitive():
    result = cx.pool_groups(hospitals(4000, A=0.2, B=0.26, C=0.32), 0.1, **FREE)
    assert (result.similar, result.sets) == (False, (("A", "B"), ("B", "C")))
    assert result.pvalue == result.summary().pvalue.max()
    with off_screen():
        texts = [text.get_text().split("\n")[0] for text in result.plot().texts]
    assert sorted(texts) == ["not shown", "similar", "similar"]


def test_pooling_all_needs_no_adjustment():
    result = cx.pool_groups(hospitals(A=0.2, B=0.2, C=0.2), 0.045, **FREE)
    assert 0.05 / 3 < result.pvalue < 0.05
    assert (result.similar, result.sets) == (True, (("A", "B", "C"),))


@pytest.mark.parametrize("options", [FREE, {"n_resamples": 400, "rng": 1}])
def test_each_comparison_is_the_single_test(options):
    frame = hospitals(200, A=0.2, B=0.25, C=0.3)
    result = cx.pool_groups(frame, 0.15, by="age", **options)
    assert len(result.comparisons) == 6
    for row in result.comparisons:
        pair = cx.load(frame, compare=row.groups, where={"age": row.stratum})
        single = cx.similarity_test(pair, 0.15, **options)
        assert row.pvalue == single.pvalue
        assert row.test.to_dict()["causes"] == single.to_dict()["causes"]


@pytest.mark.parametrize("kept", [0, 4])
def test_an_absent_or_tiny_group_counts_as_not_shown(kept):
    frame = hospitals(A=0.2, B=0.2, C=0.2)
    frame = frame.drop(frame.query("group == 'C' and age == 'old'").index[kept:])
    result = cx.pool_groups(frame, 0.9, by="age", **FREE)
    assert (result.similar, result.pvalue, result.sets) == (False, 1, (("A", "B"),))
    untested = [row for row in result.comparisons if row.test is None]
    assert [(row.stratum, row.n[1]) for row in untested] == [("old", kept)] * 2
    assert f"Group C has {kept} subjects" in result.warnings[-1].message


def test_too_few_resamples_cannot_pick_a_pair():
    frame = hospitals(A=0.2, B=0.2, C=0.6)
    result = cx.pool_groups(frame, 0.1, n_resamples=40, rng=1, check=False)
    assert (result.comparisons[0].pvalue, result.sets) == (0, ())


def test_bad_questions_and_too_many_groups_are_refused():
    with pytest.raises(cx.InputError, match="unknown cause 'stroke'"):
        cx.pool_groups(hospitals(A=0.2, B=0.2), 0.1, causes="stroke")
    with pytest.raises(cx.InputError, match="21 groups, and the limit is 20"):
        cx.pool_groups(hospitals(20, **{f"H{i}": 0.3 for i in range(21)}), 0.1)


def test_the_command_and_its_advice(cli, tmp_path):
    hospitals(A=0.4, B=0.4, C=0.4).to_csv(path := tmp_path / "all.csv", index=False)
    words = ("--scale", "incidence", "--horizon", 1, "--margin", 0.2, "--by", "age")
    first = cli("pool", path, *words, "--resamples", 200, "--seed", 1, "--json").json
    assert first["warnings"][0]["code"] == "non-constant-intensities"
    second = cli(*shlex.split(first["remedies"][0]["command"])[1:], "--json").json
    assert second == cx.pool_groups(path, 0.2, by="age", **FREE).to_dict() | {
        "comparisons": second["comparisons"]
    }
    assert (second["similar"], second["sets"]) == (True, [["A", "B", "C"]])
    assert len(second["comparisons"]) == 6


def test_one_seed_serves_the_pairs_that_fall_back_on_the_bootstrap():
    options = {"method": "analytic", "n_resamples": 400}
    large = hospitals(A=0.2, B=0.25)
    assert cx.pool_groups(large, 0.15, **options).seed is None
    frame = pd.concat([large, hospitals(12, C=0.2, D=0.3)])
    result = cx.pool_groups(frame, 0.15, **options)
    methods = [row.test.method for row in result.comparisons]
    assert methods[0] == "analytic"
    assert methods.count("bootstrap") > 1
    assert {row.test.seed for row in result.comparisons} == {result.seed}
    again = cx.pool_groups(frame, 0.15, rng=result.seed, **options)
    assert again.to_dict() == result.to_dict()
