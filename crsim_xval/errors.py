"""The package's exceptions."""


class InputError(ValueError):
    """The data or an option cannot be used. The message names the remedy."""


class MissingDependencyError(ImportError):
    """R or an optional package is missing. The message says how to install it."""
