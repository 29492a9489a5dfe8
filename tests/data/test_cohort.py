"""Many groups and strata, read once."""

import argparse
import shlex
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval import InputError
from crsim_xval.cli.data_options import add_data_arguments, read_cohort, read_data
from crsim_xval.data.reading import load_cohort
from crsim_xval.messages.doors import SHELL


@pytest.fixture
def rows():
    """Cause 1 occurs in group C alone, which is absent among the old."""
    rng = np.random.default_rng(3)
    group = rng.choice(list("ABC"), 150)
    return pd.DataFrame(
        {
            "time": rng.integers(1, 30, 150),
            "status": np.where(group == "C", 1, rng.choice([0, 2, 3], 150)),
            "group": group,
            "age": np.where(group == "C", "young", rng.choice(["old", "young"], 150)),
            "w": rng.integers(1, 4, 150),
        }
    )


def parsed(*words):
    parser = argparse.ArgumentParser()
    add_data_arguments(parser)
    parser.add_argument("--by")
    return parser.parse_args(map(str, words))


@pytest.mark.parametrize(
    "options",
    [{}, {"horizon": 20, "weights": "w"}, {"frequency": "w", "rounded": "up"}],
)
def test_a_pair_is_what_load_gives(options, rows):
    cohort = load_cohort(rows, by="age", **options)
    assert (cohort.groups, cohort.strata) == (("A", "B", "C"), ("old", "young"))
    pairs = [(*pair, "young") for pair in combinations("CBA", 2)] + [("A", "B", "old")]
    for a, b, stratum in pairs:
        alone = cx.load(rows, compare=(a, b), where={"age": stratum}, **options)
        assert cohort.pair(a, b, stratum).to_frame().equals(alone.to_frame())
        assert cohort.size(a, stratum) == alone.n[0]


def test_what_is_absent(rows):
    cohort = load_cohort(rows, by="age")
    assert cohort.pair("A", "B", "old").causes == ("2", "3")
    assert cohort.pair("A", "B", "old", all_causes=True).causes == ("1", "2", "3")
    assert cohort.size("C", "old") == 0
    with pytest.raises(InputError, match="'C' has no subjects where age is 'old'"):
        cohort.pair("A", "C", "old")
    with pytest.raises(InputError, match="missing: 'age' in row 1 "):
        load_cohort(rows.assign(age=rows["age"].shift()), by="age")


def test_a_subject_may_be_in_each_stratum(rows):
    twice = pd.concat(rows.assign(id=range(150), time=t, code=t) for t in (1, 2))
    assert load_cohort(twice, by="code").warnings == ()
    cohort = load_cohort(twice, by="code", id="id")
    assert cohort.size("A", "2") == np.sum(rows["group"] == "A")


def test_a_pairs_words_read_it_again(rows, tmp_path):
    rows.to_csv(path := tmp_path / "rows.csv", index=False)
    flags = ("--compare", "C,A,B", "--where", "age=old", "--where", "age=young")
    cohort = read_cohort(parsed(path, "--by", "age", "--weights", "w", *flags))
    assert cohort.groups == ("C", "A", "B")
    pair = cohort.pair("B", "A", "old")
    assert (
        read_data(parsed(*shlex.split(SHELL.options(pair.source.flags))))
        .to_frame()
        .equals(pair.to_frame())
    )
    with pytest.raises(InputError, match="--example gives two groups"):
        read_cohort(parsed("--example", "fourD"))
