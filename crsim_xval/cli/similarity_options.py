"""Flags that define a similarity test."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any, get_args

from crsim_xval._choices import Censoring, Combine, Method
from crsim_xval.cli.common import add_seed, names, numbers

_KEYWORDS = (
    *("margin", "causes", "censoring", "alpha", "method", "n_resamples", "rng"),
    *("scale", "combine", "model", "breaks", "window", "at", "horizon", "check"),
)


def _per_cause(convert: Callable[[str], Any], example: str) -> Callable[[str], Any]:
    """Read one value, a list of them, or ``cause=value`` pairs."""

    def read(text: str) -> Any:
        parts = [part.rpartition("=") for part in names(text)]
        labels = [label.strip() for label, equals, _ in parts if equals]
        try:
            values = [convert(value.strip()) for _, _, value in parts]
        except ValueError:
            values = []
        if values and not labels:
            return values[0] if len(values) == 1 else values
        if values and len(set(labels)) == len(values):
            return dict(zip(labels, values, strict=True))
        raise argparse.ArgumentTypeError(
            f"cannot read {text!r}. Give one value, or one for each cause: {example}"
        )

    return read


def add_margin(parser: argparse._ActionsContainer, required: bool = True) -> None:
    """Add ``--margin``, which has no default."""
    parser.add_argument(
        "--margin",
        type=_per_cause(float, "relapse=0.001,death=0.002"),
        required=required,
        metavar="M",
        help="the smallest difference that matters, in events per unit of the data's "
        "time unless --scale says otherwise: 0.001, "
        "or relapse=0.001,death=0.002",
    )


def add_scale(parser: argparse._ActionsContainer) -> None:
    """Add ``--scale``."""
    parser.add_argument(
        "--scale",
        help="a ratio margin is like 1.5; an incidence margin is like 0.05, in risk",
    )


def add_decision_arguments(
    parser: argparse._ActionsContainer, method: str = "bootstrap"
) -> None:
    """Add the causes, the level, and how p-values are computed."""
    parser.add_argument(
        "--causes",
        type=names,
        metavar="X,Y",
        help="test only these causes; the others still compete",
    )
    parser.add_argument("--alpha", type=float, help="the level (default 0.05)")
    parser.add_argument(
        "--method",
        choices=get_args(Method),
        help=f"analytic is the bootstrap's limit, and needs no seed (default {method})",
    )
    parser.add_argument(
        "--resamples",
        dest="n_resamples",
        type=int,
        metavar="B",
        help="for each p-value",
    )
    add_seed(parser)


def add_censoring(parser: argparse._ActionsContainer) -> None:
    """Add ``--censoring``."""
    parser.add_argument(
        "--censoring",
        choices=get_args(Censoring),
        help="how resamples are censored (default auto)",
    )


def add_no_check(parser: argparse.ArgumentParser) -> None:
    """Add ``--no-check``."""
    parser.add_argument(
        "--no-check",
        dest="check",
        action="store_false",
        help="skip the model's check and the second opinion",
    )


def add_test_arguments(
    parser: argparse.ArgumentParser, needs_margin: bool = True
) -> None:
    """Add every option of `similarity_test` but the horizon, which cuts the data."""
    test = parser.add_argument_group("test")
    add_margin(test, needs_margin)
    add_decision_arguments(test)
    add_censoring(test)
    variants = parser.add_argument_group("variants (the first choice is the paper's)")
    add_scale(variants)
    variants.add_argument(
        "--combine", choices=get_args(Combine), help="a test a cause, or one for all"
    )
    add_model_arguments(variants)


def add_model_arguments(parser: argparse._ActionsContainer) -> None:
    """Add ``--model``, and the times that go with some models."""
    parser.add_argument(
        "--model",
        type=_per_cause(str, "relapse=weibull,death=constant"),
        metavar="FAMILY",
        help="constant, piecewise, weibull or gompertz, or one for each cause, as in "
        "relapse=weibull,death=constant; or nonparametric, which assumes none and "
        "needs --scale incidence and --horizon",
    )
    parser.add_argument(
        "--breaks",
        type=numbers,
        metavar="T1,T2",
        help="where a piecewise model changes",
    )
    parser.add_argument(
        "--window",
        type=numbers,
        metavar="START,END",
        help="where Weibull or Gompertz intensities are compared",
    )
    add_at(parser)


def add_at(parser: argparse._ActionsContainer) -> None:
    """Add ``--at``."""
    parser.add_argument(
        "--at",
        type=numbers,
        metavar="T1,T2",
        help="with --model nonparametric, compare the risks at these times only",
    )


def given_keywords(
    args: argparse.Namespace, keywords: Sequence[str] = _KEYWORDS
) -> dict[str, Any]:
    """Return those of the flags that were given; the functions hold the defaults."""
    values = {name: getattr(args, name, None) for name in keywords}
    return {name: value for name, value in values.items() if value is not None}
