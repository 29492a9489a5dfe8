"""Flags that define a similarity test."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any, get_args

from crsim_xval._choices import DEFAULT_SCALE, Censoring, Combine, Method
from crsim_xval.cli.common import add_seed, names, numbers
from crsim_xval.estimands import of_scale, scale_names
from crsim_xval.inference.question import OPTIONS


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
    units = (
        f"{estimand.keywords['scale']}: the {estimand.estimate}"
        f"{', with no model' if estimand.keywords != estimand.options else ''}"
        f"{'' if estimand.is_ratio else ', ' + estimand.unit}"
        for estimand in map(of_scale, scale_names())
    )
    parser.add_argument(
        "--scale",
        choices=scale_names(),
        metavar="SCALE",
        help=f"what the margin is in. {'; '.join(units)}. The default is "
        f"{DEFAULT_SCALE}",
    )


def add_alternative(parser: argparse._ActionsContainer) -> None:
    """Add ``--alternative``."""
    parser.add_argument(
        "--alternative",
        type=_per_cause(str, "relapse=less,discharge=greater"),
        metavar="SIDE",
        help="two-sided (the default); less, to show that the first group is not "
        "higher by the margin; or greater, not lower. By cause: "
        "relapse=less,discharge=greater",
    )


def add_any_event(parser: argparse._ActionsContainer) -> None:
    """Add ``--any-event``."""
    parser.add_argument(
        "--any-event",
        type=float,
        metavar="M",
        help="the tested causes together must be within this margin too",
    )


def add_limits_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that only the tests by confidence limits take."""
    group = parser.add_argument_group("with no model, or --model cox")
    add_alternative(group)
    group.add_argument(
        "--landmark",
        type=float,
        metavar="T",
        help="compare those who are free of any event at this time, from then on",
    )
    group.add_argument(
        "--target",
        metavar="WHOM",
        help="with --adjust, whose case mix: all (the default), overlap, or a group",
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
    add_any_event(test)
    add_decision_arguments(test)
    add_censoring(test)
    variants = parser.add_argument_group("variants")
    add_scale(variants)
    variants.add_argument(
        "--combine", choices=get_args(Combine), help="a test a cause, or one for all"
    )
    add_model_arguments(variants)
    add_limits_arguments(parser)


def add_model_arguments(parser: argparse._ActionsContainer) -> None:
    """Add ``--model``, and the times that go with some models."""
    parser.add_argument(
        "--model",
        type=_per_cause(str, "relapse=weibull,death=constant"),
        metavar="FAMILY",
        help="constant, piecewise, weibull or gompertz, or one for each cause, as in "
        "relapse=weibull,death=constant; or cox, with --scale ratio, for the hazard "
        "ratio",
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
        help="with no model, compare the risks at these times only",
    )


def given_keywords(
    args: argparse.Namespace, keywords: Sequence[str] = OPTIONS
) -> dict[str, Any]:
    """Return those of the flags that were given; the functions hold the defaults."""
    values = {name: getattr(args, name, None) for name in keywords}
    return {name: value for name, value in values.items() if value is not None}
