"""R's front end and its reference share one namespace."""

import re
from collections import Counter

from crsim_xval.xval.r.scripts import reference_folder


def test_no_name_is_defined_twice():
    """R would silently keep the later one."""
    names = Counter(
        name
        for path in reference_folder().glob("R/*.R")
        for name in re.findall(r"^(\S+) <-", path.read_text("utf-8"), re.MULTILINE)
    )
    assert names["similarity_test"] == 1
    assert [name for name, count in names.items() if count > 1] == []
