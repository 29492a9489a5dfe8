import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import crsim_xval as cx
from crsim_xval._plotting import figure_of, off_screen, save_figure

# Intensities 0.03 and 0.01 against 0.02 and 0.02.
COUNTS = cx.from_counts([[30, 10], [40, 40]], [1000, 2000], [120, 240], horizon=10)
QUICK = {"n_resamples": 400, "rng": 1}


@pytest.fixture(autouse=True)
def _no_windows():
    with off_screen():
        yield


def drawn(ax, gid):
    return [list(line.get_xdata()) for line in ax.lines if line.get_gid() == gid]


def margin_lines(ax):
    dashed = [c for c in ax.collections if hasattr(c, "get_segments")]
    return np.array([[line[0, 0] for line in c.get_segments()] for c in dashed])


def line_at(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return line.get_xdata()[0]


def many_causes(count):
    events = [[20] * count, [20 + cause for cause in range(count)]]
    return cx.from_counts(events, [45_000] * 2, [5000] * 2, horizon=10)


def test_intervals_show_the_estimates_margins_and_decisions():
    result = cx.similarity_test(COUNTS, [0.04, 0.011], **QUICK)
    ax = Figure().subplots()
    assert result.plot(ax) is ax
    np.testing.assert_allclose(drawn(ax, "estimate"), [[0.01], [-0.01]])
    assert drawn(ax, "interval") == [list(cause.interval) for cause in result.causes]
    np.testing.assert_allclose(margin_lines(ax), [[-0.04, 0.04], [-0.011, 0.011]])
    assert [text.get_text() for text in ax.texts] == [
        "p < 0.0025, similar",
        f"p = {result.pvalue:.4f}, not shown",
    ]
    assert "group 1 minus group 2" in ax.get_xlabel()


def test_unlike_margins_are_drawn_in_their_own_units():
    ax = cx.similarity_test(COUNTS, [0.5, 0.02], **QUICK).plot()
    np.testing.assert_allclose(drawn(ax, "estimate"), [[0.02], [-0.5]])
    np.testing.assert_allclose(margin_lines(ax), [[-1, 1], [-1, 1]])
    assert "in margins" in ax.get_xlabel()


@pytest.mark.parametrize("margin", [1.01, 2, 8, 50, 1e6])
def test_ratios_are_on_a_log_axis_whose_labels_are_true(margin):
    ax = cx.similarity_test(COUNTS, margin, scale="ratio", **QUICK).plot()
    assert ax.get_xscale() == "log"
    np.testing.assert_allclose(drawn(ax, "estimate"), [[1.5], [0.5]])
    np.testing.assert_allclose(margin_lines(ax), [[1 / margin, margin]] * 2)
    labels = [label.get_text() for label in ax.get_xticklabels()]
    values = list(map(float, labels))
    assert len(values) >= 3
    np.testing.assert_allclose(values, ax.get_xticks())


def test_zero_counts_give_arrows_and_no_estimate():
    data = cx.from_counts([[0, 5, 0], [4, 0, 0]], [1000] * 2, [100] * 2, horizon=10.1)
    result = cx.similarity_test(data, 2, scale="ratio", **QUICK)
    ax = result.plot()
    low, high = ax.get_xlim()
    assert drawn(ax, "unbounded") == [[low], [high], [low], [high]]
    assert drawn(ax, "estimate") == []
    for panel in result.plot(kind="bootstrap"):
        assert "observed: infinite" in panel.get_xlabel()
        assert line_at(panel, "observed") > panel.get_xlim()[1]


def test_each_interval_of_a_piecewise_model_has_a_row_and_a_panel():
    data = cx.example("fourD")
    options = {"model": "piecewise", "breaks": [2], "horizon": 5, "causes": ["2"]}
    result = cx.similarity_test(data, 0.1, **options, **QUICK)
    rows = [label.get_text() for label in result.plot().get_yticklabels()]
    assert rows == ["Cause 2 (0 to 2)", "Cause 2 (2 to 5)"]
    panels = result.plot(kind="bootstrap")
    for panel, row, piece in zip(panels, rows, result.causes[0].pieces, strict=True):
        assert row in panel.get_title("left")
        assert line_at(panel, "observed") == piece.statistic


@pytest.mark.parametrize(
    ("margin", "options", "observed", "margins"),
    [
        ([0.02, 0.03], {}, [0.01, 0.01], [0.02, 0.03]),
        (3, {"scale": "ratio"}, np.log([1.5, 2]), np.log([3, 3])),
        ([0.02, 0.04], {"combine": "max"}, [0.5], [1]),
    ],
)
def test_bootstrap_panels_hold_the_observed_value_and_the_pvalue(
    margin, options, observed, margins
):
    result = cx.similarity_test(COUNTS, margin, **options, **QUICK)
    axes = Figure().subplots(1, len(observed), squeeze=False)
    panels = result.plot(axes, kind="bootstrap")
    assert list(panels) == list(axes.flat)
    np.testing.assert_allclose([line_at(p, "observed") for p in panels], observed)
    np.testing.assert_allclose([line_at(p, "margin") for p in panels], margins)
    for panel, value, outcome in zip(panels, observed, result.outcomes, strict=True):
        counts, edges, _ = panel.patches[0].get_data()
        assert counts.sum() + np.sum(outcome.replicates > edges[-1]) == 400
        below, up_to = counts[edges[1:] < value], counts[edges[:-1] <= value]
        assert below.sum() <= round(400 * outcome.pvalue) <= up_to.sum()


def test_replicates_that_cannot_be_drawn_are_counted():
    result = cx.similarity_test(COUNTS, 0.02, causes=["1"], **QUICK)
    replicates = np.array([0.02] * 96 + [math.nan] * 3 + [math.inf])
    outcome = replace(result.outcomes[0], replicates=replicates)
    (panel,) = replace(result, outcomes=(outcome,)).plot(kind="bootstrap")
    assert "3% not refitted\n1% off the scale" in panel.get_xlabel()


def test_of_many_tests_the_deciding_ones_are_drawn_and_the_plot_says_so():
    result = cx.similarity_test(many_causes(45), 0.0012, **QUICK)
    worst = max(result.causes, key=lambda cause: cause.pvalue).cause
    ax = result.plot()
    assert len(drawn(ax, "interval")) == 40
    assert f"Cause {worst}" in [label.get_text() for label in ax.get_yticklabels()]
    assert "40 least similar of 45" in ax.get_title("left")
    panels = result.plot(kind="bootstrap")
    assert any(f"Cause {worst}\n" in panel.get_title("left") for panel in panels)
    assert "12 of 45" in figure_of(panels).legends[0].get_title().get_text()


def test_impossible_plots_are_refused():
    result = cx.similarity_test(COUNTS, 0.02, **QUICK)
    with pytest.raises(cx.InputError, match="kind must be one of intervals, bootstrap"):
        result.plot(kind="forest")
    with pytest.raises(cx.InputError, match="ax must hold 2"):
        result.plot(Figure().subplots(), kind="bootstrap")
    analytic = cx.similarity_test(cx.example("prostate"), 0.001, method="analytic")
    with pytest.raises(cx.InputError, match="draws no resamples"):
        analytic.plot(kind="bootstrap")


def test_margin_curves_cross_the_level_at_the_marked_points():
    result = cx.smallest_margins(COUNTS)
    ax = Figure().subplots()
    assert result.plot(ax) is ax
    assert drawn(ax, "smallest") == [[cause.margin] for cause in result.causes]
    for cause in result.causes:
        (curve,) = (line for line in ax.lines if line.get_label() == cause.cause)
        margins, pvalues = map(np.array, curve.get_data())
        assert pvalues[margins < cause.margin][-1] >= 0.05
        assert pvalues[margins > cause.margin].max() < 0.05


def test_margin_curves_of_unlike_size_get_a_log_axis():
    data = cx.from_counts([[5, 9000], [6, 5000]], [1e6] * 2, [102_000] * 2, horizon=10)
    assert cx.smallest_margins(data).plot().get_xscale() == "log"


def test_labels_stay_text_in_every_plot(tmp_path):
    labels = ["$a_1", "$\\bad{$", "_hidden"]
    data = cx.from_counts(
        [[30, 10, 20], [40, 40, 30]],
        [1000, 2000],
        [120, 240],
        horizon=10,
        causes=labels,
        groups=["$x", "y^$"],
    )
    result = cx.similarity_test(data, 0.02, **QUICK)
    curves = cx.smallest_margins(data).plot()
    assert "_hidden" in curves.get_legend().get_texts()[2].get_text()
    for axes in (result.plot(), result.plot(kind="bootstrap"), curves):
        save_figure(figure_of(axes), tmp_path / "plot.svg")  # bad mathtext would raise
        assert "a_1" in (tmp_path / "plot.svg").read_text()
