"""Collect the figures of each tested cause."""

from collections.abc import Sequence
from typing import Any

from scipy.special import ndtri

from crsim_xval.model.censoring import last_time
from crsim_xval.model.fitted import PiecewiseModel, SmoothModel
from crsim_xval.similarity.analysis import Analysis
from crsim_xval.similarity.bootstrap import Outcome
from crsim_xval.similarity.result import Cause, Piece


def compare_cause(
    analysis: Analysis, outcomes: Sequence[Outcome], cause: int, alpha: float
) -> Cause:
    """Return one cause's estimates, interval and decision."""
    model, data = analysis.distance.model, analysis.data
    rows = [
        _figures(analysis, outcomes, cause, piece, alpha)
        for piece in range(analysis.distance.n_pieces)
    ]
    fields = dict(max(rows, key=lambda row: row["statistic"]))
    if isinstance(model, PiecewiseModel):
        edges = (0.0, *analysis.breaks, last_time(data))
        fields["pieces"] = tuple(
            Piece(
                start=edges[piece],
                end=edges[piece + 1],
                events=tuple(model.events[:, cause, piece].tolist()),
                exposure=tuple(model.exposure[:, piece].tolist()),
                **row,
            )
            for piece, row in enumerate(rows)
        )
        weakest = max(rows, key=lambda row: row["pvalue"] or 0)
        fields |= {name: weakest[name] for name in ("pvalue", "mc_error", "similar")}
    if isinstance(model, SmoothModel):
        family = model.families[cause]
        fields["parameters"] = tuple(
            dict(zip(family.parameter_names, family.conventional(fit), strict=True))
            for fit in model.estimates[:, cause]
        )
    events = tuple(data.events[:, cause].tolist())
    return Cause(cause=data.causes[cause], events=events, **fields)


def _figures(
    analysis: Analysis,
    outcomes: Sequence[Outcome],
    cause: int,
    piece: int,
    alpha: float,
) -> dict[str, Any]:
    distance, estimates = analysis.distance, analysis.distance.model.estimates
    outcome = next(o for o in outcomes if (cause, piece) in o.hypothesis.divisors)
    contrast = distance.contrast(cause, piece, -float(ndtri(alpha)))
    fitted, null = (
        tuple(distance.intensities(parameters, cause, piece, contrast.time).tolist())
        for parameters in (estimates, outcome.hypothesis.null)
    )
    decision = {
        "pvalue": outcome.pvalue,
        "mc_error": outcome.mc_error,
        "similar": outcome.pvalue < alpha,
    }
    return {
        "intensity": fitted,
        "null_intensity": null,
        "estimate": contrast.estimate,
        "interval": contrast.interval,
        "statistic": distance.to_margin(
            float(distance.measure(estimates, cause, piece))
        ),
        "margin": analysis.margins[cause],
        "time": contrast.time,
        **(decision if analysis.combine == "each" else dict.fromkeys(decision)),
    }
