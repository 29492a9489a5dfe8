"""Read subject-level data."""

from typing import Any

import numpy as np
import pandas as pd

from crsim_xval.data.containers import Data, Sample, cut_at, from_samples
from crsim_xval.errors import InputError


def load(
    source: Any,
    *,
    time: str | None = None,
    status: str | None = None,
    group: str | None = None,
    entry: str | None = None,
    censored: Any = None,
    uncensored: bool = False,
    compare: Any = None,
    horizon: float | None = None,
) -> Data:
    """Read a clean CSV file, a DataFrame or a dict of arrays."""
    in_memory = isinstance(source, pd.DataFrame | dict)
    frame = pd.DataFrame(source) if in_memory else pd.read_csv(source)
    exits = frame[time or "time"].to_numpy(float)
    entries = np.zeros(len(frame))
    if (entry or "entry") in frame:
        entries = frame[entry or "entry"].to_numpy(float)
    labels = frame[status or "status"].astype(str)
    arms = frame[group or "group"].astype(str)
    codes = ["0", "cens", "censor", "censored"] if censored is None else censored
    is_censored = labels.isin([str(code) for code in np.atleast_1d(codes)])
    if not (uncensored or is_censored.any()):
        raise InputError("No status means censored. Give --censored or --uncensored.")
    causes = sorted(set(labels[~is_censored]))
    statuses = pd.Index(causes).get_indexer(labels) + 1
    groups = [str(name) for name in compare or sorted(set(arms))]
    if len(groups) != 2:
        raise InputError("Choose two groups with --compare.")
    members = [(arms == name).to_numpy() for name in groups]
    samples = [Sample(entries[rows], exits[rows], statuses[rows]) for rows in members]
    return cut_at(from_samples(samples, groups, causes), horizon)
