"""Subject-level data as a frame, in a layout that `load` reads back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crsim_xval._arguments import one_of
from crsim_xval.data.labels import key


def to_frame(
    samples: Sequence[Mapping[str, Any]],
    groups: Sequence[str],
    causes: Sequence[str],
    layout: str,
) -> pd.DataFrame:
    """Return one row a subject, the first group first, from each sample's arrays."""
    is_etm = one_of(layout, "layout", ("time", "etm")) == "etm"
    entries, exits, codes = (
        np.concatenate([sample[name] for sample in samples])
        for name in ("entry", "exit", "status")
    )
    # As a category, the censoring code stays known even if no one is censored.
    censored = _unused("cens" if is_etm else "censored", causes)
    status = pd.Categorical.from_codes(codes, [censored, *causes])
    group = pd.Categorical.from_codes(
        np.repeat([0, 1], [len(s["exit"]) for s in samples]), groups
    )
    times = {"time": exits}
    if entries.any():
        times = {"entry": entries, "exit" if is_etm else "time": exits}
    last = {"group": group}
    if samples[0]["weight"] is not None:
        last["weights"] = np.concatenate([sample["weight"] for sample in samples])
    if not is_etm:
        return pd.DataFrame({**times, "status": status, **last})
    states = {"from": _unused("0", causes), "to": status}
    ids = np.arange(1, len(codes) + 1)
    return pd.DataFrame({"id": ids, **states, **times, **last})


def _unused(name: str, causes: Sequence[str]) -> str:
    while key(name) in map(key, causes):
        name += "_"
    return name
