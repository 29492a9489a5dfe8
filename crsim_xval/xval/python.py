"""This package as an implementation: the code of `similarity_test`, in the protocol."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval._results import plain
from crsim_xval.data.containers import Data, Sample, subjects_of
from crsim_xval.diagnostics.curves import estimate_curve
from crsim_xval.estimators.aalen_johansen import Risks
from crsim_xval.estimators.censoring import censoring_laws
from crsim_xval.inference import bootstrap as resampling
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.bootstrap import Hypothesis
from crsim_xval.inference.bootstrap_test import Parametric
from crsim_xval.inference.prepare import prepare
from crsim_xval.xval.differences import numbers
from crsim_xval.xval.protocol import EVERY_CASE, Case, read_case

UNIFORMS = ("time", "cause", "follow_up", "dropout")
crsim_xval_options = EVERY_CASE

Answer = dict[str, Any]


def estimate(case: Case) -> Answer:
    analysis = Parametric(*read_case(case))
    return estimate_answer(analysis, analysis.hypotheses())


def curves(case: Case) -> list[Answer]:
    return curves_answer(prepare(*read_case(case)).data)


def replay(case: Case, draws: dict[str, Any]) -> Answer:
    return replay_answer(Parametric(*read_case(case)).hypotheses(), draws)


def bootstrap(case: Case, n_resamples: int, seed: int) -> Answer:
    """Resample as `similarity_test` does, which keeps only the first replicates."""
    hypotheses = Parametric(*read_case(case)).hypotheses()
    outcomes = [resampling.bootstrap(h, n_resamples, seed) for h in hypotheses]
    return _with_largest_pvalue(
        [{"replicates": o.replicates, "pvalue": o.pvalue} for o in outcomes]
    )


def risks(case: Case) -> Answer:
    return risks_answer(prepare(*read_case(case)))


def risks_answer(analysis: Analysis) -> Answer:
    causes = plain(analysis.run(0)[0])
    return {"causes": causes, "pvalue": max(cause["pvalue"] for cause in causes)}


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
    if analysis.is_constant:
        laws = censoring_laws(data, analysis.censoring)
        answer["censoring_law"] = [asdict(law) for law in laws]
    return answer


def curves_answer(data: Data) -> list[Answer]:
    return [
        _curve(sample, cause + 1)
        for sample in subjects_of(data, "A curve")
        for cause in range(len(data.causes))
    ]


def _curve(sample: Sample, status: int) -> Answer:
    """Weights bear on the two Aalen-Johansen columns only."""
    curve = asdict(estimate_curve(replace(sample, weight=None), status))
    if sample.weight is not None:
        weighted = Risks(sample).curve(status)
        steps = np.searchsorted(weighted.time, curve["time"], side="right")
        curve["aalen_johansen"] = np.append(0, weighted.risk)[steps]
        curve["var_aalen_johansen"] = np.append(0, weighted.variance)[steps]
    return curve


def replay_answer(hypotheses: Sequence[Hypothesis], draws: dict[str, Any]) -> Answer:
    shape = (len(UNIFORMS), int(draws["n_resamples"]), -1)
    uniforms = [
        np.reshape([group[name] for name in UNIFORMS], shape)
        for group in draws["uniforms"]
    ]
    pairs = zip(hypotheses, draws["null_parameters"], strict=True)
    return _with_largest_pvalue([_replay(h, null, uniforms) for h, null in pairs])


def _replay(hypothesis: Hypothesis, reported: Any, uniforms: list[Floats]) -> Answer:
    model = hypothesis.distance.model
    null = model.from_reported(numbers(reported, "null_parameters"))
    subjects, estimates = [], []
    for group, drawn in enumerate(uniforms):
        time, status = model.subjects(group, null[group], drawn)
        subjects.append({"time": time[0], "status": status[0]})
        estimates.append(model.refit(group, time, status))
    replicates = hypothesis.statistic(np.stack(estimates, axis=1))
    small = resampling.count_as_small(replicates, hypothesis.observed)
    pvalue = small / len(replicates)
    return {"subjects": subjects, "replicates": replicates, "pvalue": pvalue}


def _with_largest_pvalue(tests: list[Answer]) -> Answer:
    return {"tests": tests, "pvalue": max(test["pvalue"] for test in tests)}
