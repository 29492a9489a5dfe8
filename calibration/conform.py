"""How often `conform` catches a slip from p-values or decisions alone.

``python calibration/conform.py [RUNS]`` edits one line of examples/literal.py for each
slip, and runs the sharp cases at the defaults. The other cases can only add to that.
"""

import json
import sys
from functools import cache
from pathlib import Path

import crsim_xval as cx
from crsim_xval.xval.sharp_cases import SHARP_CASES

LITERAL = Path(__file__).parents[1] / "examples" / "literal.py"
FORMS = ("p-values", "overall p-value", "decision")
_FIT = "low = brentq(score, least, most, xtol=least) if score(least) > 0 else 0"
_BOTH_SIGNS = "for high in np.eye(2)]"
_HIGHER = "self.estimates[:, cause - 1].argmax()"


def _ad_hoc(low):
    """Put the pair a margin apart by a rule of thumb, and keep the likelier sign."""
    rule = f"rates, gap = events / self.exposure, shifts.max(); low = max({low}, 1e-9)"
    return _FIT, rule


# The right text, and the wrong.
SLIPS = {
    "null about the midpoint": _ad_hoc("rates.mean() - gap / 2"),
    "null about the pooled rate": _ad_hoc("events.sum() / exposure - gap / 2"),
    "null keeps the pooled rate": _ad_hoc(
        "(events.sum() - shifts @ self.exposure) / exposure"
    ),
    "null keeps the lower rate": _ad_hoc("rates.min()"),
    "null keeps the higher rate": _ad_hoc("rates.max() - gap"),
    "null keeps the first group": _ad_hoc("rates[0] - shifts[0]"),
    "null keeps the second group": _ad_hoc("rates[1] - shifts[1]"),
    "first group always higher": (_BOTH_SIGNS, "for high in np.eye(2)[:1]]"),
    "second group always higher": (_BOTH_SIGNS, "for high in np.eye(2)[1:]]"),
    "only the observed sign": (_BOTH_SIGNS, f"for high in np.eye(2)[[{_HIGHER}]]]"),
    "unconstrained null": ("if self.distance(cause) >= margin:", "if True:"),
    "constrained past the margin": ("if self.distance(cause) >= margin:", "if False:"),
    "censoring ignored": ('np.minimum(law["times"][planned], dropout)', "np.inf"),
    "censored person-time left out": (
        "np.sum(exit - entry)",
        "np.sum((exit - entry)[status > 0])",
    ),
    "< for <=": ("replicates <= self", "replicates < self"),
    "smallest p-value for the largest": ('"pvalue": max(', '"pvalue": min('),
    "margins out of order": (
        'case["margins"], strict',
        'sorted(case["margins"]), strict',
    ),
}


def failures(slip, seed, shape=None, forms=FORMS, cases=tuple(SHARP_CASES)):
    """Say for each form of the example, with the slip if any, whether it fails."""
    source, namespace = LITERAL.read_text(encoding="utf-8"), {}
    if slip:
        right, wrong = SLIPS[slip]
        assert source.count(right) == 1, slip
        source = source.replace(right, wrong)
    exec(source, namespace)

    @cache
    def resampled(case, n_resamples):
        found = namespace["bootstrap"](json.loads(case), n_resamples, seed)
        tests = [{"pvalue": test["pvalue"]} for test in found["tests"]]
        return {"tests": tests, "pvalue": found["pvalue"]}

    def pvalues(case, n_resamples, _):
        return resampled(json.dumps(case | {"alpha": 0.05}), n_resamples)

    def decisions(*call):
        return pvalues(*call)["pvalue"] < 0.05

    plugins = {
        "p-values": {"bootstrap": pvalues},
        "overall p-value": {"bootstrap": lambda *call: pvalues(*call)["pvalue"]},
        "decision": {"decisions": decisions, "crsim_xval_options": "decisions"},
    }
    shaped = (plugins[form] | {"crsim_xval_shape": shape} for form in forms)
    return [not cx.conform(p, case=cases, rng=seed).agree for p in shaped]


def main(runs=10):
    print(f"| slip | {' | '.join(FORMS)} |\n|{' --- |' * (1 + len(FORMS))}")
    for slip in (*SLIPS, None):
        count = runs if slip else 20 * runs
        found = zip(*(failures(slip, seed) for seed in range(count)), strict=True)
        cells = " | ".join(f"{sum(failed)} of {count}" for failed in found)
        print(f"| {slip or 'none: false alarms'} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
