"""Moved."""

from crsim_xval.contrasts.newcombe import RiskDifference

__all__ = ["RiskDifference"]
