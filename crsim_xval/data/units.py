"""Name the unit of time."""

import re

from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

_UNITS = {
    "seconds": "s|secs?",
    "minutes": "mins?",
    "hours": "h|hrs?",
    "days": "d",
    "weeks": "wks?",
    "months": "mos?|mths?",
    "years": "yrs?",
}


def usual_unit(word: str) -> str | None:
    """Return the plural of a usual unit, however it is spelled."""
    word = word.strip().casefold()
    spelled = (u for u, short in _UNITS.items() if re.fullmatch(f"{u}?|{short}", word))
    return next(spelled, None)


def time_unit(known: str | None, given: str | None) -> str | None:
    """Return the unit for labels, from the one in the data and the user's word."""
    known = known and (usual_unit(known) or known)
    if given is None:
        return known
    if not isinstance(given, str) or not re.search(r"[^\W\d]", given):
        raise InputError(
            f"{spell('time_unit')} must be a word, such as days; not {given!r}."
        )
    usual = usual_unit(given)
    if known and usual and known != usual:
        raise InputError(
            f"These times are in {known}, and {spell(time_unit=given)} would only "
            f"mislabel them: it converts nothing. Give all times in {known}."
        )
    return usual or " ".join(given.split())
