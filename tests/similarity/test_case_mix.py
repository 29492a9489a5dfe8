"""Adjustment and clusters as users meet them: answers, warnings and refusals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import crsim_xval as cx

RISK = {"scale": "risk", "at": [2]}


def two_stages():
    """Risks of 10% and 50% by stage in both groups, of which A has more late stages."""
    cells = [("A", "early", 100, 10), ("A", "late", 300, 150)]
    cells += [("B", "early", 300, 30), ("B", "late", 100, 50)]
    rows = [
        {
            "group": group,
            "stage": stage,
            "status": int(k < events),
            "time": 2 - (k < events),
        }
        for group, stage, n, events in cells
        for k in range(n)
    ]
    return pd.DataFrame(rows)


def cohort(log_odds, n=1500):
    rng = np.random.default_rng(1)
    x, time = rng.normal(size=n), rng.exponential(4, n)
    group = np.where(rng.random(n) < expit(log_odds(x)), "A", "B")
    return pd.DataFrame(
        {"time": time.clip(max=3), "status": 1 * (time < 3), "group": group, "x": x}
    )


def codes(result):
    return [warning.code for warning in result.warnings]


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("target", "risk", "whom"),
    [(None, 0.3, "both groups together"), ("A", 0.4, "group A"), ("B", 0.2, "group B")],
)
def test_adjustment_for_a_category_is_direct_standardisation(target, risk, whom):
    result = cx.similarity_test(
        two_stages(), 0.1, adjust=["stage"], target=target, **RISK
    )
    assert_allclose(result.causes[0].risk, [risk, risk])
    assert_allclose(result.crude[0].estimate, 0.2)
    (row,) = result.balance
    assert row.covariate == "stage: late"
    assert_allclose([row.before, row.after], [0.5 / np.sqrt(0.1875), 0], atol=1e-9)
    assert result.similar
    # Weights of 3 and 1/3 leave 3/7 of a group's size, and 4 and 4/3 leave 3/4.
    assert codes(result) == ["poor-overlap"] * bool(target)
    assert f"adjusted for stage to the case mix of {whom}" in words(result)


def test_constant_and_collinear_columns_change_nothing():
    frame = cohort(lambda x: x / 2).assign(one=1.0, again=lambda f: 3e9 - 1e7 * f["x"])
    plain, more = (
        cx.similarity_test(frame, 0.1, adjust=columns, **RISK)
        for columns in (["x"], ["x", "one", "again"])
    )
    assert_allclose(more.causes[0].interval, plain.causes[0].interval)
    assert "determined by the other terms: one and again" in words(more)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda f: (f["group"] == "A") + f["x"] / 100, "above all 'z'.*separation"),
        (
            lambda f: 1.0 * ((f["group"] == "A") & (f["x"] > 1)),
            "above all 'z'.*separation",
        ),
        (
            lambda f: np.where((f["group"] == "B") & (f["x"] > 1), "p", "q"),
            "no one of group A have the level 'p'",
        ),
        (
            lambda f: "c" + (f.groupby("group").cumcount() % 20).astype(str),
            "makes 20 terms",
        ),
    ],
)
def test_what_no_weights_can_mend_is_refused(column, message):
    frame = cohort(lambda x: 0 * x, n=120).assign(z=column)
    with pytest.raises(cx.InputError, match=message):
        cx.similarity_test(frame, 0.1, adjust=["x", "z"], **RISK)


def test_poor_overlap_has_a_remedy_that_runs_as_printed():
    data = cohort(lambda x: 2.5 * x)
    result = cx.similarity_test(data, 0.1, adjust=["x"], **RISK)
    assert "poor-overlap" in codes(result)
    again = eval(result.remedies[0].call, {"cx": cx, "data": data})
    assert (again.settings["target"], again.settings["at"]) == ("overlap", [2])
    assert again.warnings == ()


def test_an_omitted_square_is_found_and_adding_it_helps():
    frame = cohort(lambda x: 0.4 * (x * x - 1)).assign(square=lambda f: f["x"] ** 2)
    wrong = cx.similarity_test(frame, 0.1, adjust=["x"], **RISK)
    assert codes(wrong) == ["imbalance"]
    assert "the square of x" in words(wrong)
    assert "imbalance" not in codes(
        cx.similarity_test(frame, 0.1, adjust=["x", "square"], **RISK)
    )


def test_pairs_with_one_fate_leave_no_doubt_of_a_difference():
    frame = two_stages().query("group == 'A'").assign(pair=lambda f: range(len(f)))
    both = pd.concat([frame, frame.assign(group="B")])
    result = cx.similarity_test(both, 0.03, cluster="pair", **RISK)
    assert [group.clusters for group in result.groups] == [400, 400]
    assert result.causes[0].std_error == pytest.approx(0, abs=1e-8)
    assert result.similar


@pytest.mark.parametrize("centres", [lambda k: k % 2, lambda k: np.minimum(k, 4)])
def test_too_few_clusters_are_refused(centres):
    frame = two_stages().assign(centre=lambda f: centres(np.arange(len(f)) % 400))
    with pytest.raises(
        cx.InputError, match="at least 3 a group, worth 2 of equal size"
    ):
        cx.similarity_test(frame, 0.1, cluster="centre", **RISK)


@pytest.mark.parametrize("option", [{"adjust": ["stage"]}, {"cluster": "stage"}])
def test_the_bootstrap_refuses_them_by_name(option):
    with pytest.raises(cx.InputError, match=f"`{next(iter(option))}`.*bootstrap test"):
        cx.similarity_test(two_stages(), 0.1, **option)
