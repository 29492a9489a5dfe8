import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def asked():
    return {"scale": "risk", "horizon": 2, "compare": ["b", "a"], "time_unit": "years"}


@pytest.fixture(scope="session")
def trial():
    """Two causes and no dropout, so that a risk is a plain share of a group."""
    rng, n = np.random.default_rng(5), 400
    time = (rng.exponential(2, n) + 0.01).round(2)
    status = np.where(time > 3, "censored", rng.choice(["x", "y"], n))
    columns = {"time": time.clip(max=3), "status": status, "group": ["a", "b"] * 200}
    more = {"age": rng.normal(60, 9, n), "w": rng.uniform(1, 2, n)}
    return pd.DataFrame(columns | more | {"centre": rng.integers(30, size=n)})
