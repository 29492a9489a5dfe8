import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import crsim_xval as cx
from crsim_xval._plotting import figure_of, off_screen, plain_label
from crsim_xval.diagnostics.plots import thinned


def check(data):
    return cx.check_constant_hazards(data, n_resamples=200, rng=1)


def lines_of(panel):
    return {line.get_label(): line.get_xydata() for line in panel.lines}


@pytest.fixture(autouse=True)
def _without_pyplot():
    with off_screen():
        yield


@pytest.fixture(scope="module")
def four_d():
    return check(cx.example("fourD"))


def test_hazards_show_the_estimate_and_every_family(four_d):
    axes, curve = four_d.plot(), four_d.curves[2]
    assert axes.shape == (2, 2)
    assert axes[0, 1].get_title("left").startswith("Cause 1, Male\n124 events")
    lines = lines_of(axes[0, 1])
    assert set(lines) == {
        "Nelson-Aalen",
        "Constant",
        "Weibull",
        "Gompertz",
        "Piecewise",
    }
    assert_allclose(lines["Nelson-Aalen"][1:-1].T, [curve.time, curve.nelson_aalen])
    time, hazard = lines["Constant"].T
    assert_allclose(hazard, curve.intensity * time)
    (band,) = axes[0, 1].collections
    assert band.get_paths()[0].vertices[:, 1].max() == curve.nelson_aalen_upper[-1]


def test_incidences_are_drawn_into_the_callers_axes(four_d):
    given = Figure().subplots(2, 2)
    assert (four_d.plot(given, kind="incidences") == given).all()
    lines, curve = lines_of(given[1, 0]), four_d.curves[1]
    assert_allclose(lines["Aalen-Johansen"][1:-1, 1], curve.aalen_johansen)
    drawn = np.interp(curve.time, *lines["Constant"].T)
    assert_allclose(drawn, curve.aalen_johansen_constant, atol=1e-5)


def test_each_group_keeps_its_numbers_at_risk_on_shared_axes(four_d):
    axes = four_d.plot(Figure().subplots(2, 2, sharex=True, sharey=True))
    frame = cx.example("fourD").to_frame()
    for panel, (_, group) in zip(
        axes[1], frame.groupby("group", observed=True), strict=True
    ):
        shown = [text.get_text() for text in panel.texts if text.get_gid()]
        assert shown == [str((group["time"] >= t).sum()) for t in (0, 2, 4, 6)]
    highest = max(curve.nelson_aalen[-1] for curve in four_d.curves)
    assert axes[0, 0].get_ylim()[1] > highest


def test_labels_stay_text_and_a_cause_may_have_no_events():
    causes, groups = ["$a_1", "<b>x</b>"], [r"$\nonsense$", "_b"]
    data = cx.simulate([[1, 0], [1, 0]], 20, causes=causes, groups=groups, rng=1)
    picture = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure_of(check(data).plot()).savefig(picture, format="svg")
    assert r">$a_1, $\nonsense$<" in picture.getvalue()
    assert ">&lt;b&gt;x&lt;/b&gt;, _b<" in picture.getvalue()
    assert ">0 events, not tested<" in picture.getvalue()


def test_long_labels_keep_their_start_and_end():
    lines = plain_label("start " + "word " * 50 + "end", 20, 2).splitlines()
    assert lines == ["start word word word", "… word word word end"]


def test_thinning_moves_no_step_visibly():
    rng = np.random.default_rng(1)
    time, value = np.sort(rng.exponential(size=50_000)), np.cumsum(rng.random(50_000))
    kept = thinned(time, value)
    assert len(kept) <= 1001
    assert kept[-1] == len(time) - 1
    standing_in = kept[np.searchsorted(kept, np.arange(len(time)))]
    for axis in (time, value):
        assert np.max(axis[standing_in] - axis) <= axis[-1] / 500


def test_wrong_axes_and_kinds_are_refused(four_d):
    with pytest.raises(cx.InputError, match=r"subplots\(2, 2\)"):
        four_d.plot(Figure().subplots())
    with pytest.raises(cx.InputError, match="hazards, incidences"):
        four_d.plot(kind="bars")
