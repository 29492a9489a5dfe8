"""Decisions alone, for code that gives no p-value."""

from collections.abc import Iterator, Sequence

from crsim_xval.xval import tolerances
from crsim_xval.xval.checks.resampling import our_bootstrap
from crsim_xval.xval.differences import BadAnswer, Gap, NotChecked, numbers
from crsim_xval.xval.paired_run import PairedRun
from crsim_xval.xval.tolerances import ROUNDING, PValue


def _theirs(run: PairedRun) -> list[bool]:
    given = numbers(run.theirs("decisions"), "decisions").tolist()
    if len(given) not in (1, len(run.labels)) or not set(given) <= {0, 1}:
        raise BadAnswer(
            f"expected true or false, overall or for each of {len(run.labels)} tests, "
            f"not {given[:5]}"
        )
    return [bool(decision) for decision in given]


def _gaps(run: PairedRun, rows: Sequence[tuple[str, float, bool]]) -> Iterator[Gap]:
    """Compare where our p-value is too far from alpha for chance to decide."""
    count, alpha, is_compared = run.their_resamples, run.question.alpha, False
    for label, pvalue, theirs in rows:
        ours = PValue(pvalue, run.n_resamples)
        lowest, highest = tolerances.passing(PValue(0, count), ours, run.risk())
        # One more count allows for a decision by an interpolated quantile.
        if not lowest - 1 / count < alpha <= highest + 1 / count:
            is_compared, differs = True, theirs != (pvalue < alpha)
            said = "similar" if theirs else "not shown"
            detail = f"{label}: our p-value is {pvalue:.4g}, and they say {said}"
            yield Gap(float(differs), ROUNDING, detail, "decision" if differs else None)
    if not is_compared:
        raise NotChecked("the p-value is too near alpha for a decision to tell")


def by_test(run: PairedRun) -> Iterator[Gap]:
    """Similarity is shown if the test's p-value is below alpha."""
    theirs = _theirs(run)
    if len(theirs) < len(run.labels):
        raise NotChecked("the implementation gives the overall decision alone")
    return _gaps(
        run, [*zip(run.labels, our_bootstrap(run, "pvalue"), theirs, strict=True)]
    )


def overall(run: PairedRun) -> Iterator[Gap]:
    """Similarity is shown if every test shows it."""
    theirs = all(_theirs(run))
    return _gaps(run, [("overall", max(our_bootstrap(run, "pvalue")), theirs)])
