import numpy as np
import pytest

from crsim_xval.data.containers import Sample, from_samples


@pytest.fixture(scope="session")
def study():
    """Draw two groups: study(n, wait), where wait maps unit exponentials to times."""

    def draw(n, wait=lambda e: 10 * e, *, record=np.asarray, end=np.inf, causes=1):
        rng = np.random.default_rng(2022)
        samples = []
        for _ in range(2):
            time = wait(rng.exponential(size=n))
            status = rng.integers(1, causes + 1, n) * (time <= end)
            samples.append(Sample(np.zeros(n), record(np.minimum(time, end)), status))
        return from_samples(samples, "AB", [str(j + 1) for j in range(causes)])

    return draw
