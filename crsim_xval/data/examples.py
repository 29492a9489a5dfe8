"""The data sets that ship with the package."""

from dataclasses import replace
from importlib.resources import files

from crsim_xval._arguments import one_of
from crsim_xval._results import Notice
from crsim_xval.data.containers import Data
from crsim_xval.data.counts import from_counts
from crsim_xval.messages.doors import Source

_FROM_ETM = "From the R package etm (Arthur Allignol, MIT licence)."
_DESCRIPTIONS = {
    "fourD": (
        "Placebo arm of the 4D study of haemodialysis patients with type 2 diabetes "
        "(Wanner et al. 2005), by sex. Time is in years. Cause 1 is cardiac death, "
        "stroke or myocardial infarction; cause 2 is death from another cause, and 0 "
        "is censored.",
        _FROM_ETM,
    ),
    "abortion": (
        "Pregnancies exposed to coumarin derivatives (group 1) and controls (group 0) "
        "(Meister and Schaefer 2008). Time is in weeks of gestation, with delayed "
        "entry. Cause 1 is induced abortion, 2 live birth and 3 spontaneous abortion. "
        "No one is censored.",
        _FROM_ETM,
    ),
    "prostate": (
        "Hospital readmissions within 90 days of open radical prostatectomy, with "
        "(group 1) and without (group 2) an earlier in-house fusion biopsy. Time is in "
        "days. Cause 1 is ICD-10 I89.8, 2 is C61 and 3 any other diagnosis.",
        "Counts from Binder, Möllenhoff, Sigle and Dette (2022), doi:10.1002/sim.9481.",
    ),
}
_UNITS = {"fourD": "years", "abortion": "weeks", "prostate": "days"}
EXAMPLES = tuple(_DESCRIPTIONS)


def example(name: str) -> Data:
    """Return a data set that ships with the package.

    Parameters
    ----------
    name : {"fourD", "abortion", "prostate"}
        ``fourD`` and ``abortion`` are real subject-level data. ``prostate`` has the
        counts of the paper's application, with assumed person-time.

    Returns
    -------
    Data
        Its `notes` give the source, the time unit and the meaning of each code.

    Examples
    --------
    >>> example("fourD").groups
    ('Female', 'Male')
    """
    notes = _DESCRIPTIONS[one_of(name, "The example", EXAMPLES)]
    if name == "prostate":
        data = _prostate()
    else:
        from crsim_xval.data.reading import load

        with (files(__package__) / "bundled" / f"{name}.csv").open("rb") as file:
            data = load(file, uncensored=name == "abortion")
    source = Source({"example": name})
    return replace(data, notes=notes, source=source, time_unit=_UNITS[name])


def _prostate() -> Data:
    data = from_counts(
        [[17, 18, 6], [29, 60, 31]], [16_800, 35_800], [213, 482], horizon=90
    )
    message = (
        "The paper does not give person-time. 16,800 and 35,800 days are assumed, "
        "within the range that its rounded intensities allow."
    )
    return replace(data, warnings=(Notice("assumed-person-time", message),))
