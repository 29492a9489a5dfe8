"""The results of `power` and `sample_size`."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from itertools import cycle
from typing import TYPE_CHECKING, Any

from crsim_xval._plotting import COLOURS, GREY, INK, MARKERS, axes_grid
from crsim_xval._results import INTERNAL, Result
from crsim_xval._text import Block, Table, number
from crsim_xval.inference.bootstrap import monte_carlo_error
from crsim_xval.messages.remedy import Remedy
from crsim_xval.planning.design_warnings import design_warnings, slip_of_units
from crsim_xval.planning.expected import expected_events
from crsim_xval.planning.plan import Plan, PowerPoint
from crsim_xval.planning.protocol import expected_at_risk, protocol
from crsim_xval.planning.workers import Workers

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class CausePower:
    """One cause's power; it is a level if `null_is_true`.

    `difference` is the true one, in the margin's unit: a ratio is the larger value
    over the smaller, and a difference in risk the largest among the times compared.
    For one side it keeps its direction: the first group minus, or over, the second.
    """

    cause: str
    difference: float
    margin: float
    alternative: str
    null_is_true: bool
    expected_events: tuple[float, float]
    power: float
    mc_error: float


@dataclass(frozen=True)
class CauseSize:
    """The group sizes that one cause alone would need, and its power there."""

    cause: str
    n: tuple[int, int]
    n_mc_error: tuple[float, float]
    power: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PowerResult(Result):
    """What `power` found. If `null_is_true`, `power` is the rate of false claims."""

    n: tuple[int, int]
    power: float
    mc_error: float
    null_is_true: bool
    by_cause: Mapping[str, float]
    causes: tuple[CausePower, ...]
    expected_at_risk: tuple[float, float] | None
    protocol: str
    curve: tuple[PowerPoint, ...]
    remedies: tuple[Remedy, ...] = ()
    plan: Plan = field(metadata=INTERNAL)

    def summary(self) -> "pd.DataFrame":
        """Return one row a cause."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.causes)).set_index("cause")

    def plot(self, ax: Any = None) -> Any:
        """Draw the power curve, simulating it first if the result has none."""
        return _plot_curve(self, ax)

    def blocks(self) -> list[Block]:
        rate = "level" if self.null_is_true else "power"
        estimand = self.plan.question.estimand
        header = ["cause", f"true {estimand.estimate}", "margin"]
        rows = [
            [
                cause.cause,
                number(cause.difference),
                number(cause.margin)
                + f" ({cause.alternative})" * (cause.alternative != "two-sided"),
                " and ".join(map(number, cause.expected_events)),
                *_shares(cause.power, cause.mc_error),
            ]
            for cause in self.causes
        ]
        columns = ["group sizes", "all causes", "MC error"]
        columns += [f"cause {name}" for name in self.by_cause]
        curve = [
            [_sizes(p.n), *_shares(p.power, p.mc_error, *p.by_cause.values())]
            for p in self.curve
        ]
        return [
            f"With {_sizes(self.n)} subjects, the {rate} is {self.power:.4f} (Monte "
            f"Carlo error {self.mc_error:.4f}): the chance of passing every test in "
            f"the table. Margins are stated {estimand.unit}.",
            Table([*header, "expected events", "shown similar", "MC error"], rows),
            *([Table(columns, curve)] if curve else []),
            self.protocol,
            f"Simulated studies: {self.plan.runs:,}. Seed: {self.seed}.",
        ]

    def advice(self) -> list[Block]:
        return [block for remedy in self.remedies for block in remedy.blocks()]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SampleSizeResult(PowerResult):
    """What `sample_size` found: the sizes `n`, and the power there.

    `each_cause` holds the sizes that each cause would need if tested alone.
    """

    n_mc_error: tuple[float, float]
    each_cause: tuple[CauseSize, ...]

    def summary(self) -> "pd.DataFrame":
        """Return one row a cause: its power at `n`, and the sizes it needs alone."""
        return super().summary().assign(n_alone=[size.n for size in self.each_cause])

    def blocks(self) -> list[Block]:
        power, causes, *rest = super().blocks()
        rows = [
            [size.cause, _sizes(size.n), _errors(size.n_mc_error), f"{size.power:.4f}"]
            for size in self.each_cause
        ]
        alone = Table(["cause alone", "group sizes", "MC error", "power"], rows)
        return [
            f"A power of {self.settings['power']:g} needs {_sizes(self.n)} subjects "
            f"(Monte Carlo errors {_errors(self.n_mc_error)}), {sum(self.n):,} in all.",
            power,
            causes,
            *([alone] if len(rows) > 1 else []),
            *rest,
        ]


def power_fields(
    plan: Plan, point: PowerPoint, function: Callable[..., Any], options: dict[str, Any]
) -> dict[str, Any]:
    """Return the fields at one pair of sizes, for a `function` with its own options."""
    causes = tuple(
        CausePower(
            claim.name,
            claim.truth,
            claim.margin,
            claim.side,
            not claim.room,
            expected_events(plan.design, claim.causes, point.n),
            rate,
            monte_carlo_error(rate, plan.runs),
        )
        for claim, rate in zip(plan.claims, point.by_cause.values(), strict=True)
    )
    slip, remedies = slip_of_units(plan, function, options)
    return asdict(point) | {
        "settings": plan.settings | options,
        "seed": plan.seed,
        "warnings": (*slip, *design_warnings(plan, point.n, "power" in options)),
        "remedies": remedies,
        "null_is_true": bool(plan.null_claims()),
        "causes": causes,
        "expected_at_risk": expected_at_risk(plan, point.n),
        "protocol": protocol(plan, point),
        "plan": plan,
    }


def _sizes(n: tuple[int, int]) -> str:
    return f"{n[0]:,} and {n[1]:,}"


def _shares(*values: float) -> list[str]:
    return [f"{value:.4f}" for value in values]


def _errors(errors: tuple[float, float]) -> str:
    return " and ".join(number(error, 2) for error in errors)


def _plot_curve(result: PowerResult, ax: Any) -> Any:
    """Draw the power against the total size, with bars of two Monte Carlo errors."""
    curve = result.curve or result.plan.curve(result.n, Workers())
    panel = axes_grid(ax, size=(7.0, 4.2))[0, 0]
    totals = [sum(point.n) for point in curve]
    powers, errors = zip(*((p.power, 2 * p.mc_error) for p in curve), strict=True)
    style: dict[str, Any] = {"color": INK, "marker": "o", "markersize": 4}
    label = "all tested causes"
    panel.errorbar(totals, powers, errors, capsize=2, label=label, zorder=3, **style)
    names = list(curve[0].by_cause) if len(curve[0].by_cause) > 1 else []
    for name, colour, marker in zip(names, cycle(COLOURS), cycle(MARKERS)):
        rates = [point.by_cause[name] for point in curve]
        style |= {"color": colour, "marker": marker}
        panel.plot(totals, rates, linewidth=1, label=f"cause {name}", **style)

    goal = "power" if "power" in result.settings else "alpha"
    line = result.settings[goal]
    panel.axhline(line, color=GREY, linestyle="--", label=f"{goal} = {line:g}")
    sizes = "n = {:,} + {:,}".format(*result.n)
    panel.axvline(sum(result.n), color=GREY, linestyle=":", label=sizes)
    panel.set(xlabel="subjects in both groups", ylabel="chance of showing similarity")
    panel.set_ylim(0, None if result.null_is_true else 1.02)
    ncols = 1 + len(names) // 14
    panel.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), ncols=ncols)
    return panel
