"""Every variance against a numerical derivative through the whole fit.

The estimates here are written out from their definitions, and complex weights give
their exact derivatives.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t as student

import crsim_xval as cx

N, HORIZON, TIMES = 70, 6, [3, 4, 6]
TARGETS = {
    "all": lambda p: 1,
    "A": lambda p: p,
    "B": lambda p: 1 - p,
    "overlap": lambda p: p * (1 - p),
}


def cohort(seed):
    """Whole-number times, so that events, censoring and entry all tie."""
    rng = np.random.default_rng(seed)
    entry = rng.choice([0, 0, 0, 1, 2], N)
    x = rng.normal(size=N)
    return {
        "entry": entry,
        "time": entry + rng.integers(1, 9, N),
        "status": rng.integers(0, 3, N),
        "group": np.where(x + 2 * rng.normal(size=N) > 0, "A", "B"),
        "x": x,
        "stage": rng.choice(["I", "II", "III"], N),
        "w": rng.uniform(0.5, 2, N),
        "centre": rng.integers(9, size=N),
    }


def final_weights(c, prior, target):
    if target is None:
        return prior
    first = c["group"] == "A"
    x = np.column_stack([np.ones(N), c["x"], c["stage"] == "II", c["stage"] == "III"])
    beta = np.zeros(4, complex)
    for _ in range(8):
        p = 1 / (1 + np.exp(-x @ beta))
        beta += np.linalg.solve(
            x.T * (prior * p * (1 - p)) @ x, x.T @ (prior * (first - p))
        )
    return prior * TARGETS[target](p) / np.where(first, p, 1 - p)


def risk_sets(c):
    times = np.arange(1, HORIZON + 1)[:, None]
    return (c["entry"] < times) & (c["time"] >= times), c["time"] == times


def risks(c, weight, statuses=(1,)):
    """Return both groups' risks at the whole times from 0."""
    at_risk, leaving = risk_sets(c)
    found = []
    for group in "AB":
        w = weight * (c["group"] == group)
        own = leaving @ (w * np.isin(c["status"], statuses)) / (at_risk @ w)
        staying = 1 - leaving @ (w * (c["status"] > 0)) / (at_risk @ w)
        found.append(
            np.append(0, np.cumsum(np.append(1, np.cumprod(staying)[:-1]) * own))
        )
    return np.array(found)


def log_hazard_ratio(c, weight):
    """Newton's method on Efron's partial likelihood."""
    first, beta = c["group"] == "A", 0j
    for _ in range(7):
        score = information = 0
        risk = weight * np.exp(beta * first)
        for at_risk, leaving in zip(*risk_sets(c), strict=True):
            had = leaving & (c["status"] == 1)
            score += weight[had & first].sum()
            for gone in np.arange(had.sum()) / max(had.sum(), 1):
                left = risk * (at_risk - gone * had)
                p = left[first].sum() / left.sum()
                score -= weight[had].mean() * p
                information += weight[had].mean() * p * (1 - p)
        beta += score / information
    return beta


def influences(c, target, estimate, is_clustered):
    """Return the estimate, and its influences with a row a cluster."""
    units = c["centre"] if is_clustered else np.arange(N)
    nudged = (c["w"] * (1 + 1e-20j * (units == unit)) for unit in np.unique(units))
    values = np.array([estimate(final_weights(c, w, target)) for w in nudged])
    return values[0].real, values.imag / 1e-20


def ask(c, target, is_clustered, **options):
    reading = {"adjust": ["x", "stage"] if target else None, "weights": "w"}
    reading |= {"cluster": "centre" if is_clustered else None, "horizon": HORIZON}
    return cx.similarity_test(c, target=target, **reading, **options)


DESIGNS = pytest.mark.parametrize(
    ("target", "is_clustered"),
    [
        (None, False),
        (None, True),
        ("all", False),
        ("A", False),
        ("B", True),
        ("overlap", True),
    ],
)


@DESIGNS
def test_risks_their_ratio_and_the_time_lost(target, is_clustered):
    c = cohort(1)
    (first, second), moved = influences(c, target, lambda w: risks(c, w), is_clustered)
    for time in TIMES:
        gap, ratio = (
            ask(c, target, is_clustered, margin=m, scale=s, at=[time]).causes[0]
            for s, m in (("risk", 0.5), ("risk-ratio", 2))
        )
        a, b, (u, v) = first[time], second[time], moved[:, :, time].T
        assert_allclose([gap.estimate, gap.std_error], [a - b, np.linalg.norm(u - v)])
        assert_allclose(
            [ratio.estimate, ratio.std_error], [a / b, np.linalg.norm(u / a - v / b)]
        )
    lost = ask(c, target, is_clustered, margin=1, scale="time-lost").causes[0]
    assert_allclose(lost.time_lost, [first[:-1].sum(), second[:-1].sum()])
    areas = moved[:, :, :-1].sum(axis=2)
    assert_allclose(lost.std_error, np.linalg.norm(areas[:, 0] - areas[:, 1]))


@DESIGNS
def test_the_causes_together_at_their_worst_time(target, is_clustered):
    c = cohort(2)
    found, moved = influences(c, target, lambda w: risks(c, w, (1, 2)), is_clustered)
    row = ask(c, target, is_clustered, margin=0.5, scale="risk").any_event
    time = np.abs(found[0] - found[1]).argmax()
    assert (row.time, row.pvalue) == (time, None)
    assert_allclose(
        row.std_error, np.linalg.norm(moved[:, 0, time] - moved[:, 1, time])
    )


@DESIGNS
def test_the_hazard_ratio(target, is_clustered):
    c = cohort(3)
    beta, moved = influences(c, target, lambda w: log_hazard_ratio(c, w), is_clustered)
    row = ask(c, target, is_clustered, margin=2, scale="ratio", model="cox").causes[0]
    assert_allclose(
        [row.estimate, row.std_error], [np.exp(beta), np.linalg.norm(moved)]
    )


@pytest.mark.parametrize("target", [None, "all"])
def test_few_clusters_widen_the_limits_by_their_shares(target):
    c = cohort(4)
    _, moved = influences(c, target, lambda w: risks(c, w)[:, -1], True)
    weight = final_weights(c, c["w"], target).real
    totals = np.array(
        [np.bincount(c["centre"], weight * (c["group"] == g)) for g in "AB"]
    )
    share = (totals / totals.sum(axis=1, keepdims=True)).T
    inflated, df = moved / (1 - share), (1 / (share**2).sum(axis=0)).min() - 1

    result = ask(c, target, True, margin=0.5, scale="risk")
    found = result.analysis.risks.at(0, [HORIZON])
    assert_allclose(
        found.moments[1, :, 0], (inflated.T @ inflated)[[0, 1, 0], [0, 1, 1]]
    )
    assert_allclose(result.analysis.z, student.isf(0.05, df))
    assert "few-clusters" in [warning.code for warning in result.warnings]
    # The p-value inverts those limits.
    again = ask(c, target, True, margin=result.causes[0].bound, scale="risk")
    assert_allclose(again.causes[0].pvalue, 0.05)


def test_a_subject_copied_within_its_cluster_adds_nothing():
    c = cohort(5) | {"centre": np.arange(N)}
    twice = {name: np.tile(column, 2) for name, column in c.items()}
    once, again = (
        ask(each, "all", True, margin=1, scale="time-lost") for each in (c, twice)
    )
    assert_allclose(again.causes[0].std_error, once.causes[0].std_error)
