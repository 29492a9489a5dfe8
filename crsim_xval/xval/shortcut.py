"""Hold the sampler that counts in cells of time to the one that draws subjects.

Only subjects can be replayed in R, and R is too slow to draw many of its own. Our
subjects, which the replay has tied to R's, stand in for them here.
"""

from collections.abc import Iterator

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.inference.bootstrap import Hypothesis, count_as_small
from crsim_xval.xval import tolerances
from crsim_xval.xval.answers import Gap, within
from crsim_xval.xval.decisions import our_tests
from crsim_xval.xval.python import UNIFORMS
from crsim_xval.xval.resampling import distribution_gap
from crsim_xval.xval.tolerances import PValue
from crsim_xval.xval.trial import Trial

_SUBJECTS_AT_ONCE = 50_000


def by_subjects(trial: Trial) -> Iterator[Gap]:
    work = trial.n_subjects * sum(len(h.causes) for h in trial.hypotheses)
    limit, least = tolerances.MOST_LITERAL_SUBJECTS, tolerances.LEAST_RESAMPLES
    trial.afford(least * work, limit)
    most = min(trial.n_resamples, tolerances.MOST_RESAMPLES)
    count = min(most, int(limit * trial.effort / work))
    rng, risk = np.random.default_rng(trial.their_seed("subjects")), trial.risk()
    tests = zip(trial.labels, trial.hypotheses, our_tests(trial), strict=True)
    for label, hypothesis, stated in tests:
        ours = trial.bootstrap(hypothesis, trial.n_resamples, trial.seed)
        assert ours.replicates is not None
        literal = _replicates(trial, hypothesis, count, rng)
        label += f", {count:,} resamples of subjects"
        yield distribution_gap(ours.replicates, literal, risk, label)
        known = PValue(count_as_small(literal, hypothesis.observed) / count, count)
        limits = tolerances.passing(stated, known, risk)
        yield within(stated.value, known.value, limits, f"{label}, p-value")


def _replicates(
    trial: Trial, hypothesis: Hypothesis, count: int, rng: np.random.Generator
) -> Floats:
    model, sizes = hypothesis.distance.model, trial.analysis.data.n

    def estimates(group: int, size: int) -> Floats:
        uniforms = 1 - rng.random((len(UNIFORMS), size, sizes[group]))
        subjects = model.subjects(group, hypothesis.null[group], uniforms)
        return model.refit(group, *subjects, hypothesis.causes)

    batch = max(1, _SUBJECTS_AT_ONCE // trial.n_subjects)
    batches = (min(batch, count - done) for done in range(0, count, batch))
    pairs = (np.stack([estimates(0, b), estimates(1, b)], axis=1) for b in batches)
    return np.concatenate([hypothesis.statistic(pair) for pair in pairs])
