"""Rename or reorder the groups and causes of finished data."""

from dataclasses import replace
from typing import Any

import numpy as np

from crsim_xval.data.containers import Data
from crsim_xval.data.groups import choose_groups
from crsim_xval.data.labels import labels_of
from crsim_xval.data.options import Options
from crsim_xval.data.table import Table
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell


def relabelled(data: Data, **keywords: Any) -> Data:
    """Apply `cause_names`, `group_names` and `compare`, as `load` would."""
    options = Options(**keywords)
    groups, causes = labels_of(data.groups), labels_of(data.causes)
    table = Table({"group": groups.column})
    groups = groups.renamed(table, options, "group_names")
    if len(groups.names) < 2:
        raise InputError(f"{spell('group_names')} would merge the only two groups.")
    chosen = list(groups.codes)
    if options.compare is not None or options.group_names:
        chosen = choose_groups(table, groups, options.compare)
    order = np.argsort(groups.among(chosen))
    names, places = list(data.causes), causes.codes
    if options.cause_names:
        names, places = causes.renamed(table, options, "cause_names").in_order()
    recode = np.append(0, places + 1)

    def apply(data: Data) -> Data:
        samples = [replace(s, status=recode[s.status]) for s in data.samples or ()]
        return replace(
            data,
            groups=tuple(groups.names[index] for index in chosen),
            causes=tuple(names),
            n=data.n[order],
            events=data.events[order] @ np.eye(len(names), dtype=int)[places],
            exposure=data.exposure[order],
            samples=tuple(samples[at] for at in order) if samples else None,
            uncut=data.uncut and apply(data.uncut),
            notes=(*data.notes, *table.notes),
            is_ordered=data.is_ordered or options.compare is not None,
        )

    return apply(data)
