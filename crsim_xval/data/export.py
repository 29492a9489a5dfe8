"""Subject-level data as a frame, in a layout that `load` reads back."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crsim_xval._arguments import one_of
from crsim_xval.data.labels import key

_RESERVED = ("id", "from", "to", "entry", "exit", "time", "status", "group", "weights")


def to_frame(data: Any, samples: Sequence[Any], layout: str) -> pd.DataFrame:
    """Return one row a subject, the first group first. Clusters are numbered."""
    is_etm = one_of(layout, "layout", ("time", "etm")) == "etm"

    def both(name: str) -> np.ndarray:
        return np.concatenate([getattr(sample, name) for sample in samples])

    # As a category, the censoring code stays known even if no one is censored.
    censored = _unused("cens" if is_etm else "censored", data.causes)
    status = pd.Categorical.from_codes(both("status"), [censored, *data.causes])
    times = {"time": both("exit")}
    if (entries := both("entry")).any():
        times = {"entry": entries, "exit" if is_etm else "time": times["time"]}
    columns: dict[str, Any] = {**times, "status": status}
    if is_etm:
        ids = np.arange(1, len(status) + 1)
        columns = {"id": ids, "from": _unused("0", data.causes), "to": status, **times}
    columns["group"] = pd.Categorical.from_codes(
        np.repeat(np.arange(len(samples)), data.n), data.groups
    )
    if data.is_weighted:
        columns["weights"] = both("weight")
    for at, covariate in enumerate(data.covariates):
        values = np.concatenate([sample.covariates[:, at] for sample in samples])
        if covariate.levels:
            values = pd.Categorical.from_codes(values.astype(int), covariate.levels)
        columns[_unused(covariate.name, _RESERVED)] = values
    if data.is_clustered:  # unless it is there as a covariate
        name = _unused(data.cluster_column or "cluster", _RESERVED)
        columns.setdefault(name, both("cluster") + 1)
    return pd.DataFrame(columns)


def _unused(name: str, taken: Iterable[str]) -> str:
    while key(name) in map(key, taken):
        name += "_"
    return name
