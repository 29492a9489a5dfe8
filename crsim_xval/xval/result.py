"""The results of `cross_validate` and `conform`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from crsim_xval._results import Result
from crsim_xval._text import Block, Table, number
from crsim_xval.xval.checks import Check, name_by_reason
from crsim_xval.xval.tolerances import FALSE_ALARM

if TYPE_CHECKING:
    import pandas as pd

_MOST_FAILURES_SHOWN = 12


@dataclass(frozen=True)
class PValues:
    """One test's p-value on each side, from independent random streams."""

    test: str
    ours: float
    theirs: float
    their_resamples: int


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Agreement(Result):
    """How another implementation compares with ours.

    Attributes
    ----------
    agree : bool
        Whether some check was made, and every check that was made passed.
    against : str
        The other implementation.
    bridge : {"rpy2", "Rscript", None}
        How R was reached.
    versions : dict
        Of Python, R and each package, by name.
    checks : tuple
        Each with its `name`, `difference`, `tolerance`, `passed` and `detail`.
    not_checked : tuple of str
        What was left out, and why.
    false_alarm_rate : float
        At most this share of runs fails two correct implementations, by chance.
    """

    agree: bool
    against: str
    bridge: str | None
    versions: Mapping[str, str]
    checks: tuple[Check, ...]
    not_checked: tuple[str, ...]
    false_alarm_rate: float = FALSE_ALARM

    def summary(self) -> "pd.DataFrame":
        """Return one row a check."""
        import pandas as pd

        frame = pd.DataFrame(map(asdict, self.checks)).set_index("name")
        return frame if frame["case"].any() else frame.drop(columns="case")

    def _around(self, tables: Sequence[Block]) -> list[Block]:
        """Put the verdict before `tables`, and the failures and caveats after."""
        failed = sum(not check.passed for check in self.checks)
        other = "the R reference" if self.against == "r" else self.against
        verdict = (
            f"crsim-xval and {other} agree on all {len(self.checks):,} checks made."
            if self.agree
            else f"crsim-xval and {other} DISAGREE on {failed:,} of "
            f"{len(self.checks):,} checks."
        )
        versions = ", ".join(f"{name} {v}" for name, v in self.versions.items())
        bridge = f" R ran through {self.bridge}." if self.bridge else ""
        return [
            verdict,
            *tables,
            *self._failures(),
            *self._omissions(),
            f"Seed {self.seed}. Chance alone fails at most 1 run in "
            f"{1 / self.false_alarm_rate:,.0f}.{bridge} Versions: {versions}.",
        ]

    def _failures(self) -> list[str]:
        """Describe each check's first failure; one error may fail a whole family."""
        first: dict[str, str | None] = {}
        for check in self.checks:
            first.setdefault(check.name, None)
            if not check.passed and first[check.name] is None:
                first[check.name] = (
                    f"in {check.case}, " * bool(check.case) + check.detail
                )
        lines = [f"Failed {line}" for line in name_by_reason(first)]
        if len(lines) > _MOST_FAILURES_SHOWN:
            lines[_MOST_FAILURES_SHOWN:] = [
                "The other failures are in `checks` (--json)."
            ]
        return lines

    def _omissions(self) -> list[Block]:
        return [f"Not checked: {line}." for line in self.not_checked]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CrossValidation(Agreement):
    """What `cross_validate` found. `pvalues` sets each test's side by side."""

    pvalues: tuple[PValues, ...]

    def blocks(self) -> list[Block]:
        rows = [
            [c.name, number(c.difference, 2), number(c.tolerance, 2), _mark(c.passed)]
            for c in self.checks
        ]
        tables = [Table(["check", "difference", "tolerance", "result"], rows)]
        if self.pvalues:
            rows = [
                [p.test, f"{p.ours:.4f}", f"{p.theirs:.4f}", f"{p.their_resamples:,}"]
                for p in self.pvalues
            ]
            tables.append(Table(["p-value", "ours", "theirs", "their resamples"], rows))
        return self._around(tables)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Conformance(Agreement):
    """What `conform` found. Each check names its `case`."""

    cases: tuple[str, ...]

    def blocks(self) -> list[Block]:
        rows = []
        for case in self.cases:
            passed = [check.passed for check in self.checks if check.case == case]
            result = _mark(all(passed)) if passed else "not checked"
            rows.append([case, str(len(passed)), str(passed.count(False)), result])
        return self._around([Table(["case", "checks", "failed", "result"], rows)])


def _mark(passed: bool) -> str:
    return "ok" if passed else "FAILED"
