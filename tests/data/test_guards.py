"""Rows that are not one subject each never pass silently, whatever the names."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval import InputError
from crsim_xval.data.limits import FIRST_ROWS
from crsim_xval.data.readers import text as text_reader


def cohort(n=120, scale=300, seed=0):
    """Return subjects with ordinary covariates, under names that tell nothing."""
    rng = np.random.default_rng(seed)
    centre = rng.integers(12, size=n)
    return pd.DataFrame(
        {
            "time": np.ceil(rng.exponential(scale, n)),
            "status": rng.integers(3, size=n),
            "group": rng.integers(2, size=n),
            "nummer": [f"K{number:05}" for number in rng.permutation(n)],
            "alter": rng.normal(62, 11, n).round(),
            "frau": rng.integers(2, size=n),
            "klinik": [f"H{number}" for number in centre],
            "laufend": pd.Series(centre).groupby(centre).cumcount() + 1,
            "jahr": rng.integers(2000, 2020, n),
            "knoten": rng.poisson(2, n),
        }
    )


def endpoints(rows, count):
    return pd.concat(
        rows.assign(time=rows["time"] + 7 * number, endpunkt=f"E{number}")
        for number in range(count)
    )


def yearly(rows):
    """Split follow-up at each whole year."""
    rows = rows.loc[rows.index.repeat(np.ceil(rows["time"] / 365).astype(int))]
    start = 365 * rows.groupby(level=0).cumcount()
    is_last = rows["time"] <= start + 365
    end = np.minimum(rows["time"], start + 365)
    return rows.assign(ab=start, time=end, status=rows["status"] * is_last)


def doubts(source, **options):
    return {w.code: w.message for w in cx.load(source, **options).warnings}


@pytest.mark.parametrize("n", [40, 600])
@pytest.mark.parametrize("scale", [3, 300])
@pytest.mark.parametrize("by", ["chance", "alter", "jahr", "klinik"])
def test_ordinary_covariates_raise_no_alarm(n, scale, by):
    rows = cohort(n, scale)
    if by != "chance":
        rows = rows.sort_values(by).assign(group=rows[by] > sorted(rows[by])[n // 2])
    assert doubts(rows.assign(tage=30 * rows["time"])) == {}


@pytest.mark.parametrize(
    "repeat",
    [
        lambda rows: pd.concat([rows, rows]),
        lambda rows: pd.concat([rows, rows[:2]]),
        lambda rows: endpoints(rows, 2).drop(columns="endpunkt"),
        lambda rows: endpoints(rows, 8).sample(frac=0.9, random_state=0),
        lambda rows: endpoints(rows.assign(nummer=rows.groupby("group").cumcount()), 2),
    ],
    ids=["doubled", "two copies", "two endpoints", "many endpoints", "ids by group"],
)
def test_an_id_that_repeats(repeat):
    assert "Column 'nummer'" in doubts(repeat(cohort()))["repeated-id"]


def shuffled(rows):
    return rows.sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    ("reshape", "given"),
    [
        (lambda rows: pd.concat([rows.assign(mittel=m) for m in "ab"]), {}),
        (lambda rows: endpoints(rows, 2).rename(columns={"endpunkt": "a\nb"}), {}),
        (yearly, {}),
        (lambda rows: shuffled(yearly(rows)), {}),
        (lambda rows: yearly(rows).rename(columns={"nummer": "l'\xa0usager"}), {}),
        (yearly, {"entry": "ab"}),
    ],
    ids=["copies", "endpoints", "split", "shuffled", "odd name", "entry given"],
)
def test_the_flags_settle_it_as_printed(reshape, given):
    subjects = cohort(scale=1500)
    rows = reshape(subjects)
    try:
        message = next(iter(doubts(rows, **given).values()))
    except InputError as error:
        message = str(error)
    words = shlex.split(re.search(r"""(--\w+ ('[^']*'|"'"|\w+)+ ?)+""", message)[0])
    pasted = {f[2:]: value for f, value in zip(words[::2], words[1::2], strict=True)}
    data = cx.load(rows, **given, **pasted)
    assert data.warnings == ()
    assert (data.n.sum(), data.exposure.sum()) == (120, subjects["time"].sum())


@pytest.mark.parametrize("form", ["frame", "small", "large", "parquet"])
def test_a_second_endpoint_far_down_a_long_table(form, monkeypatch):
    source = rows = endpoints(cohort(FIRST_ROWS + 50).iloc[:, :4], 2)
    monkeypatch.setattr(text_reader, "LARGE_FILE", 0 if form == "large" else 10**9)
    if form == "parquet":
        source = io.BytesIO(rows.to_parquet(index=False))
    elif form != "frame":
        source = io.StringIO(rows.to_csv(index=False))
    assert list(doubts(source)) == ["repeated-id"]


@pytest.mark.parametrize(("scale", "times"), [(4, 2), (300, [1, 2, 3] * 40)])
def test_copies_with_no_id(scale, times):
    rows = cohort(scale=scale).iloc[:, :3]
    assert list(doubts(rows.loc[rows.index.repeat(times)])) == ["repeated-rows"]


def test_split_follow_up():
    rows = yearly(cohort()).drop(columns="nummer")
    with pytest.raises(InputError, match="--entry ab"):
        cx.load(rows)
    assert "--entry ab" in doubts(shuffled(rows))["split-follow-up"]
    assert cx.load(rows, entry="ab").exposure.sum() == cohort()["time"].sum()
    assert cx.load(rows, entry="").exposure.sum() == rows["time"].sum()


@pytest.mark.parametrize("also_by", [[], ["frau"]])
def test_a_frequency_table(also_by):
    subjects = cohort(600, scale=2).assign(time=lambda rows: rows["time"].clip(0, 5))
    counts = subjects.value_counts(["time", "status", "group", *also_by])
    rows = counts.reset_index(name="anzahl")
    assert "--frequency anzahl" in doubts(rows)["weights-ignored"]
    assert doubts(rows, frequency="anzahl") == {}


@pytest.mark.parametrize(
    ("name", "is_doubted"),
    [("censorship", True), ("OS_CNSR", True), ("zensiert", True), ("licensed", False)],
)
def test_a_status_named_for_censoring(name, is_doubted):
    rows = cohort().rename(columns={"status": name})
    rows[name] = rows[name].clip(0, 1)
    message = doubts(rows, status=name).get("doubtful-censoring", "")
    assert ("--censored 0; if not, give --censored 1" in message) == is_doubted
    assert doubts(rows, status=name, censored=1) == {}


def test_unused_columns_may_hold_anything(frame, assert_trial):
    odd = {"lists": [[1]] * 11, "short": [1, 1], "scalar": 3, "empty": [None] * 11}
    odd |= {"mixed": [1, "a", None, *[2.5] * 8], "huge": [1e308, np.inf, *[0] * 9]}
    odd |= {"gaps": pd.array([None, *range(10)]), "span": pd.to_timedelta(range(11))}
    assert_trial(cx.load(frame.to_dict("list") | odd))
