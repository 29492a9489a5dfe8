from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import crsim_xval as cx
from crsim_xval.data.containers import Sample
from crsim_xval.diagnostics.curves import estimate_curve, number_at_risk
from crsim_xval.diagnostics.fits import Observed

RECORDED = Path(__file__).parents[2] / "r_reference/tests/testthat/fixtures"


def sample(exit, status, entry=None):
    entry = np.zeros(len(exit)) if entry is None else np.array(entry, dtype=float)
    return Sample(entry, np.array(exit, dtype=float), np.array(status))


@pytest.mark.parametrize("name", ["fourD", "abortion"])
def test_curves_equal_those_of_mvna_and_etm(name):
    recorded = pd.read_csv(
        RECORDED / f"{name}_curves.csv", comment="#", dtype={"group": str, "cause": str}
    ).groupby(["group", "cause"])
    curves = cx.check_constant_hazards(cx.example(name), n_resamples=200, rng=1).curves
    assert [(c.group, c.cause) for c in curves] == list(recorded.groups)
    for curve in curves:
        for field, values in recorded.get_group((curve.group, curve.cause)).items():
            if field not in ("group", "cause"):
                assert_allclose(getattr(curve, field), values, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("subjects", "incidence"),
    [
        # 1/5 + (3/5)(1/2)
        pytest.param(sample([1, 1, 1, 2, 3], [1, 2, 0, 1, 0]), 1 / 2, id="tied causes"),
        # 1/4 + (3/4)(1/3)
        pytest.param(sample([0, 1, 2, 3], [1, 1, 2, 0]), 1 / 2, id="event at 0"),
        # 1/2 + (1/2)(1/3)
        pytest.param(
            sample([2, 3, 4, 5], [1, 1, 2, 0], [0, 0, 2, 2]), 2 / 3, id="tied entry"
        ),
    ],
)
def test_cases_that_lifelines_alone_gets_wrong(subjects, incidence):
    assert estimate_curve(subjects, 1).aalen_johansen[-1] == pytest.approx(incidence)


def test_variance_when_the_last_at_risk_has_an_event():
    # The incidence ends at 1 - F2, and F2 = 1/4 is a binomial share of 4.
    curve = estimate_curve(sample([1, 2, 3, 4], [1, 2, 0, 1]), 1)
    assert curve.var_aalen_johansen[-1] == pytest.approx(3 / 64)


def by_definition(rows):
    hazard, incidence, survival, steps = 0, 0, Fraction(1), []
    for t in sorted({exit for _, exit, status in rows if status}):
        present = [
            (exit, status)
            for entry, exit, status in rows
            if t <= exit and (entry < t or (entry == t and entry in (0, exit)))
        ]
        own, other = (Fraction(present.count((t, j)), len(present)) for j in (1, 2))
        hazard, incidence = hazard + own, incidence + survival * own
        survival *= 1 - own - other
        if own:
            steps.append((t, len(present), hazard, incidence))
    return np.array(steps, dtype=float).T


@given(
    st.lists(
        st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(0, 2)),
        min_size=1,
        max_size=12,
    )
)
def test_heavily_tied_data_follow_the_definition(draws):
    rows = [(entry, entry + wait, status) for entry, wait, status in draws]
    entry, exit, status = zip(*rows, strict=True)
    assume(1 in status)
    subjects = sample(exit, status, entry)
    curve = estimate_curve(subjects, 1)
    found = [curve.time, curve.at_risk, curve.nelson_aalen, curve.aalen_johansen]
    assert_allclose(found, by_definition(rows), atol=1e-12)
    assert_array_equal(number_at_risk(subjects, curve.time), curve.at_risk)


def test_intervals_of_a_single_step():
    # 4 of 10 at once: A = F = 0.4, var(A) = 4/100 and var(F) = 0.4 * 0.6 / 10.
    curve = estimate_curve(sample([1] * 10, [1] * 4 + [0] * 6), 1)
    z = np.array([-1.959964, 1.959964])
    assert_allclose(curve.nelson_aalen_interval()[:, 0], 0.4 * np.exp(z / 2), 1e-6)
    log_log = np.log(-np.log(0.6)) + z * np.sqrt(0.024) / (0.6 * -np.log(0.6))
    assert_allclose(
        curve.aalen_johansen_interval()[:, 0], 1 - np.exp(-np.exp(log_log)), 1e-6
    )


def test_numpy_keeps_its_global_state():
    before = np.random.get_state(), np.geterr()  # noqa: NPY002
    cx.check_constant_hazards(cx.example("abortion"), n_resamples=200)
    np.testing.assert_equal((np.random.get_state(), np.geterr()), before)  # noqa: NPY002


def test_a_fit_accrues_only_while_someone_is_at_risk():
    observed = Observed(sample([3, 4, 9], [1, 1, 1], entry=[1, 2, 7]))
    times = np.array([0, 2, 5, 8, 20.0])
    assert_allclose(observed.accrued(times), [0, 1, 3, 4, 5])
    assert_allclose(observed.accrued(times, np.square), [0, 3, 15, 30, 47])
