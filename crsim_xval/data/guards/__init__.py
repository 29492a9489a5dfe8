"""Notice, from a table's contents, that its rows may not be what they are read as.

Each guard asks for a pattern that ordinary covariates show only by a small chance.
"""

from crsim_xval._arrays import Bools
from crsim_xval.data.guards.evidence import Unused
from crsim_xval.data.guards.intervals import guard_intervals
from crsim_xval.data.guards.meanings import guard_causes, guard_counts, guard_units
from crsim_xval.data.guards.repeats import guard_copies, guard_ids
from crsim_xval.data.options import Options
from crsim_xval.data.subjects import Records
from crsim_xval.data.table import Table


def guard(table: Table, records: Records, rows: Bools, options: Options) -> None:
    """Refuse or doubt what the options leave unexplained."""
    unused = [Unused(column) for column in table.unused]
    guard_units(table, rows, unused)
    guard_causes(table, records, rows, unused)
    if "entry" not in table.columns and options.entry is None:
        guard_intervals(table, records, rows, unused)
    if table.columns.keys() & {"id", "frequency"}:
        return
    if not guard_ids(table, records, rows, unused):
        guard_copies(table, records, rows)
    if "weights" not in table.columns:
        guard_counts(table, records, rows, unused)
