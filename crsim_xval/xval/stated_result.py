"""What is to be verified: a result as its reader gets it, and what was asked for."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crsim_xval._choices import Unstated
from crsim_xval._results import plain
from crsim_xval.data.containers import Covariate, Data, Sample
from crsim_xval.data.subjects import Records
from crsim_xval.diagnostics.result import CheckResult
from crsim_xval.errors import InputError
from crsim_xval.inference.question import OPTIONS
from crsim_xval.results.result import SimilarityResult
from crsim_xval.xval.protocol import groups_of

Document = Mapping[str, Any]

_NOT_FOR_THE_TABLE = ("method", "n_resamples", "rng")


@dataclass(frozen=True)
class StatedResult:
    """`asked` holds only the options that were given, in the form they were given.

    `result` is None if there is only the document. `check` goes with it on a report's
    page. One that `is_saved` was handed in by the user, and may be damaged.
    """

    asked: Mapping[str, Any]
    document: Document
    result: SimilarityResult | None = None
    check: CheckResult | None = None
    is_saved: bool = False

    @property
    def tests(self) -> list[Document]:
        return tests_of(self.document, self.asked)

    def question(self, data: Data) -> dict[str, Any]:
        """Return all that R's ``ref_test`` gets. Nothing is resolved or cut for it."""
        whole = data.uncut or data
        question = self.put_to(
            whole.samples or (), data.groups, data.causes, data.covariates
        )
        return {
            "horizon": data.horizon,
            **question,
            "groups": question["groups"] or groups_of(whole),
            "risks_time": risks_time(self.document),
        }

    def put_to(
        self,
        subjects: Sequence[Sample | Records],
        groups: Sequence[str],
        causes: Sequence[str],
        covariates: Sequence[Covariate],
    ) -> dict[str, Any]:
        """Describe any number of groups with the options, for the R reference."""
        given = {k: v for k, v in self.asked.items() if k not in _NOT_FOR_THE_TABLE}
        options = {name: _listed(value, causes) for name, value in given.items()}
        if "causes" in options:
            several = np.ravel(np.array(options["causes"], dtype=object))
            options["causes"] = [_name(cause, causes) for cause in several]
        if "target" in options:
            options["target"] = str(options["target"])
        return options | {
            "groups": [_columns(own, covariates) for own in subjects],
            "group_names": list(groups),
            "cause_names": list(causes),
            "levels": {c.name: list(c.levels) for c in covariates if c.levels},
        }


def _columns(own: Sample | Records, covariates: Sequence[Covariate]) -> dict[str, Any]:
    names = ("entry", "exit", "status", "weight", "cluster")
    columns = {k: v.tolist() for k in names if (v := getattr(own, k)) is not None}
    if own.covariates is not None:
        columns["covariates"] = {
            c.name: (np.array(c.levels)[x.astype(int)] if c.levels else x).tolist()
            for c, x in zip(covariates, own.covariates.T, strict=True)
        }
    return columns


def other_data(difference: str) -> InputError:
    return InputError(
        f"The result is damaged, or for other data: {difference}. Give the data, and "
        "the options that read them, as they were first given."
    )


def risks_time(document: Document) -> float | None:
    """Return the time of the table of risks, which R takes as given."""
    return next((row["time"] for row in document.get("risks") or ()), None)


def stated_result(
    result: SimilarityResult,
    arguments: Mapping[str, Any],
    check: CheckResult | None = None,
) -> StatedResult:
    """Pair a result with the arguments, or the flags, that it is meant to answer."""
    return StatedResult(given_options(arguments), result.to_dict(), result, check)


def reusable(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the test's options. Both sides read them, which would spend an iterator."""
    options = {name: arguments[name] for name in OPTIONS}
    return {k: tuple(v) if isinstance(v, Iterator) else v for k, v in options.items()}


def given_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick out the test's options. Each side has its own defaults for the rest."""
    options = {name: arguments.get(name) for name in OPTIONS}
    return {k: v for k, v in options.items() if not isinstance(v, Unstated | None)}


def tests_of(table: Document, asked: Mapping[str, Any]) -> list[Document]:
    """Return the rows that have a p-value of their own, by cause and interval."""
    if asked.get("combine") == "max":
        return [table]
    return [row for cause in table["causes"] for row in cause.get("pieces") or [cause]]


def _listed(value: Any, causes: Sequence[str]) -> Any:
    if hasattr(value, "items"):
        return {_name(cause, causes): plain(item) for cause, item in value.items()}
    is_list = getattr(value, "ndim", isinstance(value, Iterable))
    return plain(list(value) if is_list and not isinstance(value, str) else value)


def _name(label: Any, causes: Sequence[str]) -> str:
    """Spell a cause that was given as a number."""
    return str(label) if str(label) in causes else f"{float(label):g}"
