"""The power of a similarity test, by simulation."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from crsim_xval._arguments import Seed
from crsim_xval._choices import DEFAULT_MODEL
from crsim_xval._results import Notice
from crsim_xval._text import name_causes
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.question import Alternative
from crsim_xval.planning.design_warnings import design_warnings, slip_of_units
from crsim_xval.planning.plan import make_plan
from crsim_xval.planning.results import PowerResult, power_fields
from crsim_xval.planning.workers import start_workers
from crsim_xval.resampling.design import group_sizes


def power(
    intensities: ArrayLike | None = None,
    n: int | Sequence[int] | None = None,
    margin: Margin | None = None,
    *,
    risks: ArrayLike | None = None,
    shape: ArrayLike | None = None,
    pilot: Any = None,
    scale: str | None = None,
    model: str = DEFAULT_MODEL,
    at: Sequence[float] | None = None,
    alternative: Alternative = "two-sided",
    any_event: float | None = None,
    causes: Causes = None,
    horizon: float | None = None,
    accrual: float | None = None,
    follow_up: float | None = None,
    censoring_rate: ArrayLike = 0.0,
    alpha: float = 0.05,
    n_simulations: int = 10_000,
    curve: bool = False,
    rng: Seed = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **reading: Any,
) -> PowerResult:
    """Simulate the chance that `similarity_test` shows similarity.

    If a true difference is on or past its margin, that chance is the test's level.

    Parameters
    ----------
    intensities, n
        As in `simulate`: the truth, and the group sizes.
    margin : float, sequence or mapping
        As in `similarity_test`. The causes are "1", "2" and so on, or the pilot's.
    risks, shape, pilot, horizon, accrual, follow_up, censoring_rate, **reading
        The rest of the design, as in `simulate`.
    scale, model, at, alternative, any_event, causes, alpha
        The test, as in `similarity_test`. One side is that of the design's first group
        against its second.
    n_simulations : int, default 10000
        Simulated studies.
    curve : bool, default False
        Also simulate sizes from a quarter of `n` to twice it.
    rng : int or numpy.random.Generator, optional
        The seed. Without it one is drawn. Either way, the result's `seed` repeats it.
    jobs : int, default 1
        Processes to use; -1 is one a core. Results never depend on it.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.

    Returns
    -------
    PowerResult
        With `power`, `mc_error`, `by_cause`, `causes`, `protocol`, `curve`,
        `warnings`, `remedies`, `summary()` and `plot()`.

    Examples
    --------
    >>> rates = [[0.001, 0.0011], [0.0008, 0.0017]]
    >>> result = power(rates, [300, 300], 0.0015, horizon=90, n_simulations=2000, rng=1)
    >>> round(result.power, 1)
    0.8
    """
    plan = make_plan(locals())
    sizes = group_sizes(n, plan.largest_size)
    with start_workers(jobs, scheduler) as workers:
        if curve:
            points = plan.curve(sizes, workers)
        else:
            points = plan.simulate([sizes], workers, "the power")
    (point,) = (point for point in points if point.n == sizes)

    warnings = list(design_warnings(plan, sizes))
    if nulls := plan.null_claims():
        message = (
            f"The true {plan.question.estimand.estimate} in "
            f"{name_causes([c.name for c in nulls])} is on or past the margin, so "
            "showing similarity there is an error. Its rate is a level, not a power, "
            "and larger groups will not raise it past alpha."
        )
        warnings.insert(0, Notice("null-is-true", message))
    options = {"n": list(sizes), "curve": bool(curve)}
    slip, remedies = slip_of_units(plan, power, options)
    return PowerResult(
        settings=plan.settings | options,
        warnings=(*slip, *warnings),
        remedies=remedies,
        curve=points if curve else (),
        **power_fields(plan, point),
    )
