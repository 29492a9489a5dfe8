"""Hold the sampler that counts in cells of time to the one that draws subjects.

Only subjects can be replayed in R, and R is too slow to draw many of its own. Our
subjects, which the replay has tied to R's, stand in for them here.
"""

from collections.abc import Iterator

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.inference.bootstrap import Hypothesis, count_as_small
from crsim_xval.xval import tolerances
from crsim_xval.xval.checks.pvalues import our_tests
from crsim_xval.xval.checks.resampling import distribution_gap
from crsim_xval.xval.differences import Gap
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.python import UNIFORMS
from crsim_xval.xval.tolerances import PValue

_SUBJECTS_AT_ONCE = 50_000


def by_subjects(run: PairedRun) -> Iterator[Gap]:
    """Ours may count in cells of time; theirs, here, is our draw of subjects."""
    work = run.n_subjects * sum(len(h.causes) for h in run.hypotheses)
    limit, least = tolerances.MOST_LITERAL_SUBJECTS, tolerances.LEAST_RESAMPLES
    run.afford(least * work, limit)
    most = min(run.n_resamples, tolerances.MOST_RESAMPLES)
    count = min(most, int(limit * run.effort / work))
    rng, risk = np.random.default_rng(run.their_seed("subjects")), run.risk()
    tests = zip(run.labels, run.hypotheses, our_tests(run), strict=True)
    for label, hypothesis, stated in tests:
        ours = run.bootstrap(hypothesis, run.n_resamples, run.seed)
        assert ours.replicates is not None
        literal = _replicates(run, hypothesis, count, rng)
        label += f", {count:,} resamples of subjects"
        yield distribution_gap(ours.replicates, literal, risk, label)
        known = PValue(count_as_small(literal, hypothesis.observed) / count, count)
        if run.question.combine == "each" or run.question.any_event is None:
            yield run.compare_pvalues(stated, known, f"{label}, p-value")


def _replicates(
    run: PairedRun, hypothesis: Hypothesis, count: int, rng: np.random.Generator
) -> Floats:
    model, sizes = hypothesis.distance.model, run.analysis.data.n

    def estimates(group: int, size: int) -> Floats:
        uniforms = 1 - rng.random((len(UNIFORMS), size, sizes[group]))
        subjects = model.subjects(group, hypothesis.null[group], uniforms)
        return model.refit(group, *subjects, hypothesis.causes)

    batch = max(1, _SUBJECTS_AT_ONCE // run.n_subjects)
    batches = (min(batch, count - done) for done in range(0, count, batch))
    pairs = (np.stack([estimates(0, b), estimates(1, b)], axis=1) for b in batches)
    return np.concatenate([hypothesis.statistic(pair) for pair in pairs])
