"""The table for a paper: each pair's own, with the decision by Holm's rule."""

from typing import TYPE_CHECKING

from crsim_xval.pooling import text
from crsim_xval.pooling.conclusion import conclusion
from crsim_xval.pooling.fields import Findings, PairComparison
from crsim_xval.results.labels import sentences, time_label
from crsim_xval.results.table import paper_table

if TYPE_CHECKING:
    import pandas as pd

_OF_PAIR = ("First group", "Second group", "Subgroup")
_DECIDED = ("Pair's p-value (Holm)", "Pair's decision", "Note")


def stacked_table(result: Findings) -> "pd.DataFrame":
    """Return cells of text, with ``attrs["caption"]``."""
    import pandas as pd

    rows = [cells for row in result.comparisons for cells in _rows(result, row)]
    columns = dict.fromkeys(name for row in sorted(rows, key=len)[::-1] for name in row)
    frame = pd.DataFrame(rows, columns=list(columns)).fillna("")
    frame = frame.loc[:, (frame != "").any()]
    frame.attrs["headings"] = [name for name in frame if name in _OF_PAIR + _DECIDED]
    frame.attrs["caption"] = sentences(
        [
            conclusion(result),
            text.legend(result),
            "A pair's decision covers all its tested causes.",
            text.method(result),
            "CI, confidence interval.",
        ]
    )
    return frame


def _rows(result: Findings, row: PairComparison) -> list[dict[str, str]]:
    pair = dict(zip(_OF_PAIR, (*row.groups, row.stratum or ""), strict=True))
    holm = "" if row.reason else text.shown_pvalue(result, row.adjusted_pvalue, True)
    note = "But the causes add up." * (row.similar and row.warns(text.ADD_UP))
    decision = holm, text.verdict(row), row.reason or note
    decided = dict(zip(_DECIDED, decision, strict=True))
    if (test := row.test) is None:
        return [pair | decided]
    own = paper_table(test, ("First", "Second")).drop(columns="Decision")
    if row.reason:
        own["p-value"] = ""
    if test.risks and not result.has_one_time:
        time = time_label(test.analysis.data, test.risks[0].time)
        own = own.rename(columns=lambda name: name.replace(f" by {time},", ","))
        own.insert(1, "Risks by", time)
    test.analysis.forget()
    return [pair | cells | decided for cells in own.to_dict("records")]
