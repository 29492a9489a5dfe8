"""Every estimand, and the manual's example of a new one, through every command.

Each gets the right answer or a refusal that names it. test_doors.py holds R's functions
to the same answers.
"""

import html
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter

import crsim_xval as cx
from crsim_xval._plotting import off_screen
from crsim_xval.estimands import ESTIMANDS
from crsim_xval.messages.doors import SHELL

MANUAL = Path(__file__).parents[2] / "docs" / "development.md"
NEW, HORIZON, N = "odds_ratio", 1.0, 400
INTENSITIES = [[0.5, 0.3], [0.4, 0.3]]


@pytest.fixture(scope="module")
def frame():
    """Everyone is followed to the horizon, so that risks are proportions."""
    rng, rates = np.random.default_rng(1), np.repeat(INTENSITIES, N, axis=0)
    latent = np.column_stack([np.full(2 * N, HORIZON), rng.exponential(1 / rates)])
    groups = np.repeat(["A", "B"], N)
    return pd.DataFrame(
        {"time": latent.min(1), "status": latent.argmin(1), "group": groups}
    )


@pytest.fixture(params=[*ESTIMANDS, NEW])
def name(request, monkeypatch):
    if request.param == NEW:
        defined = {}
        exec(re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.S)[1], defined)
        monkeypatch.setitem(ESTIMANDS, NEW, defined["ESTIMAND"])
    return request.param


def right_answer(name, frame):
    """Return the first cause's estimate, and a narrow and a wide margin."""
    time, status = (frame[c].to_numpy().reshape(2, N) for c in ("time", "status"))
    had, grid = status == 1, np.linspace(0, HORIZON, 100_001)[:, None]
    risk, rate = had.mean(1), had.sum(1) / time.sum(1)
    total = (status > 0).sum(1) / time.sum(1)
    fitted = -np.diff(rate / total * -np.expm1(-total * grid)).ravel()
    steps = -np.diff([(had & (time <= t)).mean(1) for t in time[had]]).ravel()
    coded = pd.DataFrame(
        {"t": time.ravel(), "d": had.ravel(), "x": np.repeat([1, 0], N)}
    )
    odds, lost = risk / (1 - risk), ((HORIZON - time) * had).mean(1)
    return {
        "difference": lambda: (rate[0] - rate[1], 0.01, 0.4),
        "ratio": lambda: (rate[0] / rate[1], 1.02, 2.5),
        "incidence": lambda: (max(fitted, key=abs), 0.01, 0.25),
        "risk": lambda: (max(steps, key=abs), 0.01, 0.25),
        "risk_ratio": lambda: (risk[0] / risk[1], 1.02, 2.5),
        "time_lost": lambda: (lost[0] - lost[1], 0.005, 0.15),
        "hazard_ratio": lambda: (
            CoxPHFitter().fit(coded, "t", "d").hazard_ratios_["x"],
            1.02,
            2.5,
        ),
        NEW: lambda: (odds[0] / odds[1], 1.02, 3),
    }[name]()


def test_the_right_answer_or_a_named_refusal(name, frame, cli, tmp_path):
    estimand, (right, narrow, wide) = ESTIMANDS[name], right_answer(name, frame)
    asked = {**estimand.keywords, "horizon": HORIZON, "causes": "1", "rng": 1}
    tested = {**asked, "n_resamples": 200}
    frame.to_csv(path := tmp_path / "subjects.csv", index=False)

    def run(command, *words, **options):
        return cli(command, *words, *SHELL.options(options).split(), "--json")

    # The test, its words and its plots.
    result = cx.similarity_test(frame, wide, **tested)
    assert result.causes[0].estimate == pytest.approx(right, rel=1e-4)
    assert result.similar
    assert not cx.similarity_test(frame, narrow, **tested).similar
    printed = run("test", path, margin=wide, **tested).json
    assert printed["causes"][0]["interval"] == pytest.approx(result.causes[0].interval)
    claim = (
        f"{estimand.compared} in group A and group B differ by less than "
        f"{estimand.amount(wide, None)}"
    )
    assert claim in " ".join(str(result).split())
    assert estimand.shown(right, wide) in str(result)
    assert len(result.table())
    with off_screen():
        for kind in ("intervals", "risks"):
            assert np.size(result.plot(kind=kind))

    # The smallest margin, and pooling.
    smallest = cx.smallest_margins(frame, **tested).margin
    assert narrow < smallest < wide
    assert cx.similarity_test(frame, 1.001 * smallest, **tested).similar
    assert run("margins", path, **tested).json["margin"] == pytest.approx(smallest)
    assert cx.pool_groups(frame, wide, **tested).pvalue == result.pvalue
    assert run("pool", path, margin=wide, **tested).json["pvalue"] == pytest.approx(
        result.pvalue
    )

    # The true contrast is beyond the narrow margin, and far inside the wide one.
    design = {"intensities": INTENSITIES, "n": [N, N], "n_simulations": 100, **asked}
    assert cx.power(margin=narrow, **design).power < 0.15
    assert run("power", margin=wide, **design).json["power"] > 0.9

    # The page, on which R has recomputed it all.
    report = cx.write_report(frame, wide, page := tmp_path / "page.html", **tested)
    assert claim in " ".join(html.unescape(page.read_text()).split())
    assert estimand.compared in report.methods or estimand.quantity in report.methods
    assert report.agree is (None if name == NEW else True)
    (saved := tmp_path / "saved.json").write_text(json.dumps(printed))
    if name == NEW:
        refused = run("xval", path, result=str(saved))
        assert refused.status == 2
        assert "odds-ratio" in refused.err
    else:
        assert run("xval", path, result=str(saved)).json["agree"]
