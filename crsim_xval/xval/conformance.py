"""Hold an implementation to the checks on a suite of cases, and grade what differs."""

import json
import os
import statistics
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from crsim_xval._arguments import (
    Seed,
    one_of,
    positive_number,
    resolve_seed,
    whole_number,
)
from crsim_xval._files import atomic_path
from crsim_xval._text import Block, Table, number
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import Blank, spell
from crsim_xval.xval import tolerances
from crsim_xval.xval.calls import time_limit_in
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.plugins import find_implementation
from crsim_xval.xval.protocol import SHAPE_VARIABLE
from crsim_xval.xval.result import Agreement, verdict_on
from crsim_xval.xval.rules import Check, protocol_rules, run_rules, severity
from crsim_xval.xval.sharp_cases import SHARP_CASES
from crsim_xval.xval.suite import ALL_CASES, RISK_CASES, SUITE_RESAMPLES, suite_run
from crsim_xval.xval.tolerances import PValue

_QUIET_SECONDS = 2
_HEADER = ("quantity", "worst case", "difference", "tolerance", "median", "failed")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Conformance(Agreement):
    """What `conform` found. Each check names its `case`.

    Attributes
    ----------
    cases : tuple of str
        Those that were put to the implementation.
    passing : pair or None
        The range in which their p-value passes, in a sharp case, where ours is 0.05:
        how large an error could go unseen. None if no sharp case was compared.
    saved : tuple of str
        The files written for the cases that failed.
    """

    cases: tuple[str, ...]
    passing: tuple[float, float] | None
    saved: tuple[str, ...]

    def blocks(self) -> list[Block]:
        by_name: dict[str, list[Check]] = {}
        for check in sorted(self.checks, key=severity, reverse=True):
            by_name.setdefault(check.name, []).append(check)
        rows = [_cells(checks) for checks in by_name.values() if checks[0].case]
        blocks = self._around([Table(_HEADER, rows, 2)] * bool(rows), self._assurance())
        failed = [c[0].case for c in by_name.values() if c[0].case and not c[0].passed]
        if self.saved:
            folder = Path(self.saved[0]).parent
            blocks.append(f"Each case that failed is in {folder}, as CSV and JSON.")
        elif failed:
            again = spell(case=failed[0], rng=self.seed, save=Blank("FOLDER"))
            blocks.append(
                f"To repeat a case, and keep its data: {again}. To allow for an "
                f"optimiser's last digits, give {spell('tolerance')}."
            )
        return blocks

    def _assurance(self) -> str:
        """Say how large an error could have passed."""
        names = {check.name for check in self.checks}
        if self.passing and "bootstrap.global_pvalue" in names:
            return (
                "Where our p-value is 0.05, theirs would pass from {:.3f} to {:.3f}; "
                "more resamples narrow that.".format(*self.passing)
            )
        if self.passing:
            return (
                "Only decisions were compared, at p-values near 0.02 and 0.1. An error "
                "that moves neither across 0.05 would pass."
            )
        if any("pvalue" in name or name.startswith("decisions") for name in names):
            return (
                "No p-value of a sharp case was compared, so a wrong null could pass. "
                f"With {SHAPE_VARIABLE}, those cases are made to fit."
            )
        return "No p-value was compared."


def _cells(checks: Sequence[Check]) -> list[str]:
    worst, failed = checks[0], sum(not check.passed for check in checks)
    median = statistics.median(check.difference for check in checks)
    figures = [
        number(value, 2) for value in (worst.difference, worst.tolerance, median)
    ]
    return [
        *(worst.name, str(worst.case) if worst.difference else ""),
        *(["error", "", ""] if worst.call_failed else figures),
        f"{failed} of {len(checks)}",
    ]


def conform(
    implementation: object,
    *,
    n_resamples: int = SUITE_RESAMPLES,
    rng: Seed = None,
    tolerance: float | None = None,
    case: str | Sequence[str] | None = None,
    timeout: float | None = None,
    save: str | os.PathLike[str] | None = None,
) -> Conformance:
    """Hold an implementation to the checks of `cross_validate`, on a suite of cases.

    The cases cover each censoring model and variant, ties, time 0, absent causes,
    delayed entry, counts and real data; sharp cases, in which a wrong null moves the
    p-value far; and for those who ask, the model-free test.

    Parameters
    ----------
    implementation : str, path or object
        As `against` in `cross_validate`.
    n_resamples : int, default 1000
        Resamples for each p-value.
    rng : int or numpy.random.Generator, optional
        The seed of the resampling. The cases themselves are fixed.
    tolerance : float, optional
        The relative difference allowed in what an optimiser may find: the estimates,
        the null, and what follows. By default 1e-6, or 1e-10 for closed forms.
    case : str or list of str, optional
        Run only these cases.
    timeout : float, optional
        The seconds that the implementation may spend on a case. What it has not
        answered by then is not checked.
    save : str or path, optional
        A folder for each case that fails: its data as CSV, and its options as JSON.

    Returns
    -------
    Conformance
        With `agree`, `checks` (each names its `case`) and `not_checked`.

    Examples
    --------
    >>> def estimate(case):
    ...     return {"n": [g.get("n") or len(g["exit"]) for g in case["groups"]]}
    >>> result = conform({"estimate": estimate}, case=["ratio", "delayed-entry"], rng=1)
    >>> [(check.case, check.name) for check in result.checks if not check.passed]
    [('delayed-entry', 'estimate.subjects')]
    """
    limits = tolerances.LEAST_RESAMPLES, tolerances.MOST_RESAMPLES
    n_resamples = whole_number(n_resamples, spell("n_resamples"), *limits)
    if tolerance is not None:
        tolerance = positive_number(tolerance, spell("tolerance"))
    timeout, chosen, folder = time_limit_in(timeout), _chosen(case), _folder(save)
    seed, other = resolve_seed(rng), find_implementation(implementation)

    checks: list[Check] = []
    omitted: dict[str, list[str]] = {}
    runs: dict[str, PairedRun] = {}
    quiet_until = time.monotonic() + _QUIET_SECONDS
    for place, name in enumerate(chosen, start=1):
        with _announced(f"conform: case {place} of {len(chosen)}, {name}", quiet_until):
            run = suite_run(name, other, n_resamples, seed, tolerance, timeout)
            if reason := other.lacks(run.analysis):
                omitted.setdefault(reason, []).append(name)
                continue
            rules = protocol_rules(name in RISK_CASES, other)
            made, not_checked = run_rules(rules, run, name)
        runs[name] = run
        checks += made
        for line in not_checked:
            omitted.setdefault(line, []).append(name)

    failed = dict.fromkeys(c.case for c in checks if c.case and not c.passed)
    return Conformance(
        settings={"n_resamples": n_resamples, "tolerance": tolerance},
        seed=seed,
        warnings=other.warnings,
        **verdict_on(checks, other, [run.calls for run in runs.values()]),
        not_checked=tuple(f"{line} ({_few(some)})" for line, some in omitted.items()),
        cases=tuple(runs),
        passing=_passing(checks, runs),
        saved=tuple(_save(runs[name], folder / name) for name in failed if folder),
    )


def _chosen(case: object) -> list[str]:
    names = list(case) if isinstance(case, list | tuple) and case else [case]
    if case is None:
        return list(ALL_CASES)
    return [*dict.fromkeys(one_of(name, spell("case"), ALL_CASES) for name in names)]


def _folder(save: str | os.PathLike[str] | None) -> Path | None:
    if save is None:
        return None
    try:
        Path(save).mkdir(parents=True, exist_ok=True)
    except (OSError, TypeError) as error:
        raise InputError(
            f"{spell('save')} needs a folder to write in: {error}."
        ) from None
    return Path(save)


@contextmanager
def _announced(line: str, quiet_until: float) -> Iterator[None]:
    """Name the case in hand once the run has grown long, also in a log."""
    wait = max(quiet_until - time.monotonic(), 0)
    timer = threading.Timer(wait, print, [line], {"file": sys.stderr, "flush": True})
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


def _few(cases: Sequence[str]) -> str:
    return ", ".join(cases) if len(cases) < 9 else f"{len(cases)} cases"


def _passing(
    checks: Sequence[Check], runs: dict[str, PairedRun]
) -> tuple[float, float] | None:
    for check in checks:
        is_random = check.name in ("bootstrap.global_pvalue", "decisions.overall")
        if is_random and check.case in SHARP_CASES:
            run = runs[check.case]
            theirs, ours = PValue(0, run.their_resamples), PValue(0.05, run.n_resamples)
            lowest, highest = tolerances.passing(theirs, ours, run.risk())
            return max(lowest, 0.0), highest
    return None


def _save(run: PairedRun, stem: Path) -> str:
    """Write the case as the implementation got it."""
    import pandas as pd

    case = run.case()
    first, second = (
        pd.DataFrame(group)
        if "exit" in group
        else pd.DataFrame([{**dict(enumerate(group.pop("events"), start=1)), **group}])
        for group in case.pop("groups")
    )
    rows = pd.concat([first.assign(group=1), second.assign(group=2)])
    with atomic_path(stem.with_suffix(".csv")) as path:
        rows.to_csv(path, index=False)
    with atomic_path(stem.with_suffix(".json")) as path:
        path.write_text(json.dumps(case, indent=2), encoding="utf-8")
    return str(stem.with_suffix(".csv"))
