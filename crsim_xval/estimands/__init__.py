"""What can be compared. Each file here but `base` defines one ``ESTIMAND``.

To add a kind of question, add a file: it is found, and nothing else names it.
"""

import pkgutil
from collections.abc import Collection
from importlib import import_module

from crsim_xval._text import listing
from crsim_xval.errors import InputError
from crsim_xval.estimands.base import Estimand
from crsim_xval.messages.doors import spell

_FILES = (file.name for file in pkgutil.iter_modules(__path__) if file.name != "base")
ESTIMANDS: dict[str, Estimand] = {
    name: import_module(f"{__name__}.{name}").ESTIMAND for name in _FILES
}


def scale_names() -> list[str]:
    """Return every word that `scale` takes."""
    names = {
        name for e in ESTIMANDS.values() for name in (e.scale, e.keywords["scale"])
    }
    return sorted(names)


def model_names() -> list[str]:
    """Return every word that `model` takes."""
    return sorted({model for e in ESTIMANDS.values() for model in e.models})


def of_scale(scale: str) -> Estimand:
    """Return what `scale` compares when no model is named."""
    for estimand in ESTIMANDS.values():
        if estimand.keywords == {"scale": scale}:
            return estimand
    raise InputError(
        f"{spell('scale')} must be one of {', '.join(scale_names())}; not {scale!r}."
    )


def find(scale: str, models: Collection[str]) -> Estimand:
    """Return the estimand that takes `scale` with all of `models`."""
    usual = of_scale(scale)
    for estimand in ESTIMANDS.values():
        is_named = scale in (estimand.scale, estimand.keywords["scale"])
        if is_named and set(models) <= set(estimand.models):
            return estimand
    model = min(set(models) - set(usual.models))
    scales = (
        spell(scale=e.keywords["scale"])
        for e in ESTIMANDS.values()
        if model in e.models
    )
    raise InputError(
        f"{spell(scale=scale)} with {spell(model=model)} is not supported. Leave out "
        f"{spell('model')}, or give it {listing(scales, 'or')}."
    )
