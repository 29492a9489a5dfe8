"""How two implementations agree, and the result of `cross_validate`."""

import platform
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from crsim_xval._results import Result
from crsim_xval._text import Block, Table, listing, number
from crsim_xval._version import __version__
from crsim_xval.errors import MissingDependencyError
from crsim_xval.estimands import find
from crsim_xval.estimands.base import ByBootstrap
from crsim_xval.messages.doors import spell, spell_command
from crsim_xval.xval.calls import Calls
from crsim_xval.xval.checks.pvalues import PValues
from crsim_xval.xval.differences import EFFECTS
from crsim_xval.xval.protocol import Implementation
from crsim_xval.xval.rules import Check, nothing_compared, severity
from crsim_xval.xval.tolerances import FALSE_ALARM

if TYPE_CHECKING:
    import pandas as pd

_MOST_FAILURES_SHOWN = 12
_EFFECT = {
    "decision": "a decision differs",
    "p-value": "a p-value differs, but no decision",
    "none": "no p-value or decision is seen to differ",
    None: "no p-value was compared",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Agreement(Result):
    """How another implementation compares with ours.

    Attributes
    ----------
    agree : bool
        Whether some comparison was made, and every check that was made passed.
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

    @property
    def comparisons(self) -> int:
        """The number of checks that compare the two sides."""
        return sum(check.compares for check in self.checks)

    @property
    def other(self) -> str:
        return "the R reference" if self.against == "r" else self.against

    def summary(self) -> "pd.DataFrame":
        """Return one row a check."""
        import pandas as pd

        frame = pd.DataFrame(map(asdict, self.checks)).set_index("name")
        return frame if frame["case"].any() else frame.drop(columns="case")

    def _around(self, tables: Sequence[Block], caveat: str = "") -> list[Block]:
        """Put the verdict and the failures before `tables`, and the omissions after."""
        versions = ", ".join(f"{name} {v}" for name, v in self.versions.items())
        chance = (
            f"Seed {self.seed}. Chance alone fails at most 1 run in "
            f"{1 / self.false_alarm_rate:,.0f}."
        )
        bridge = f" R ran through {self.bridge}." if self.bridge else ""
        return [
            f"{self._verdict()} {caveat * self.agree}".rstrip(),
            *self._failures(),
            *tables,
            *(f"Not checked: {line}." for line in self.not_checked),
            f"{chance * self._is_random()}{bridge} Versions: {versions}.".lstrip(),
        ]

    def _is_random(self) -> bool:
        return True

    def _verdict(self) -> str:
        both = f"crsim-xval and {self.other}"
        if self.agree:
            return f"{both} agree on all {self.comparisons:,} comparisons made."
        errors = {check.name for check in self.checks if check.call_failed}
        names = {check.name for check in self.checks} - errors
        failed = {check.name for check in self.checks if not check.passed} - errors
        said = []
        if failed == {nothing_compared().name}:
            said.append(f"Nothing could be compared with {self.other}.")
        elif failed:
            worst = max((check.effect for check in self.checks), key=EFFECTS.index)
            said.append(f"{both} DISAGREE on {len(failed)} of {len(names)} quantities.")
            said += [f"Where they do, {_EFFECT[worst]}."] if worst else []
        if errors:
            said += [f"{self.other} FAILED with an error in {listing(sorted(errors))}."]
        return " ".join(said)

    def _failures(self) -> list[str]:
        """Describe each quantity's worst failure, the worst of all first."""
        lines: dict[str, str] = {}
        for check in sorted(self.checks, key=severity, reverse=True):
            if not check.passed:
                place = f"in {check.case}, " * bool(check.case)
                is_graded = check.case and check.tolerance
                effect = f" In that case {_EFFECT[check.effect]}." if is_graded else ""
                line = f"Failed {check.name}: {place}{check.detail}{effect}"
                lines.setdefault(check.name, line)
        shown = list(lines.values())
        if len(shown) > _MOST_FAILURES_SHOWN:
            shown[_MOST_FAILURES_SHOWN:] = ["The JSON's `checks` has the others."]
        return shown


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CrossValidation(Agreement):
    """What `cross_validate` found.

    Attributes
    ----------
    decision_confirmed : bool
        Whether their p-value lies on the result's side of alpha, by more than its own
        uncertainty. Near alpha, two right implementations may not confirm each other.
    pvalues, overall
        Each test's p-values side by side, and the overall ones; or none, if they gave
        none.
    """

    decision_confirmed: bool
    pvalues: tuple[PValues, ...]
    overall: PValues | None

    def _is_random(self) -> bool:
        model = self.settings["model"]
        models = [model] if isinstance(model, str) else model.values()
        return isinstance(find(self.settings["scale"], models), ByBootstrap)

    def assurance(self) -> str:
        """Say whether the decision is confirmed, and what error could have passed."""
        if self.overall is None:
            if any(check.name == "margins.smallest" for check in self.checks):
                return "That includes the smallest margins."
            slow = any("too slow" in line for line in self.not_checked)
            why = " at this size" * slow
            return f"No p-value was compared{why}, so the decision is not confirmed."
        *_, theirs, _, passing = self.overall.cells()
        evidence = "p < 0.001" if float(theirs) < 0.001 else f"p = {theirs}"
        own = f"{self.other if self.against != 'r' else 'R'}'s own p-value ({evidence})"
        low, high = self.overall.passing
        caught = f"Ours would have been caught as wrong outside {passing}."
        if high - low < 1e-4:
            caught = "An error of 0.0001 or more in ours would have been caught."
        if self.decision_confirmed:
            return f"{own} confirms the decision. {caught}"
        more = f" More {spell('effort')} may settle it." * (self.overall.exact is None)
        return f"{own} does not confirm the decision. {caught}{more}"

    def blocks(self) -> list[Block]:
        tables = [
            Table([heading, "difference", "tolerance", "result"], rows)
            for heading, compares in (("comparison", True), ("of one side", False))
            if (rows := [_cells(c) for c in self.checks if c.compares == compares])
        ]
        pairs = [*self.pvalues]
        is_new = self.overall not in pairs and len(pairs) != 1
        pairs += [self.overall] if self.overall and is_new else []
        if pairs:
            header = ["p-value", "ours", "theirs", "their resamples", "ours would pass"]
            tables.append(Table(header, [pair.cells() for pair in pairs]))
        return self._around(tables, self.assurance())


def not_done_because(reason: object) -> MissingDependencyError:
    return MissingDependencyError(
        f"The comparison was not done: {reason}. That is neither agreement nor "
        "disagreement."
    )


def verdict_on(
    checks: Sequence[Check], other: Implementation, calls: Iterable[Calls]
) -> dict[str, Any]:
    """Return the fields of an `Agreement` that follow from its checks.

    After a crash there is no verdict, unless something that was compared differs.
    """
    failed = [check for check in checks if not check.passed]
    not_done = [reason for made in calls for reason in made.not_done]
    if not_done and not failed:
        doctor = spell_command("doctor")
        raise not_done_because(f"R stopped {not_done[0]}; try {doctor}")
    if not any(check.compares for check in checks):
        checks = failed = [*failed, nothing_compared()]
    ours = {"crsim-xval": __version__, "Python": platform.python_version()}
    ours |= {name: version(name) for name in ("numpy", "scipy", "lifelines")}
    return {
        "agree": not failed,
        "against": other.name,
        "bridge": other.bridge,
        "versions": {**ours, **other.versions},
        "checks": tuple(checks),
    }


def _cells(check: Check) -> list[str]:
    figures = (number(value, 2) for value in (check.difference, check.tolerance))
    return [check.name, *figures, "ok" if check.passed else "FAILED"]
