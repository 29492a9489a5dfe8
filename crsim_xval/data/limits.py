"""How much the package accepts. docs/data.md lists these."""

MAX_ROWS = 50_000_000
MAX_BYTES = 2**31  # of a file, after decompression
MAX_CAUSES = 50
MAX_SUBJECTS = 10**12  # in a group given as counts
