"""Subject-level data as a frame, in a layout that `load` reads back."""

import numpy as np
import pandas as pd

from crsim_xval._arguments import one_of
from crsim_xval.data.containers import Data, subjects_of

LAYOUTS = ("time", "etm")


def to_frame(data: Data, layout: str) -> pd.DataFrame:
    """Return one row a subject, the first group first."""
    one_of(layout, "layout", LAYOUTS)
    samples = subjects_of(data, "A frame of subjects")
    entry, leave, status = (
        np.concatenate([getattr(sample, field) for sample in samples])
        for field in ("entry", "exit", "status")
    )
    group = np.repeat(np.array(data.groups, dtype=object), data.n)
    if layout == "time":
        times = {"entry": entry, "time": leave} if entry.any() else {"time": leave}
        labels = np.array(["censored", *data.causes], dtype=object)
        return pd.DataFrame({**times, "status": labels[status], "group": group})
    times = {"entry": entry, "exit": leave} if entry.any() else {"time": leave}
    labels = np.array(["cens", *data.causes], dtype=object)
    states = {"from": "0", "to": labels[status]}
    ids = np.arange(1, len(status) + 1)
    return pd.DataFrame({"id": ids, **states, **times, "group": group})
