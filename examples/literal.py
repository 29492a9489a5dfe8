"""The paper's test in plain NumPy, as one file with all four protocol functions.

crsim-xval conform examples/literal.py
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import xlogy

UNIFORMS = ("time", "cause", "follow_up", "dropout")


def subjects(group, horizon):
    entry, exit, status = (np.array(group[key]) for key in ("entry", "exit", "status"))
    kept = entry < horizon
    status = np.where(exit > horizon, 0, status)
    return entry[kept], np.minimum(exit, horizon)[kept], status[kept]


def reverse_kaplan_meier(duration, status):
    times, probabilities, left = [], [], 1.0
    for t in np.unique(duration[(status == 0) & (duration < duration.max())]):
        censored = np.sum((duration == t) & (status == 0))
        times.append(t)
        probabilities.append(left * censored / (censored + np.sum(duration > t)))
        left -= probabilities[-1]
    return np.array([*times, duration.max()]), np.array([*probabilities, left])


class Study:
    """A case, counted up."""

    def __init__(self, case):
        variant = case["scale"], case["combine"], set(case["model"])
        if variant != ("difference", "each", {"constant"}):
            raise NotImplementedError  # reported as not checked
        self.horizon, self.k = case["horizon"] or np.inf, case["n_causes"]
        self.tests = list(zip(case["causes"], case["margins"], strict=True))
        self.samples, counts = [], []
        for group in case["groups"]:
            if "exit" in group:
                entry, exit, status = subjects(group, self.horizon)
                self.samples.append((entry, exit, status))
                events = np.bincount(status, minlength=self.k + 1)[1:]
                counts.append((len(exit), events, np.sum(exit - entry)))
            else:
                counts.append((group["n"], group["events"], group["exposure"]))
        self.n, self.events, self.exposure = map(np.array, zip(*counts, strict=True))
        self.estimates = self.events / self.exposure[:, None]
        self.censoring, self.end = self.choose_censoring(case["censoring"])
        self.laws = [self.censoring_law(group) for group in range(2)]

    def choose_censoring(self, name):
        """Return the model, and when administrative censoring would end follow-up."""
        is_censored = self.n.sum() > self.events.sum()
        end, has_one_end = self.horizon, True
        if self.samples:
            entry, exit, status = map(np.concatenate, zip(*self.samples, strict=True))
            only_last = np.all(exit[status == 0] == exit.max())
            has_one_end = only_last and not entry.any()
            if (is_censored and only_last) or end == np.inf:
                end = exit.max()
        if name == "auto" and not is_censored and self.horizon == np.inf:
            name = "none"
        elif name == "auto":
            name = "administrative" if has_one_end else "kaplan-meier"
        return name, end

    def censoring_law(self, group):
        entry, exit, status = self.samples[group] if self.samples else np.zeros((3, 1))
        rate, end = 0.0, self.end if self.censoring == "administrative" else np.inf
        if self.censoring == "exponential":
            rate = (self.n[group] - self.events[group].sum()) / self.exposure[group]
            end = self.horizon
        times, counts = np.unique(end - entry, return_counts=True)
        probabilities = counts / counts.sum()
        if self.censoring == "kaplan-meier":
            times, probabilities = reverse_kaplan_meier(exit - entry, status)
        return {"times": times, "probabilities": probabilities, "rate": rate}

    def log_likelihood(self, intensities):
        expected = intensities * self.exposure[:, None]
        return np.sum(xlogy(self.events, intensities) - expected)

    def distance(self, cause):
        return abs(self.estimates[0, cause - 1] - self.estimates[1, cause - 1])

    def null(self, cause, margin):
        if self.distance(cause) >= margin:
            return self.estimates
        fits = [self.fit_apart(cause, margin * high) for high in np.eye(2)]
        return max(fits, key=self.log_likelihood)

    def fit_apart(self, cause, shifts):
        events, exposure = self.events[:, cause - 1], self.exposure.sum()

        def score(low):
            return np.sum(events / (low + shifts)) - exposure

        least, most = 1e-15 / exposure, (events.sum() + 1) / exposure
        low = brentq(score, least, most, xtol=least) if score(least) > 0 else 0
        intensities = self.estimates.copy()
        intensities[:, cause - 1] = low + shifts
        return intensities

    def resample(self, cause, null, uniforms):
        """Run one test. Each group's uniforms have the shape (4, replicates, n)."""
        groups = list(map(simulate, null, self.laws, uniforms))
        first, second = ((s == cause).sum(axis=1) / t.sum(axis=1) for t, s in groups)
        replicates = np.abs(first - second)
        return {
            "subjects": [{"time": t[0], "status": s[0]} for t, s in groups],
            "replicates": replicates,
            "pvalue": np.mean(replicates <= self.distance(cause)),
        }


def simulate(intensities, law, uniforms):
    for_time, for_cause, for_follow_up, for_dropout = uniforms
    cumulative = np.cumsum(intensities)
    with np.errstate(divide="ignore"):
        time = -np.log(for_time) / cumulative[-1]
        dropout = -np.log(for_dropout) / law["rate"]
    cause = 1 + np.searchsorted(cumulative[:-1], for_cause * cumulative[-1])
    planned = np.searchsorted(np.cumsum(law["probabilities"])[:-1], for_follow_up)
    censoring = np.minimum(law["times"][planned], dropout)
    return np.minimum(time, censoring), np.where(time <= censoring, cause, 0)


def conclude(tests):
    return {"tests": tests, "pvalue": max(test["pvalue"] for test in tests)}


def estimate(case):
    study = Study(case)
    nulls = [study.null(cause, margin) for cause, margin in study.tests]
    return {
        "n": study.n,
        "events": study.events,
        "exposure": study.exposure,
        "parameters": study.estimates,
        "log_likelihood": study.log_likelihood(study.estimates),
        "censoring": study.censoring,
        "censoring_law": study.laws,
        "tests": [
            {
                "statistic": study.distance(cause),
                "null_parameters": null,
                "null_log_likelihood": study.log_likelihood(null),
            }
            for cause, null in zip(case["causes"], nulls, strict=True)
        ],
    }


def curves(case):
    """Leave out the variances: a missing field is reported as not checked."""
    answer = []
    for group in case["groups"]:
        entry, exit, status = subjects(group, case["horizon"] or np.inf)
        times = np.unique(exit[status > 0])[:, None]
        at_once = (entry == times) & ((entry == 0) | (entry == exit))
        at_risk = (((entry < times) | at_once) & (times <= exit)).sum(axis=1)
        every = ((exit == times) & (status > 0)).sum(axis=1)
        for cause in range(1, case["n_causes"] + 1):
            own = ((exit == times) & (status == cause)).sum(axis=1)
            surviving = np.cumprod(np.append(1, 1 - every / at_risk))[:-1]
            columns = {
                "time": times[:, 0],
                "at_risk": at_risk,
                "nelson_aalen": np.cumsum(own / at_risk),
                "aalen_johansen": np.cumsum(surviving * own / at_risk),
            }
            answer.append({name: values[own > 0] for name, values in columns.items()})
    return answer


def replay(case, draws):
    study, shape = Study(case), (4, draws["n_resamples"], -1)
    uniforms = [np.reshape([u[k] for k in UNIFORMS], shape) for u in draws["uniforms"]]
    nulls = np.array(draws["null_parameters"])[..., 0]
    pairs = zip(case["causes"], nulls, strict=True)
    return conclude([study.resample(cause, null, uniforms) for cause, null in pairs])


def bootstrap(case, n_resamples, seed):
    study, rng, tests = Study(case), np.random.default_rng(seed), []
    for cause, margin in study.tests:
        uniforms = [rng.random((4, n_resamples, n)) for n in study.n]
        tests.append(study.resample(cause, study.null(cause, margin), uniforms))
    return conclude(tests)
