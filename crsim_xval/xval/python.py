"""This package as an implementation: the code of `similarity_test`, in the protocol."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Data, subjects_of
from crsim_xval.diagnostics.curves import estimate_curve
from crsim_xval.model.fitted import ConstantModel
from crsim_xval.model.simulation import subjects_from_uniforms
from crsim_xval.similarity import bootstrap as resampling
from crsim_xval.similarity.bootstrap import Hypothesis
from crsim_xval.similarity.parametric import Parametric
from crsim_xval.xval.protocol import Case, analysis_of

UNIFORMS = ("time", "cause", "follow_up", "dropout")

Answer = dict[str, Any]


def estimate(case: Case) -> Answer:
    analysis = analysis_of(case)
    return estimate_answer(analysis, analysis.hypotheses())


def curves(case: Case) -> list[Answer]:
    return curves_answer(analysis_of(case).data)


def replay(case: Case, draws: dict[str, Any]) -> Answer:
    return replay_answer(analysis_of(case).hypotheses(), draws)


def bootstrap(case: Case, n_resamples: int, seed: int) -> Answer:
    return bootstrap_answer(analysis_of(case).hypotheses(), n_resamples, seed)


def estimate_answer(analysis: Parametric, hypotheses: Sequence[Hypothesis]) -> Answer:
    data, model = analysis.data, analysis.distance.model
    answer = {
        "n": data.n,
        "events": data.events,
        "exposure": data.exposure,
        "parameters": model.reported(model.estimates),
        "log_likelihood": model.log_likelihood(model.estimates),
        "censoring": analysis.censoring,
        "tests": [
            {
                "statistic": hypothesis.observed,
                "null_parameters": model.reported(hypothesis.null),
                "null_log_likelihood": model.log_likelihood(hypothesis.null),
            }
            for hypothesis in hypotheses
        ],
    }
    if isinstance(model, ConstantModel):
        answer["censoring_law"] = [asdict(law) for law in model.laws]
    return answer


def curves_answer(data: Data) -> list[Answer]:
    return [
        asdict(estimate_curve(sample, cause + 1))
        for sample in subjects_of(data, "A curve")
        for cause in range(len(data.causes))
    ]


def replay_answer(hypotheses: Sequence[Hypothesis], draws: dict[str, Any]) -> Answer:
    shape = (len(UNIFORMS), int(draws["n_resamples"]), -1)
    uniforms = [
        np.reshape([group[name] for name in UNIFORMS], shape)
        for group in draws["uniforms"]
    ]
    nulls = np.array(draws["null_parameters"], dtype=float)
    return _with_largest_pvalue(
        [_replay(h, null, uniforms) for h, null in zip(hypotheses, nulls, strict=True)]
    )


def _replay(hypothesis: Hypothesis, null: Floats, uniforms: list[Floats]) -> Answer:
    model = hypothesis.distance.model
    assert isinstance(model, ConstantModel)
    subjects, estimates = [], []
    for truth, law, drawn in zip(null, model.laws, uniforms, strict=True):
        time, status = subjects_from_uniforms(truth.ravel(), law, drawn)
        subjects.append({"time": time[0], "status": status[0]})
        events = [(status == cause + 1).sum(axis=1) for cause in range(len(truth))]
        estimates.append(np.transpose(events / time.sum(axis=1)))
    replicates = hypothesis.statistic(np.stack(estimates, axis=1)[..., None])
    small = resampling.count_as_small(replicates, hypothesis.observed)
    pvalue = small / len(replicates)
    return {"subjects": subjects, "replicates": replicates, "pvalue": pvalue}


def bootstrap_answer(
    hypotheses: Sequence[Hypothesis], n_resamples: int, seed: int
) -> Answer:
    """Resample as `similarity_test` does, which keeps only the first replicates."""
    outcomes = [resampling.bootstrap(h, n_resamples, seed) for h in hypotheses]
    return _with_largest_pvalue(
        [{"replicates": o.replicates, "pvalue": o.pvalue} for o in outcomes]
    )


def _with_largest_pvalue(tests: list[Answer]) -> Answer:
    return {"tests": tests, "pvalue": max(test["pvalue"] for test in tests)}
