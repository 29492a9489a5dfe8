"""What a margin measures, and the words for it."""

import math
from dataclasses import dataclass

from crsim_xval._arguments import positive_number
from crsim_xval.errors import InputError


@dataclass(frozen=True)
class Scale:
    """`estimate` names the first group against the second; `unit` follows a margin."""

    compared: str
    estimate: str
    unit: str
    is_ratio: bool = False

    def checked(self, value: object) -> float:
        """Return `value` if it can be a margin."""
        margin = positive_number(value, "margin")
        if not 1e-100 < margin < 1e100:
            raise InputError(f"margin {margin:g} is too extreme. Change the time unit.")
        if self.is_ratio and margin <= 1:
            raise InputError(
                f"A ratio margin must exceed 1, such as 1.5; not {margin:g}."
            )
        if self.compared == "risks" and margin >= 1:
            raise InputError(
                f"An incidence margin is a difference in risk below 1, not {margin:g}. "
                "For 5 percentage points, give 0.05."
            )
        return margin

    def to_distance(self, margin: float) -> float:
        return math.log(margin) if self.is_ratio else margin

    def to_margin(self, distance: float) -> float:
        return math.exp(distance) if self.is_ratio else distance

    def half_width(self, interval: tuple[float, float]) -> float:
        """Return half an interval's width, as a margin."""
        lower, upper = interval
        if not self.is_ratio:
            return (upper - lower) / 2
        return math.sqrt(upper / lower) if lower > 0 else math.inf


SCALES = {
    "difference": Scale(
        "intensities", "difference", "in events per unit of person-time"
    ),
    "ratio": Scale("intensities", "ratio", "as a ratio of intensities", is_ratio=True),
    "incidence": Scale("risks", "risk difference", "in absolute risk"),
}
