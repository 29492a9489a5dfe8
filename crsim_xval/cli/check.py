"""``crsim-xval check``."""

import argparse

from crsim_xval.cli.common import add_json, add_seed, names, show
from crsim_xval.cli.data_options import add_data_arguments, read_data
from crsim_xval.cli.plot_option import add_plot, save_plot
from crsim_xval.cli.similarity_options import given_keywords


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    check = parser.add_argument_group("check")
    check.add_argument(
        "--causes",
        type=names,
        metavar="X,Y",
        help="check only these causes; the others still compete",
    )
    check.add_argument(
        "--alpha", type=float, help="the chance of any false alarm (default 0.05)"
    )
    check.add_argument(
        "--resamples",
        dest="n_resamples",
        type=int,
        metavar="B",
        help="the most for a curve (default 10000)",
    )
    add_seed(check)
    add_plot(parser, kinds=("hazards", "incidences"))
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from crsim_xval.diagnostics.check import check_constant_hazards
    from crsim_xval.diagnostics.result import with_source

    result = check_constant_hazards(read_data(args), **given_keywords(args))
    save_plot(result, args)
    show(with_source(result, source_words(args)), args)
    return 0


def source_words(args: argparse.Namespace) -> list[str]:
    """Return the words that name and read the same subjects in another command."""
    from crsim_xval.diagnostics.remedies import flag_words

    parser = argparse.ArgumentParser()
    add_data_arguments(parser)
    words = []
    for name, default in vars(parser.parse_args([])).items():
        value = getattr(args, name)
        if value == default or name == "horizon":  # a remedy has its own horizon
            continue
        if name == "data":
            words.append(f"./{value}" if value[:1] == "-" != value else value)
        elif value is True:
            words.append(f"--{name.replace('_', '-')}")
        else:
            repeats = value if name in ("censored", "missing") else [value]
            words += [word for each in repeats for word in flag_words(name, each)]
    return words
