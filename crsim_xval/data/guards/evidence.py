"""What the guards share: the unused columns, and how likely a pattern is."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.dates import DATE_TEXT
from crsim_xval.data.limits import FIRST_ROWS
from crsim_xval.data.subjects import subject_codes
from crsim_xval.data.table import Column

UNLIKELY, CERTAIN = 1e-3, 1e-6  # chances of a pattern among independent subjects
FEWEST = 8  # subjects in which to see a pattern
_ID_NAME = re.compile(
    r"p?id|patient|subject|(pt|pat|patient|u?subj|subject|person|participant)(id|n[or])"
)


@dataclass(frozen=True)
class Unused:
    """The first rows of an unused column, as codes and as numbers."""

    column: Column

    @property
    def name(self) -> str:
        return self.column.plain_name

    @cached_property
    def head(self) -> pd.Series:
        return self.column.values.iloc[:FIRST_ROWS]

    @cached_property
    def codes(self) -> Ints:
        return subject_codes(Column("", self.head))

    @cached_property
    def levels(self) -> int:
        return int(self.codes.max(initial=-1)) + 1

    @cached_property
    def numbers(self) -> Floats | None:
        """The values, with NaN for missing ones, or None if some are no numbers."""
        if self.head.dtype.kind in "iuf":
            return np.asarray(self.head.to_numpy(float, na_value=np.nan))
        texts = self.head.astype(str).where(self.codes >= 0, "nan")
        try:
            return np.array([float(text.replace(",", ".")) for text in texts])
        except ValueError:
            return None

    @cached_property
    def is_whole(self) -> bool:
        if self.numbers is None:
            return False
        return np.array_equal(self.numbers, np.rint(self.numbers), equal_nan=True)

    @cached_property
    def is_text(self) -> bool:
        if self.numbers is not None or self.head.dtype.kind in "Mm":
            return False
        firsts = self.head[self.codes >= 0].iloc[:20]
        return not all(DATE_TEXT.fullmatch(str(value).strip()) for value in firsts)

    @property
    def is_named_id(self) -> bool:
        return bool(_ID_NAME.fullmatch(re.sub(r"[\W_]", "", self.column.name.lower())))

    def among(self, rows: Bools) -> Ints:
        """Return those of `rows` that the first rows cover."""
        return np.flatnonzero(rows[: len(self.head)])


def combinations(*columns: np.ndarray) -> Ints:
    """Number the combinations of values as they appear."""
    codes: Ints = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        own, distinct = pd.factorize(column, use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return codes


def collision(values: Ints) -> float:
    """Return the chance that two rows have the same value."""
    sizes, n = np.bincount(combinations(values)), len(values)
    return float(np.sum(sizes * (sizes - 1.0)) / max(n * (n - 1.0), 1))


def agree(
    sets: Ints, values: Ints, chance: float = UNLIKELY, slack: float = 0.1
) -> bool:
    """Tell whether the rows of a set share their value far more than others do.

    They may differ `slack` times as often as others.
    """
    firsts = np.unique(sets, return_index=True)[1]
    repeats = len(sets) - len(firsts)
    differing = np.count_nonzero(values != values[firsts[sets]])
    alike = collision(values)
    if not repeats or differing > slack * repeats * (1 - alike):
        return False
    return tail(int(repeats - differing), repeats, alike) < chance


def chained(subjects: Ints, start: Floats, end: Floats) -> bool:
    """Tell whether a subject's later rows start where another of its rows ends."""
    later = len(subjects) - len(np.unique(subjects))
    times = combinations(np.tile(subjects, 2), np.append(start, end))
    starts, ends = np.split(times, 2)
    linked = np.unique(starts[(start < end) & np.isin(starts, ends)])
    return later >= 2 and len(linked) >= 0.9 * later


def tail(hits: int, trials: int, chance: float) -> float:
    """Return the binomial chance of at least `hits`."""
    from scipy.special import bdtrc

    return float(bdtrc(hits - 1, trials, chance))
