"""Cumulative incidences from SciPy's Kaplan-Meier estimator."""

import numpy as np
from scipy.stats import CensoredData, ecdf


def curves(case):
    if any(any(group["entry"]) for group in case["groups"]):
        raise NotImplementedError  # SciPy has no delayed entry
    horizon, answer = case["horizon"] or np.inf, []
    for group in case["groups"]:
        time = np.minimum(group["exit"], horizon)
        status = np.where(time < group["exit"], 0, group["status"])
        any_event = ecdf(CensoredData.right_censored(time, status == 0)).cdf
        steps = np.diff(any_event.probabilities, prepend=0)
        place = np.searchsorted(any_event.quantiles, time)
        events = np.bincount(place, status > 0)
        for cause in range(1, case["n_causes"] + 1):
            # Each step of the all-cause curve is shared among the events at its time.
            own = np.bincount(place, status == cause)
            seen = own > 0
            incidence = np.cumsum(steps[seen] * own[seen] / events[seen])
            answer.append(
                {"time": any_event.quantiles[seen], "aalen_johansen": incidence}
            )
    return answer
