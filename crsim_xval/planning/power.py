"""The power of a similarity test, by simulation."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from crsim_xval._arguments import Seed
from crsim_xval._choices import ScaleName
from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.data.limits import MAX_SUBJECTS
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.planning.design_warnings import cautions, slip_of_units
from crsim_xval.planning.plan import cause_name, make_plan
from crsim_xval.planning.results import PowerResult, power_fields
from crsim_xval.planning.workers import start_workers
from crsim_xval.resampling.design import group_sizes


def power(
    intensities: ArrayLike | None = None,
    n: int | Sequence[int] | None = None,
    margin: Margin | None = None,
    *,
    risks: ArrayLike | None = None,
    scale: ScaleName | None = None,
    model: str = "constant",
    at: Sequence[float] | None = None,
    causes: Causes = None,
    horizon: float | None = None,
    censoring_rate: ArrayLike = 0.0,
    alpha: float = 0.05,
    n_simulations: int = 10_000,
    curve: bool = False,
    rng: Seed = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> PowerResult:
    """Simulate the chance that `similarity_test` shows similarity.

    If a true difference is on or past its margin, that chance is the test's level.

    Parameters
    ----------
    intensities : array_like, shape (2, causes)
        The true events per unit of person-time, a row a group.
    n : int or pair of int
        Group sizes.
    margin : float, sequence or mapping
        As in `similarity_test`. The causes are named "1", "2" and so on.
    risks : array_like, shape (2, causes), optional
        In place of `intensities`: the true risks by the horizon, if no one dropped
        out. They stand for constant intensities.
    scale : {"difference", "ratio", "incidence"}, optional
        The margin's unit, as in `similarity_test`. Left out, it is "difference", and a
        margin that looks like a difference in risk is warned of.
    model : {"constant", "nonparametric"}
        What the test assumes. The simulated intensities are constant either way.
    at : sequence of float, optional
        With no model, compare the risks at these times only.
    causes : sequence of str, optional
        The causes to test; by default all. The others still compete.
    horizon : float, optional
        Everyone still at risk is censored at this time.
    censoring_rate : float or pair of float, default 0
        The rate of random dropout.
    alpha : float, default 0.05
        The level of the test.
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
        With `power`, `mc_error`, `by_cause`, `causes`, `curve`, `warnings`,
        `remedies`, `summary()` and `plot()`.

    Examples
    --------
    >>> rates = [[0.001, 0.0011], [0.0008, 0.0017]]
    >>> result = power(rates, [300, 300], 0.0015, horizon=90, n_simulations=2000, rng=1)
    >>> round(result.power, 1)
    0.8
    """
    plan = make_plan(locals())
    sizes = group_sizes(n, MAX_SUBJECTS)
    with start_workers(jobs, scheduler) as workers:
        points = (
            plan.curve(sizes, workers) if curve else plan.simulate([sizes], workers)
        )
    (point,) = (point for point in points if point.n == sizes)

    warnings = list(cautions(plan, sizes))
    if nulls := plan.null_causes():
        message = (
            f"The true {plan.scale.estimate} in cause "
            f"{listing(map(cause_name, nulls))} is on or past the margin, so showing "
            "similarity there is an error. Its rate is a level, not a power, and "
            "larger groups will not raise it past alpha."
        )
        warnings.insert(0, Notice("null-is-true", message))
    options = {"n": list(sizes), "curve": bool(curve)}
    slip, remedies = slip_of_units(plan, "power", options)
    return PowerResult(
        settings=plan.settings() | options,
        warnings=(*slip, *warnings),
        remedies=remedies,
        curve=points if curve else (),
        **power_fields(plan, point),
    )
