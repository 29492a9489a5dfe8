"""Seeded designs of every kind, each through all layers against live R."""

from dataclasses import replace

import numpy as np
import pytest

import crsim_xval as cx
from crsim_xval.data.containers import cut_at
from crsim_xval.inference.bootstrap_test import Parametric
from crsim_xval.inference.question import Question
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.rules import protocol_rules, rules_for, run_rules
from crsim_xval.xval.stated_result import stated_result
from crsim_xval.xval.suite import generated
from crsim_xval.xval.tolerances import FALSE_ALARM

PAPER, VARIANTS = range(200), range(200, 228)
MODEL_FREE = range(228, 260)
FAMILIES = (["weibull"], ["gompertz"], ["weibull", "constant"], ["gompertz", "weibull"])


def papers_design(seed):
    """Cross sizes, causes, ties, entry, horizons and censoring models."""
    rng = np.random.default_rng(seed)
    k, n = rng.choice([1, 2, 3], p=[0.3, 0.5, 0.2]), rng.choice([6, 25, 60, 150], 2)
    rates = rng.uniform(0.05, 0.8, k) * rng.uniform(0.7, 1.4, (2, k))
    rates[:, 1:] *= rng.random((2, k - 1)) > 0.2  # absent causes
    data = generated(
        seed,
        rates,
        n,
        dropout=rng.choice([0, 0.3, 1.5]),
        latest_entry=rng.choice([0, 0, 1]),
        decimals=rng.choice([1, 2, 9]),
    )
    models = ("auto", "none", "administrative", "exponential", "kaplan-meier")
    options = {"censoring": models[seed % 5], "horizon": rng.choice([None, 0.8, 3.0])}
    if seed % 3 == 0 and options["censoring"] in models[1:4]:
        data = cut_at(data, horizon := options.pop("horizon") or 2.0)
        data = cx.from_counts(data.events, data.exposure, data.n, horizon=horizon)
    causes = np.sort(rng.permutation(k)[: rng.integers(1, k + 1)]) + 1
    margin = rng.choice([0.03, 0.2, 0.4, 1.0], len(causes))
    return data, options | {"margin": margin, "causes": causes.tolist()}


def variant_design(seed):
    rng = np.random.default_rng(seed)
    families = FAMILIES[seed // 7 % 4]
    variant = (
        {"scale": "ratio", "margin": [2.5, 1.8]},
        {"combine": "max", "margin": [0.5, 0.35]},
        {"combine": "max", "scale": "ratio", "margin": [2.5, 3]},
        {"scale": "incidence", "margin": 0.25, "horizon": 2, "causes": [2]},
        {"model": "piecewise", "breaks": [0.5], "margin": 0.6, "causes": [1]},
        {"model": "piecewise", "breaks": [0.4, 0.9], "margin": 6}
        | {"scale": "ratio", "combine": "max"},
        {"model": (families * 2)[:2], "window": [0.2, 1.2], "margin": 0.9}
        | {"causes": [1]},
    )[seed % 7]
    data = generated(
        seed,
        rng.uniform(0.3, 0.7, 2) * rng.uniform(0.85, 1.2, (2, 2)),
        rng.choice([50, 90], 2),
        shape=rng.choice([0.8, 1, 1.6]),
        dropout=rng.choice([0, 0.4]),
        latest_entry=rng.choice([0, 0.6]),
        decimals=9 if "window" in variant else rng.choice([1, 9]),
    )
    censoring = rng.choice(["auto", "administrative", "exponential", "kaplan-meier"])
    return data, {"censoring": str(censoring), "horizon": 1.8} | variant


def model_free_design(seed):
    rng = np.random.default_rng(seed)
    k = rng.integers(1, 4)
    data = generated(
        seed,
        rng.uniform(0.02, 0.5, (2, k)),
        rng.choice([25, 60, 150], 2),
        shape=rng.choice([0.7, 1, 1.6]),
        dropout=rng.choice([0, 0.4]),
        latest_entry=rng.choice([0, 0.6]),
        decimals=rng.choice([1, 2, 9]),
        weighted=seed % 2 == 0,
    )
    return data, {
        "margin": rng.choice([0.05, 0.2, 0.4], k),
        "at": (None, [0.8], [0.3, 0.6])[seed % 3],
        "alpha": rng.choice([0.025, 0.05, 0.1]),
        **{"model": "nonparametric", "scale": "incidence", "horizon": 0.8},
    }


@pytest.mark.parametrize("seed", MODEL_FREE)
def test_model_free_design_agrees_with_r(reference, seed):
    data, options = model_free_design(seed)
    other = reference if data.is_weighted else replace(reference, published=None)
    result = cx.cross_validate(data, **options, against=other)
    assert result.agree, result
    assert result.decision_confirmed
    made = {check.name for check in result.checks}
    assert ("survival.var_aalen_johansen" in made) == data.is_weighted


@pytest.mark.parametrize("seed", [*PAPER, *VARIANTS])
def test_design_agrees_with_r(reference, seed):
    data, options = papers_design(seed) if seed in PAPER else variant_design(seed)
    # The published packages and R's whole table are slow, so each sees some designs.
    asked, stated = options | {"n_resamples": 2000, "rng": seed}, None
    if seed % 8 == 0:
        stated = stated_result(cx.similarity_test(data, **asked), asked)
    run = PairedRun(
        to_verify=stated,
        analysis=Parametric(data, Question(**options, n_resamples=2000)),
        implementation=reference,
        seed=seed,
        effort=0.1,
        false_alarm=FALSE_ALARM / (len(PAPER) + len(VARIANTS)),
    )
    if seed % 7 != 6:
        run.implementation = replace(reference, published=None)
    checks, _ = run_rules(rules_for(run), run)

    assert [check for check in checks if not check.passed] == []
    expected = {rule.name for rule in protocol_rules()}
    if data.samples is None:
        expected = {name for name in expected if not name.startswith("curves.")}
    if "model" in options:
        expected.remove("estimate.censoring_law")
    assert expected <= {check.name for check in checks}
