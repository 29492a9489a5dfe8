"""The check of constant intensities against R's, curve by curve."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Data, subjects_of
from crsim_xval.data.grids import Grid, find_grids
from crsim_xval.diagnostics.fields import CheckedCurve
from crsim_xval.diagnostics.omnibus import enough_exceedances
from crsim_xval.diagnostics.result import CheckResult
from crsim_xval.results.model_check import NOT_CONSTANT
from crsim_xval.xval import tolerances
from crsim_xval.xval.differences import Gap, compare, equal, items, numbers, within
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.tolerances import OPTIMISED, ROUNDING, PValue


def _ours(run: PairedRun) -> CheckResult:
    assert run.stated.check is not None
    return run.stated.check


def _their_resamples(run: PairedRun) -> int:
    return math.ceil(tolerances.THEIR_CHECK_RESAMPLES * min(run.effort, 1))


def _grids(data: Data) -> list[Grid | None]:
    """Return how each group's times were rounded. R takes that from us."""
    if data.grid:
        return [data.grid] * 2
    samples = subjects_of(data, "The check")
    events = [sample.exit[sample.status > 0] for sample in samples]
    return [grid for grid, _ in find_grids(events, [s.exit.max() for s in samples])]


def _theirs(run: PairedRun) -> Any:
    def ask() -> Any:
        run.afford_curves(tolerances.MOST_CURVE_POINTS)
        check, question = _ours(run), run.stated.question(run.analysis.data)
        for group, grid in zip(question["groups"], _grids(check.data), strict=True):
            group["grid"] = grid and vars(grid) | {"spread": bool(check.data.grid)}
        case = {
            "groups": question["groups"],
            "n_causes": len(check.data.causes),
            "horizon": question["horizon"],
            "alpha": check.settings["alpha"],
        }
        call, seed = run.implementation.functions["check"], run.their_seed("check")
        return run.calls.make("check", call, case, _their_resamples(run), seed)

    return run.calls.once("check", ask)


def _curves(run: PairedRun) -> Iterator[tuple[str, CheckedCurve, Any]]:
    curves = _ours(run).curves
    given = items(_theirs(run)["curves"], len(curves), "curves")
    for ours, theirs in zip(curves, given, strict=True):
        yield f"group {ours.group}, cause {ours.cause}", ours, theirs


def statistic(run: PairedRun) -> Iterator[Gap]:
    for label, ours, theirs in _curves(run):
        yield compare(ours.statistic, theirs["statistic"], label, OPTIMISED, 1e-3)


def late_over_early(run: PairedRun) -> Iterator[Gap]:
    for label, ours, theirs in _curves(run):
        for key in ("split", "late_over_early", "interval"):
            yield compare(getattr(ours, key), theirs[key], f"{label}, {key}", OPTIMISED)


def _passing(run: PairedRun, ours: float, theirs: float) -> tuple[float, float]:
    """Our resampling stops early, after as many draws as its p-value shows."""
    if math.isnan(ours + theirs):
        return math.nan, math.nan
    check = _ours(run)
    most = check.settings["n_resamples"]
    drawn = round(min(most + 1, enough_exceedances(most) / max(ours, 1 / most)))
    known, risk = PValue(theirs, _their_resamples(run)), run.risk(len(check.curves))
    return tolerances.passing(PValue(ours, drawn), known, risk)


def _gap(ours: float, theirs: float, limits: Any, label: str) -> Gap:
    if math.isnan(ours + theirs):
        return compare(ours, theirs, label, ROUNDING)
    return within(ours, theirs, limits, label)


def pvalues(run: PairedRun) -> Iterator[Gap]:
    for label, ours, theirs in _curves(run):
        pair = ours.pvalue, theirs["pvalue"]
        yield _gap(*pair, _passing(run, *pair), label)


def _adjusted_by_r(run: PairedRun, pvalues: Any) -> Floats:
    call = run.implementation.functions["holm_sidak"]
    adjusted = run.calls.make("holm_sidak", call, np.clip(pvalues, 0, 1).tolist())
    return numbers(adjusted, "adjusted p-values")


def global_pvalue(run: PairedRun) -> Iterator[Gap]:
    """R adjusts our p-values, and the ends of their ranges, by its own rule."""
    check = _ours(run)
    ranges = [_passing(run, a.pvalue, b["pvalue"]) for _, a, b in _curves(run)]
    limits = [np.fmin.reduce(_adjusted_by_r(run, end)) for end in np.transpose(ranges)]
    yield _gap(check.pvalue, _theirs(run)["pvalue"], limits, "overall")
    adjusted = _adjusted_by_r(run, [curve.pvalue for curve in check.curves])
    ours = [*(curve.adjusted_pvalue for curve in check.curves), check.pvalue]
    theirs = [*adjusted, np.fmin.reduce(adjusted)]
    yield compare(ours, theirs, "our p-values, adjusted by each side", ROUNDING, 1)


def findings(run: PairedRun) -> Iterator[Gap]:
    """A departure is found if p is below alpha."""
    check = _ours(run)
    alpha = check.settings["alpha"]
    yield equal(check.departure_found, check.pvalue < alpha, "departure found")
    for curve in check.curves:
        where = f"departure found in group {curve.group}, cause {curve.cause}"
        yield equal(curve.departure_found, curve.adjusted_pvalue < alpha, where)
    if run.analysis.is_constant:
        codes = {warning["code"] for warning in run.stated.document["warnings"]}
        yield equal(
            NOT_CONSTANT in codes, check.pvalue < alpha, f"warns {NOT_CONSTANT}"
        )
