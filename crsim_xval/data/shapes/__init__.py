"""The ways in which a row can say when follow-up ended, and why."""

from crsim_xval.data.options import Options
from crsim_xval.data.shapes.base import Shape
from crsim_xval.data.shapes.by_cause import DatePerCause, Indicators, TimePerCause
from crsim_xval.data.shapes.by_status import (
    PossibleTransitions,
    Status,
    StatusAndCause,
    Transition,
)
from crsim_xval.data.table import Header

# The first that applies is taken.
SHAPES: tuple[type[Shape], ...] = (
    *(DatePerCause, TimePerCause, Indicators),
    *(StatusAndCause, PossibleTransitions, Transition, Status),
)


def shape_of(options: Options, header: Header) -> type[Shape]:
    """Return the shape of a table with these column names."""
    return next(shape for shape in SHAPES if shape.applies(options, header))
