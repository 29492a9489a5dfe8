"""The numbers and words of Python's plots, for R to draw in its own graphics."""

from typing import Any

import crsim_xval as cx
from crsim_xval._plotting import round_ticks
from crsim_xval._results import Result
from crsim_xval.diagnostics.curves import number_at_risk
from crsim_xval.diagnostics.plots import fitted_lines
from crsim_xval.inference.analysis import Analysis
from crsim_xval.pooling.plots import forest_rows
from crsim_xval.results import captions
from crsim_xval.results.curves import curves_of, has_curves
from crsim_xval.results.interval_plot import worst_limits
from crsim_xval.results.labels import group_labels
from crsim_xval.results.text import is_at_worst_time


def figure_of(result: Result) -> dict[str, Any]:
    if isinstance(result, cx.CheckResult):
        return _of_check(result)
    if isinstance(result, cx.MarginsResult):
        return _words(result.analysis)
    if isinstance(result, cx.PoolingResult):
        rows = forest_rows(result) if result.settings["reference"] else []
        return _words(result.tests[0].analysis) | {"rows": rows}
    if not isinstance(result, cx.SimilarityResult):
        return {}
    tested = filter(None, [*result.causes, result.any_event])
    curves = curves_of(result.analysis) if has_curves(result.analysis) else ()
    return _words(result.analysis) | {
        "is_at_worst_time": is_at_worst_time(result),
        "furthest": [worst_limits(result, cause) for cause in tested],
        "panels": [vars(own) | {"at_risk": own.at_ticks} for own in curves],
    }


def _words(analysis: Analysis) -> dict[str, Any]:
    traits = ("is_ratio", "percent", "unit")
    words = (captions.contrast_title, captions.direction, captions.condition)
    return {
        **{name: getattr(analysis.estimand, name) for name in traits},
        **{word.__name__: word(analysis) for word in words},
        "risk_title": captions.qualified(analysis, "risk"),
        "is_by_limits": analysis.question.is_by_limits,
        "groups": group_labels(analysis.data),
        "time_unit": analysis.data.time_unit,
    }


def _of_check(result: "cx.CheckResult") -> dict[str, Any]:
    samples, unit = result.data.samples or (), result.data.time_unit
    end = max(sample.exit.max() for sample in samples)
    ticks = round_ticks(0, end, unit)
    panels = [
        {kind: fitted_lines(result, test, kind) for kind in ("hazards", "incidences")}
        | {"at_risk": number_at_risk(samples[test.group], ticks)}
        for test in result.formal.curves
    ]
    return {"time_unit": unit, "end": end, "ticks": ticks, "panels": panels}
