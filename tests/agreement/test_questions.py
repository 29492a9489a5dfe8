"""Every kind of question against live R, and against survival, etm and cmprsk."""

import copy
import json
import operator
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval.estimands import ESTIMANDS
from crsim_xval.estimands.base import ByLimits
from crsim_xval.xval import tolerances

RELEASED = Path(__file__).parents[1] / "released"
BY_LIMITS = {name: e for name, e in ESTIMANDS.items() if isinstance(e, ByLimits)}


def cohort(seed, n=120, groups="AB", decimals=2, latest_entry=0.0):
    """Subjects whose group and events depend on a number, a category and a centre."""
    rng = np.random.default_rng(seed)
    age, stage = rng.normal(size=n), rng.integers(3, size=n)
    rank = np.argsort(np.argsort(0.3 * age + 0.2 * stage + rng.normal(size=n)))
    entry = np.maximum(rng.uniform(-2, 1, n), 0) * latest_entry
    rates = np.outer([0.15, 0.4, 0.25, 0.1], np.exp(0.3 * age - 0.2 * stage))
    waits = rng.exponential(1 / rates)
    return pd.DataFrame(
        {
            "group": np.array([*groups])[rank * len(groups) // n],
            "entry": entry.round(decimals),
            "time": (entry + waits.min(axis=0)).round(decimals),
            "status": waits.argmin(axis=0),
            "age": age,
            "stage": np.array(["I", "II", "III"])[stage],
            "sex": rng.choice(["f", "m"], n),
            "centre": rng.integers(14, size=n),
            "w": rng.uniform(0.5, 2, n).round(2),
        }
    )


def design(seed):
    """Cross the estimands with sides, a landmark, weights, adjustment and clusters."""
    rng, estimand = (
        np.random.default_rng(seed),
        [*BY_LIMITS.values()][seed % len(BY_LIMITS)],
    )

    def sometimes(**options):
        return options if rng.random() < 0.5 else {}

    frame = cohort(seed, decimals=rng.choice([1, 6]), latest_entry=rng.choice([0, 0.5]))
    margin = 2.5 if estimand.is_ratio else 0.2
    reading = {"entry": "entry", "compare": ["B", "A"]}
    reading |= sometimes(weights="w") | sometimes(cluster="centre")
    reading |= sometimes(adjust=["age", "stage", "sex"])
    options = {"margin": margin, "horizon": 1.5, **estimand.keywords}
    options |= (
        sometimes(causes=[1, 3]) | sometimes(landmark=0.2) | sometimes(alpha=0.025)
    )
    options |= sometimes(at=[0.7, 1.2]) if estimand.takes_times else {}
    if "adjust" in reading:
        options["target"] = ["all", "overlap", "A", "B"][rng.integers(4)]
    sides = ["two-sided", "less", "greater"]
    if rng.random() < 0.3:
        tested = options.get("causes", [1, 2, 3])
        options["alternative"] = dict(zip(tested, sides[::-1], strict=False))
    else:
        options |= {"alternative": sides[rng.integers(3)]} | sometimes(any_event=margin)
    return cx.load(frame, **reading), options


def agreeing(reference, data, **options):
    result = cx.cross_validate(data, against=reference, **options)
    assert result.agree, str(result)
    assert not [line for line in result.not_checked if "stopped" in line], result
    return result, {check.name for check in result.checks}


@pytest.mark.parametrize("seed", range(32))
def test_a_question_by_limits_agrees_with_r_and_with_survival(reference, seed):
    data, options = design(seed)
    result, made = agreeing(reference, data, **options)
    assert result.decision_confirmed
    assert {"result.intervals", "result.risk_table", "survival.risks"} <= made
    assert ("result.balance" in made) == ("target" in options)
    assert ("result.any_event_pvalues" in made) == ("any_event" in options)
    assert ("survival.hazard_ratio" in made) == (options.get("model") == "cox")
    assert ("survival.time_lost" in made) == (options["scale"] == "time-lost")


@pytest.mark.parametrize(
    "options",
    [
        {"margin": 0.4, "any_event": 0.5, "method": "analytic"},
        {"margin": 4, "any_event": 2, "scale": "ratio", "combine": "max"},
        {"margin": 0.6, "any_event": 0.7, "model": "piecewise", "breaks": [0.6]},
        {"margin": 0.2, "any_event": 0.2, "scale": "incidence"},
    ],
)
def test_the_causes_together_in_a_bootstrap(reference, options):
    functions = {name: reference.functions[name] for name in ("test", "estimate")}
    only = replace(reference, functions=functions, published=None)
    settings = {"causes": [1, 2], "horizon": 1.5, "n_resamples": 300, "rng": 1}
    _, made = agreeing(only, cohort(1), **options, **settings)
    assert {"result.any_event_pvalues", "result.risk_table"} <= made


def numbers_in(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from numbers_in(value[key], (*path, key))
    elif isinstance(value, int | float):
        yield path, value


def remembering(reference):
    """R answers each question once, however often it is put."""
    answers = {}

    def remembered(name):
        def call(*arguments):
            if (key := repr((name, arguments))) not in answers:
                answers[key] = reference.functions[name](*arguments)
            return answers[key]

        return call

    names = ("test", "estimate", "pool", "margins")
    functions = {name: remembered(name) for name in names}
    return replace(reference, functions=functions, published=None)


def assert_every_number_is_verified(reference, data, document, **reading):
    """Change one number of each field. It must be noticed, or its field be listed."""
    other, seen = remembering(reference), set()
    # Of another version, so that a repeat with the seed cannot be what notices.
    document, reading = document | {"version": "0"}, reading | {"effort": 0.05}
    found, _ = agreeing(other, data, result=document, rng=1, **reading)
    for path, value in numbers_in(document):
        field = tuple(key for key in path if isinstance(key, str))
        is_listed = f"no counterpart for {field[-1]}" in " ".join(found.not_checked)
        if (
            field in seen
            or is_listed
            or {"settings", "seed", "schema", "remedies"} & {*field}
        ):
            continue
        seen.add(field)
        edited = copy.deepcopy(document)
        moved = 0.5 * value + 0.01 if "pvalue" in field[-1] else 1.001 * value + 1e-5
        holder = reduce(operator.getitem, path[:-1], edited)
        holder[path[-1]] = {bool: not value, int: value + 1}.get(type(value), moved)
        try:
            found_now = cx.cross_validate(
                data, result=edited, against=other, rng=1, **reading
            )
        except cx.InputError:
            continue
        assert not found_now.agree, path
    return {field[-1] for field in seen}


@pytest.mark.parametrize("name", ESTIMANDS)
def test_every_number_of_a_test_is_verified_or_listed(reference, name):
    estimand, reading = ESTIMANDS[name], {"compare": ["A", "B"]}
    margin = 3 if estimand.is_ratio else 0.25
    options = {"any_event": margin, "causes": [1, 2], "horizon": 1.5, "rng": 1}
    if name in BY_LIMITS:
        reading |= {"adjust": ["age", "sex"], "cluster": "centre"}
    data = cx.load(cohort(2), **reading)
    test = cx.similarity_test(
        data, margin, **estimand.keywords, **options, n_resamples=200
    )
    seen = assert_every_number_is_verified(reference, data, test.to_dict())
    assert {"censored", "at_risk", "risk_interval", "interval", "pvalue"} <= seen


def test_a_field_that_r_does_not_know_is_listed(reference):
    data = cx.load(cohort(2))
    document = cx.similarity_test(data, 0.2, scale="risk", horizon=1).to_dict()
    document["causes"][0]["number_needed"] = 12.5
    document["risks"][0]["odds"] = [0.5, 0.6]
    found, _ = agreeing(reference, data, result=document)
    (line,) = (line for line in found.not_checked if line.startswith("result.others"))
    assert {"number_needed", "odds"} <= {*line.replace(",", "").split()}


def test_every_number_of_a_pooling_decision_is_verified(reference):
    frame = cohort(3, n=240, groups="ABC")
    result = cx.pool_groups(frame, 0.45, by="sex", scale="risk", horizon=1, causes=[1])
    seen = assert_every_number_is_verified(reference, frame, result.to_dict())
    assert {"adjusted_pvalue", "n", "bound"} <= seen
    edited = result.to_dict() | {"sets": [["A", "B", "C"]] * (not result.similar)}
    found = cx.cross_validate(frame, result=edited, against=reference)
    assert [check.name for check in found.checks if not check.passed] == ["pool.sets"]


@pytest.mark.parametrize(
    ("options", "reading"),
    [
        ({"margin": 0.3, "scale": "risk", "reference": "C", "alternative": "less"}, {}),
        ({"margin": 0.35, "scale": "time-lost", "reference": "A"}, {"adjust": ["age"]}),
        ({"margin": 4, "scale": "ratio", "model": "cox"}, {"cluster": "centre"}),
        ({"margin": 4, "scale": "ratio", "combine": "max", "n_resamples": 100}, {}),
    ],
)
def test_pooling_with_a_small_group_and_an_absent_cause(reference, options, reading):
    frame = cohort(4, n=240, groups="ABC")
    frame.loc[:5, "group"] = "D"
    frame.loc[(frame["status"] == 3) & (frame["group"] != "A"), "status"] = 0
    result = cx.pool_groups(frame, **options, **reading, horizon=1.2, rng=1)
    found, made = agreeing(reference, frame, result=result, **reading)
    assert (found.decision_confirmed, found.overall.ours) == (True, 1)
    assert {"pool.adjusted_pvalues", "pool.sets", "result.pvalues"} <= made


def test_every_number_of_the_smallest_margins_is_verified(reference):
    data = cx.load(cohort(5), compare=["A", "B"])
    found = cx.smallest_margins(data, scale="risk", horizon=1, alternative="greater")
    seen = assert_every_number_is_verified(reference, data, found.to_dict())
    assert {"margin", "margins", "pvalues", "resolution", "at_risk"} <= seen


@pytest.mark.parametrize("name", ESTIMANDS)
def test_the_smallest_margins(reference, name):
    data = cx.load(cohort(5))
    options = {"causes": [1], "horizon": 1.2, "n_resamples": 400, "rng": 1}
    document = cx.smallest_margins(
        data, **ESTIMANDS[name].keywords, **options
    ).to_dict()
    other = remembering(reference)
    _, made = agreeing(other, data, result=document)
    assert made >= {"margins.risk_table", "margins.pvalues", "margins.smallest"}
    document["margin"] = document["causes"][0]["margin"] = 0.7 * document["margin"] + (
        0.3 * ESTIMANDS[name].is_ratio
    )
    found = cx.cross_validate(data, result=document, against=other)
    assert not found.summary()["passed"]["margins.smallest"]


@pytest.mark.parametrize(
    "path",
    [p for p in sorted(RELEASED.glob("*/*.json")) if p.stem != "interface"],
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_released_documents_open_and_agree(reference, path):
    data, reading = RELEASED / "cohort.csv", {}
    if path.stem in ("risks-entry", "risks-weighted"):
        names = [group["name"] for group in json.loads(path.read_text())["groups"]]
        reading = {"entry": "start", "compare": names}
        reading |= {"weights": "w"} if "weighted" in path.stem else {}
    elif "pool" not in path.stem:
        data = cx.example("prostate" if path.stem == "analytic" else "fourD")
    only = remembering(reference)
    _, made = agreeing(only, data, result=path, effort=0.3, rng=1, **reading)
    assert {"result.estimates", "result.intervals", "result.global_pvalue"} <= made


@pytest.mark.parametrize(
    ("times", "options"),
    [
        ([0, 0, 0, 1, 2, 3], {"horizon": 2.5}),
        ([0.1, 0.9, 0.9, 0.9, 1.1, 2], {"horizon": 1.2}),
        ([0.1, 0.3, 0.3, 0.3, 1.1, 2], {"horizon": 0.7 - 0.4}),
    ],
)
@pytest.mark.parametrize("weights", [[1e-9, 1], [1e300, 2e300]])
def test_events_at_time_0_near_ties_and_extreme_weights(
    reference, times, options, weights
):
    frame = {
        "time": times * 10,
        "status": [1, 1, 2, 1, 0, 0] * 8 + [2, 1, 1, 1, 1, 0] * 2,
    }
    frame |= {"group": ["A"] * 30 + ["B"] * 30, "w": (weights + weights[1:] * 3) * 12}
    agreeing(reference, frame, margin=0.3, scale="risk", weights="w", **options)


def test_where_r_is_too_slow_there_is_no_verdict(reference, monkeypatch):
    monkeypatch.setattr(tolerances, "MOST_INFLUENCES", 50)
    options = {"scale": "time-lost", "horizon": 1, "against": reference}
    with pytest.raises(cx.MissingDependencyError, match=r"too slow .*`effort=6`"):
        cx.cross_validate(cohort(1), 0.2, **options)
    assert cx.cross_validate(cohort(1), 0.2, **options, effort=6).agree


def test_a_less_likely_null_is_no_tie(reference, monkeypatch):
    def least_likely(analysis, bounds, margins):
        distance = analysis.distance
        fits = [distance.constrain(c, piece, margins[c]) for c, piece in bounds]
        return min(fits, key=distance.model.log_likelihood)

    monkeypatch.setattr(
        "crsim_xval.inference.bootstrap_test.Parametric._null", least_likely
    )
    options = {"combine": "max", "n_resamples": 100, "rng": 1, "against": reference}
    found = cx.cross_validate(cx.example("prostate"), 0.0015, **options)
    assert not found.summary()["passed"]["estimate.constrained_fit"]
    assert "null-not-unique" not in [warning.code for warning in found.warnings]
