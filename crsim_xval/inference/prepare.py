"""Choose the test that a question's estimand takes."""

from crsim_xval.contrasts.risk_pair import SharedRisks
from crsim_xval.data.containers import Data
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.bootstrap_test import Parametric
from crsim_xval.inference.limits_test import LimitsTest
from crsim_xval.inference.question import Question


def prepare(
    data: Data, question: Question, shared: SharedRisks | None = None
) -> Analysis:
    """Hold the question against the data. Pairs of one cohort can pass one `shared`."""
    return (LimitsTest if question.is_by_limits else Parametric)(data, question, shared)
