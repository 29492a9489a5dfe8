"""Subject-level data as a frame, in a layout that `load` reads back."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from crsim_xval._arguments import one_of
from crsim_xval.data.containers import Data, subjects_of
from crsim_xval.data.labels import key


def to_frame(data: Data, layout: str) -> pd.DataFrame:
    """Return one row a subject, the first group first."""
    is_etm = one_of(layout, "layout", ("time", "etm")) == "etm"
    samples = subjects_of(data, "A frame of subjects")
    entries = np.concatenate([sample.entry for sample in samples])
    exits = np.concatenate([sample.exit for sample in samples])
    codes = np.concatenate([sample.status for sample in samples])

    # As a category, the censoring code stays known even if no one is censored.
    censored = _unused("cens" if is_etm else "censored", data.causes)
    status = pd.Categorical.from_codes(codes, [censored, *data.causes])
    group = pd.Categorical.from_codes(np.repeat([0, 1], data.n), data.groups)
    times = {"time": exits}
    if entries.any():
        times = {"entry": entries, "exit" if is_etm else "time": exits}
    if not is_etm:
        return pd.DataFrame({**times, "status": status, "group": group})
    states = {"from": _unused("0", data.causes), "to": status}
    ids = np.arange(1, len(codes) + 1)
    return pd.DataFrame({"id": ids, **states, **times, "group": group})


def _unused(name: str, causes: Sequence[str]) -> str:
    while key(name) in map(key, causes):
        name += "_"
    return name
