"""Find an implementation: by its entry point, as a file, or as an object."""

import importlib.util
import os
import secrets
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from crsim_xval.errors import InputError, MissingDependencyError
from crsim_xval.xval.protocol import (
    OPTIONS_VARIABLE,
    SHAPE_VARIABLE,
    Implementation,
    functions_for,
    read_options,
    read_shape,
)
from crsim_xval.xval.r.scripts import from_r_file

GROUP = "crsim_xval.implementations"


def installed_names() -> list[str]:
    """List the registered implementations, without loading any."""
    return sorted(entry_points(group=GROUP).names)


def find_implementation(source: object) -> Implementation:
    """Load a registered name, a .py or .R file, an object, or a lone function."""
    if isinstance(source, Implementation):
        return source
    if isinstance(source, str) and source in installed_names():
        return _from_entry_point(_entry_point(source))
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), str(source))
    name = getattr(source, "__name__", type(source).__name__)
    with _loading(name):
        found = _from_object(source, name)
        if callable(source) and not found.functions:
            return replace(found, functions={"bootstrap": source})
        return found


@contextmanager
def _loading(name: str) -> Iterator[None]:
    """Turn whatever a plugin does while it loads into one clear error."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (InputError, MissingDependencyError):
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"The implementation {name!r} could not be loaded. "
            f"{type(error).__name__}: {error}"
        ) from error


def _entry_point(name: str) -> EntryPoint:
    by_owner = {
        point.dist.name if point.dist else point.value: point
        for point in entry_points(group=GROUP, name=name)
    }
    if "crsim-xval" in by_owner:  # a plugin cannot pose as the reference
        return by_owner["crsim-xval"]
    if len(by_owner) > 1:
        raise InputError(
            f"The name {name!r} is registered by {' and '.join(sorted(by_owner))}. "
            "Uninstall all but one."
        )
    return by_owner.popitem()[1]


def _from_entry_point(point: EntryPoint) -> Implementation:
    with _loading(point.name):
        found = point.load()
        found = found() if callable(found) else found
        if isinstance(found, Path):
            found = _from_file(found, point.name)
        elif not isinstance(found, Implementation):
            found = _from_object(found, point.name)
    owner = {point.dist.name: point.dist.version} if point.dist else {}
    implementation: Implementation = found
    return replace(implementation, versions={**implementation.versions, **owner})


def _from_file(path: Path, name: str) -> Implementation:
    suffix = path.suffix.lower()
    if suffix not in (".py", ".r"):
        known = ", ".join(installed_names()) or "none, so reinstall crsim-xval"
        raise InputError(
            f"There is no implementation {name!r}. Give a .py or .R file, or the name "
            f"of an installed one: {known}."
        )
    with _loading(name):
        if not path.is_file():
            raise InputError(f"There is no file {name!r}. Check the path.")
        if suffix == ".r":
            return from_r_file(path, name)
        return _from_object(_import_file(path.resolve()), name)


def _import_file(path: Path) -> object:
    # Under a name of its own, so that a file called random.py shadows nothing.
    spec = importlib.util.spec_from_loader(f"_plugin_{secrets.token_hex(8)}", None)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    module.__file__ = str(path)
    sys.path.append(str(path.parent))  # for the modules beside it
    try:
        # From source: cached bytecode can miss an edit made within the same second.
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    finally:
        sys.path.remove(str(path.parent))
    return module


def _from_object(source: object, name: str) -> Implementation:
    def look_up(key: str) -> Any:
        if isinstance(source, Mapping):
            return source.get(key)
        return getattr(source, key, None)

    options = read_options(look_up(OPTIONS_VARIABLE), name)
    found = {function: look_up(function) for function in functions_for(options)}
    functions = {f: value for f, value in found.items() if value is not None}
    for function, value in functions.items():
        if not callable(value):
            raise InputError(
                f"`{function}` of the implementation {name!r} must be a function, not "
                f"a {type(value).__name__}."
            )
    shape = read_shape(look_up(SHAPE_VARIABLE), name)
    return Implementation(name=name, functions=functions, options=options, shape=shape)
