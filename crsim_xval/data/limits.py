"""How much the package accepts. docs/data.md lists these."""

from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

MAX_ROWS = 50_000_000
MAX_BYTES = 2**31  # of a file, after decompression
MAX_LINE = 2_000_000  # characters in the header of a text file
MAX_CAUSES = 50
MAX_LABELS = 10_000  # different values in a status or group column
MAX_LEVELS = 200  # of a covariate
MAX_SUBJECTS = 10**12  # in a group given as counts
# The guards on a table's shape look at this much of the columns that are not used.
FIRST_ROWS = 10_000
MAX_UNUSED = 100

_REMEDY = "Save only the rows and columns needed, or give counts."


def check_rows(rows: int) -> None:
    """Refuse a table that is too long."""
    if rows > MAX_ROWS:
        raise InputError(f"The data exceed the limit of {MAX_ROWS:,} rows. {_REMEDY}")


def check_labels(column: str, count: int, option: str, limit: int = MAX_LABELS) -> None:
    """Refuse a column that is too varied to hold names."""
    if count > limit:
        raise InputError(
            f"Column {column!r} has {count:,} or more different values, and the limit "
            f"is {limit:,}. It is probably the wrong column: choose another with "
            f"{spell(option)}, or pool the rare values."
        )


def check_line(length: int) -> None:
    """Refuse a line that is too long to search for column names."""
    if length > MAX_LINE:
        raise InputError(
            f"A line exceeds the limit of {MAX_LINE:,} characters. {_REMEDY}"
        )


def check_bytes(size: int) -> None:
    """Refuse a file that is too large."""
    if size > MAX_BYTES:
        raise InputError(
            f"Uncompressed, the data exceed the limit of {MAX_BYTES:,} bytes. {_REMEDY}"
        )
