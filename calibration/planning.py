"""Hold `power` against `similarity_test`, on subjects from an independent generator.

Prints the tables of docs/validation.md, and exits with 1 if a bound is missed:

    python calibration/planning.py [--runs 2000] [--jobs 1]
"""

import math
import sys
from functools import cache, partial

import numpy as np
from _study import header, options, rates, row
from scipy import integrate, optimize

import crsim_xval as cx
from crsim_xval.data.containers import Sample, from_samples
from crsim_xval.estimators.constant import fit_at_difference
from crsim_xval.inference.question import Question
from crsim_xval.planning.lattice import lattice_limits
from crsim_xval.planning.pvalue_limits import edgeworth_limits, ratio_limits
from crsim_xval.planning.runs import Study, draw_counts, planned_follow_up
from crsim_xval.resampling.analytic import analytic_pvalue, estimate_law
from crsim_xval.resampling.design import make_design

MOST_BIAS = 0.03
TEST_OPTIONS = ("margin", "horizon", "scale", "model", "at", "alternative", "any_event")
RISK, RISK_RATIO, TIME_LOST = (
    {"scale": s} for s in ("risk", "risk-ratio", "time-lost")
)
COX, LESS = {"scale": "ratio", "model": "cox"}, {"alternative": "less"}

EQUAL, APART = [[0.3, 0.1]] * 2, [[0.24, 0.15], [0.2, 0.18]]
TRIAL = {"risks": EQUAL, "shape": 1.8, "horizon": 3, "accrual": 3, "follow_up": 1}
MIXED = {
    "risks": APART,
    "shape": (0.5, 2.5),
    "horizon": 2,
    "censoring_rate": (0.1, 0.3),
}
RARE = {"risks": [[0.04, 0.3], [0.03, 0.3]], "shape": 0.7, "horizon": 1}
THIN = {
    "risks": [[0.5, 0.2]] * 2,
    "shape": 1.3,
    "horizon": 4,
    "accrual": 4,
    "follow_up": 0.5,
}
STEADY = {"intensities": [[0.12, 0.05], [0.1, 0.06]], "accrual": 4, "follow_up": 0.5}
SPARSE = {"intensities": [[0.02, 0.2]] * 2, "horizon": 2, "accrual": 3, "follow_up": 0}
FOUR_D = {"pilot": "exact", "horizon": 3}
YEARS = {"pilot": "whole years", "horizon": 4}
# The design, the sizes, the margin and the test.
DESIGNS = {
    "risk; Weibull, accrual": (TRIAL, 700, 0.1, RISK),
    "the same, as `sample_size` advises": (TRIAL, None, 0.1, RISK),
    "risk, any event; Weibull, accrual": (TRIAL, 700, 0.11, RISK | {"any_event": 0.1}),
    "risk; two shapes, dropout": (MIXED, (300, 600), 0.14, RISK),
    "risk, one side; two shapes, dropout": (MIXED, 5000, 0.06, RISK | LESS),
    "risk, two times; two shapes": (MIXED, 400, 0.13, RISK | {"at": [0.5, 2]}),
    "risk; 5 at risk at the end": (THIN, 130, 0.33, RISK),
    "risk; pilot": (FOUR_D, 500, 0.1, RISK),
    "risk; pilot in whole years": (YEARS, 600, 0.1, RISK),
    "risk ratio; Weibull, accrual": (TRIAL, 1200, 1.6, RISK_RATIO),
    "risk ratio, one side; 4 events": (RARE, (100, 150), 8, RISK_RATIO | LESS),
    "time lost; two shapes, dropout": (MIXED, 350, 0.19, TIME_LOST),
    "time lost; 5 at risk at the end": (THIN, 130, 0.55, TIME_LOST),
    "time lost; pilot in whole years": (YEARS, 300, 0.25, TIME_LOST),
    "Cox; Weibull, accrual": (TRIAL, 900, 1.6, COX),
    "Cox, one side; two shapes, dropout": (MIXED, 800, 1.6, COX | LESS),
    "Cox; 4 events": (RARE, (100, 150), 9, COX),
    "Cox, any event; no horizon": (STEADY, 900, 1.7, COX | {"any_event": 1.3}),
    "Cox; pilot in whole years": (YEARS, 400, 1.5, COX),
    "the paper's; accrual": (STEADY, 500, 0.055, {"scale": "difference"}),
    "the paper's, any event; accrual": (STEADY, 500, 0.06, {"any_event": 0.05}),
    "the paper's; 3 events, accrual": (SPARSE, 130, 0.14, {"scale": "difference"}),
    "the paper's; 12 a group, accrual": (STEADY, 12, 0.3, {"scale": "difference"}),
    "ratio; accrual": (STEADY, 900, 1.7, {"scale": "ratio"}),
    "incidence; accrual": (STEADY | {"horizon": 3}, 400, 0.14, {"scale": "incidence"}),
}  # fmt: skip


@cache
def pilot(kind: str) -> cx.Data:
    frame = cx.example("fourD").to_frame()
    return cx.load(
        frame if kind == "exact" else frame.assign(time=np.ceil(frame["time"]))
    )


@cache
def weibull_scales(risks: tuple, shapes: tuple, horizon: float) -> np.ndarray:
    """Solve for the cumulative hazards ``scale * t ** shape``, by quadrature."""

    def excess(logs: np.ndarray) -> list[float]:
        def density(t: float, cause: int) -> float:
            hazards = np.exp(logs) * t ** np.array(shapes)
            return shapes[cause] * hazards[cause] / t * math.exp(-hazards.sum())

        return [
            integrate.quad(density, 0, horizon, c)[0] - r for c, r in enumerate(risks)
        ]

    return np.exp(
        optimize.fsolve(excess, np.log(risks) - np.log(horizon) * np.array(shapes))
    )


def subjects(design: dict, group: int, n: int, rng: np.random.Generator) -> Sample:
    """Take the first of latent times and calendar limits, or resample the pilot."""
    if "pilot" in design:
        pooled = [
            np.concatenate([vars(s)[k] for s in pilot(design["pilot"]).samples])
            for k in ("exit", "status")
        ]
        rows = rng.integers(len(pooled[0]), size=n)
        return Sample(np.zeros(n), pooled[0][rows], pooled[1][rows])
    shapes = np.broadcast_to(design.get("shape", 1), 2)
    if "risks" in design:
        scales = weibull_scales(
            tuple(design["risks"][group]), tuple(shapes), design["horizon"]
        )
    else:
        scales = design["intensities"][group]
    latent = (rng.exponential(size=(n, 2)) / scales) ** (1 / shapes)
    limit = np.full(n, design.get("horizon", np.inf), dtype=float)
    if accrual := design.get("accrual"):
        limit = np.minimum(
            limit, accrual + design["follow_up"] - rng.uniform(0, accrual, n)
        )
    if rate := np.broadcast_to(design.get("censoring_rate", 0), 2)[group]:
        limit = np.minimum(limit, rng.exponential(1 / rate, n))
    times = np.column_stack([limit, latent])
    return Sample(np.zeros(n), times.min(axis=1), times.argmin(axis=1))


def is_similar(keywords: dict, rng: np.random.Generator) -> bool:
    sizes = enumerate(np.broadcast_to(keywords["n"], 2))
    samples = [subjects(keywords, group, n, rng) for group, n in sizes]
    data = from_samples(samples, "AB", "12", is_ordered=True)
    test = {name: keywords[name] for name in TEST_OPTIONS if name in keywords}
    try:
        return cx.similarity_test(
            data, **test, n_resamples=1000, rng=rng, check=False
        ).similar
    except cx.InputError as error:
        if "not identified" not in str(error):
            raise
        return False


def check_powers(most_runs: int, jobs: int) -> bool:
    header("test; design", "sizes", "`power`", "the test itself", "difference", "error")
    passed = True
    for name, (design, n, margin, test) in DESIGNS.items():
        keywords = {**design, **test, "margin": margin}
        keywords["n"] = n or cx.sample_size(**keywords, rng=2).n
        runs = most_runs // (4 if test.get("scale") == "incidence" else 1)  # a slow fit
        real = float(rates(partial(is_similar, keywords), name, runs, jobs))
        if "pilot" in design:
            keywords["pilot"] = pilot(design["pilot"])
        planned = cx.power(**keywords, rng=1)
        error = math.hypot(planned.mc_error, math.sqrt(real * (1 - real) / runs))
        sizes = " + ".join(f"{size:,}" for size in planned.n)
        row(name, sizes, planned.power, real, planned.power - real, error)
        passed &= abs(planned.power - real) <= MOST_BIAS + 2 * error
    return passed


def random_null(rng: np.random.Generator) -> tuple:
    """Return the arguments of the limits, for one data set of a random design."""

    def spread(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    n = rng.permutation(spread(20, 3000) * np.array([1, rng.choice([1, 2, 10])]))
    n, horizon = n.astype(int), None if rng.random() < 0.2 else 1.0
    intensities = [spread(0.002, 4), rng.integers(2) * spread(0.002, 4)]
    given = {
        "intensities": intensities * rng.lognormal(0, 0.4, (2, 2)),
        "horizon": horizon,
    }
    if rng.random() < 0.3:
        given |= {"accrual": spread(0.3, 3), "follow_up": rng.uniform()}
    design, seed = make_design(given), int(rng.integers(2**31))
    events, exposure = draw_counts(Study(design, tuple(n), [], Question(1)), 1, seed, 0)
    counts, null = events[0, :, 0], events / exposure[..., None]
    error = math.sqrt(((counts + 1) / exposure[0] ** 2).sum())
    observed = abs(counts / exposure[0] @ [1, -1])
    margin = max(observed + error * rng.uniform(-0.5, 4), error / 20)
    if observed < margin:
        null[..., 0] = fit_at_difference(events[..., 0], exposure, margin)
    return null, np.array([observed]), planned_follow_up(design), n


def ratio_pvalue(null: np.ndarray, ratio: float, law: object, n: np.ndarray) -> float:
    first, second = (estimate_law(null[g], 0, law, n[g]) for g in range(2))
    x = np.unique([*second.knots, *first.knots * ratio, *first.knots / ratio])
    return integrate.trapezoid(
        first.cdf(x * ratio) - first.cdf(x / ratio), second.cdf(x)
    )


def check_limits(cases: int) -> bool:
    rng = np.random.default_rng(2)
    names = {edgeworth_limits: "skewed normal", lattice_limits: "sum over counts"}
    names[ratio_limits] = "skewed normal, for a ratio"
    shares = {limits: [] for limits in names}
    for _ in range(cases):
        null, gap, law, n = random_null(rng)
        pvalue = analytic_pvalue(null[0], 0, [law, law], n, gap[0])
        checks = [(edgeworth_limits, gap, pvalue), (lattice_limits, gap, pvalue)]
        if null[..., 0].all():
            ratio = (null[..., 0].max() / null[..., 0].min()) ** rng.uniform(size=1)
            checks.append(
                (ratio_limits, ratio, ratio_pvalue(null[0], ratio[0], law, n))
            )
        for limits, observed, pvalue in checks:
            (lower,), (upper,) = limits(null, observed, law, n)
            if pvalue < 0.5 and lower > 0:
                shares[limits].append(abs(2 * pvalue - lower - upper) / (upper - lower))
            elif not lower <= pvalue <= upper and pvalue < 0.5:
                shares[limits].append(math.inf)
    header("limits", "p-values", "outside", "largest share of the allowance used")
    for limits, used in shares.items():
        outside = int(sum(share > 1 for share in used))
        row(names[limits], f"{len(used):,}", outside, f"{max(used):.2f}")
    return all(max(used) <= 1 for used in shares.values())


if __name__ == "__main__":
    args = options(__doc__)
    sys.exit(not all([check_powers(args.runs, args.jobs), check_limits(5000)]))
