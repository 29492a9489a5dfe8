"""Judge a test's time-varying model against the other families."""

import math
from collections.abc import Iterator

from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.diagnostics.fits import Fits
from crsim_xval.similarity.analysis import Analysis

POOR_FIT = "model-fits-worse"
_CLEARLY_WORSE = 10  # in AIC


def poor_fit(analysis: Analysis, fits: Fits) -> Iterator[Notice]:
    """Warn if another family fits clearly better."""
    fitted = {name: x for name, x in fits.total_aic().items() if not math.isnan(x)}
    best = min(fitted, key=fitted.__getitem__)
    excess = aic_of(analysis) - fitted[best]
    if excess <= _CLEARLY_WORSE:
        return
    rival = f"{best} model"
    if best == "piecewise":
        rival += f" that changes at {listing(f'{time:g}' for time in fits.breaks)}"
    yield Notice(
        POOR_FIT,
        f"The test's model fits these data clearly worse than the {rival}: its AIC "
        f"is higher by {excess:,.0f}. The test compares fitted intensities, so a poor "
        "fit can hide a difference.",
    )


def aic_of(analysis: Analysis) -> float:
    """Return the AIC of the test's model, with its own breaks or mix of families."""
    model = analysis.distance.model
    per_group = sum(
        {"constant": 1, "piecewise": len(analysis.breaks) + 1}.get(family, 2)
        for family in analysis.families
    )
    return 2 * (2 * per_group - model.log_likelihood(model.estimates))
