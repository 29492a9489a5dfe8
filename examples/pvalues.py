"""A function that gives only p-values, and the few lines that make it a plugin.

crsim-xval conform examples/pvalues.py
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import xlogy


def my_pvalue(groups, cause, margin, horizon, n_resamples, rng):
    """The paper's test of one cause, with everyone followed to the horizon."""
    if not horizon or any("exit" not in g or any(g["entry"]) for g in groups):
        raise NotImplementedError  # reported as not checked
    time = np.array([sum(g["exit"]) for g in groups])
    own = np.array([g["status"].count(cause) for g in groups])
    rivals = (np.array([np.count_nonzero(g["status"]) for g in groups]) - own) / time
    observed = np.ptp(own / time)

    def misfit(rates):
        return np.sum(rates * time - xlogy(own, rates))

    def fit(gap):
        bounds, close = (0, max(own / time)), {"xatol": 1e-10}
        low = minimize_scalar(lambda x: misfit(x + gap), bounds=bounds, options=close)
        return low.x + gap

    def resample(group, rate, rival):
        shape, total = (n_resamples, len(group["exit"])), max(rate + rival, 1e-300)
        wait = rng.exponential(1 / total, shape)
        seen = (wait <= horizon) & (rng.random(shape) < rate / total)
        return seen.sum(axis=1) / np.minimum(wait, horizon).sum(axis=1)

    at_margin = min(map(fit, margin * np.eye(2)), key=misfit)
    null = at_margin if observed < margin else own / time
    first, second = map(resample, groups, null, rivals)
    return np.mean(abs(first - second) <= observed)


crsim_xval_options = ["prepared"]


def bootstrap(case, n_resamples, seed):
    kind = {case["scale"], case["combine"], case["censoring"], *case["model"]}
    if kind != {"difference", "each", "administrative", "constant"}:
        return None  # reported as not checked
    rest = case["horizon"], n_resamples, np.random.default_rng(seed)
    tests = zip(case["causes"], case["margins"], strict=True)
    return [my_pvalue(case["groups"], *test, *rest) for test in tests]
