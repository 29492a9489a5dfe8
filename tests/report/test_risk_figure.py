import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crsim_xval as cx
from crsim_xval._plotting import figure_of, off_screen, round_ticks, save_figure


@pytest.fixture(autouse=True)
def _no_windows():
    with off_screen():
        yield


def margin_of(panel):
    (artist,) = panel.findobj(lambda artist: artist.get_gid() == "margin")
    if hasattr(artist, "get_segments"):
        return [line.tolist() for line in artist.get_segments()]
    return artist.get_xydata().tolist()


@pytest.mark.parametrize(
    ("span", "expected"),
    [
        ((0, 3), [0, 1, 2, 3]),
        ((0, 60, "months"), [0, 12, 24, 36, 48, 60]),
        ((0, 1826, "days"), [0, 500, 1000, 1500]),
        ((0, 0.3), [0, 0.1, 0.2, 0.3]),
        ((65, 90), [65, 70, 75, 80, 85, 90]),
    ],
)
def test_ticks_are_round(span, expected):
    assert round_ticks(*span).tolist() == expected


@given(st.floats(0, 100), st.floats(1e-3, 1e5), st.sampled_from([None, "months"]))
def test_a_few_ticks_lie_within_any_span(start, length, unit):
    ticks = round_ticks(start, start + length, unit)
    assert 2 <= len(ticks) <= 7
    assert ticks[0] == start
    assert np.diff(np.append(ticks, start + length)).min() >= 0


@pytest.mark.parametrize("landmark", [None, 0.5])
def test_the_curves_are_the_shares_counted_by_hand(trial, asked, landmark):
    curves = cx.similarity_test(trial, 0.2, landmark=landmark, **asked).curves()
    kept, risks = trial[trial.time > (landmark or 0)], {}
    for group, own in kept.groupby("group"):
        curve = curves.query("cause == 'x' and group == @group")
        times = own.time.to_numpy()[:, None]
        had = (times <= curve.time.to_numpy()) & (own.status == "x").to_numpy()[:, None]
        risks[group] = had.mean(axis=0)
        np.testing.assert_allclose(curve.estimate, risks[group], atol=1e-12)
        assert list(curve.at_risk) == list((times >= curve.time.to_numpy()).sum(axis=0))
        assert curve.time.iloc[[0, -1]].tolist() == [landmark or 0, 2]
    gap = curves.query("cause == 'x' and quantity == 'risk difference'")
    assert set(gap.group) == {"b minus a"}
    np.testing.assert_allclose(gap.estimate, risks["b"] - risks["a"], atol=1e-12)


def test_the_causes_together_are_drawn_if_they_decide(trial, asked, tmp_path):
    assert len(cx.similarity_test(trial, 0.2, **asked).plot()) == 2
    path = tmp_path / "page.html"
    result = cx.write_report(trial, 0.2, path, any_event=0.03, xval=False, **asked).test
    assert [cause.similar for cause in result.causes] == [True, True]
    assert not result.similar
    assert "risks of cause Any tested cause" in path.read_text(encoding="utf-8")
    panel = result.plot()[2, 1]
    assert panel.get_title("left") == "Any tested cause"
    assert margin_of(panel) == [[[0, -3], [2, -3]], [[0, 3], [2, 3]]]
    curves = result.curves().query("cause == 'Any tested cause'")
    shares = (trial.time <= 2).groupby(trial.group).mean()
    last = curves.query("quantity == 'risk' and time == 2")
    np.testing.assert_allclose(last.estimate, shares[last.group])
    gap = curves.query("quantity != 'risk'")
    assert max(gap.upper.max(), -gap.lower.min()) == result.any_event.bound


@pytest.mark.parametrize(
    "options",
    [
        {"scale": "time-lost"},
        {"scale": "incidence"},
        {"scale": "difference", "model": "piecewise", "breaks": [1]},
    ],
)
def test_the_causes_together_are_drawn_on_other_scales(trial, asked, options):
    asked |= options | {"any_event": 0.25, "n_resamples": 50, "check": False, "rng": 1}
    result = cx.similarity_test(trial, 0.2, **asked)
    assert result.plot(kind="risks")[2, 0].get_title("left") == "Any tested cause"
    assert result.curves().cause.iloc[-1] == "Any tested cause"


def test_a_thinned_band_still_reaches_the_bound():
    data = cx.simulate([[0.1]] * 2, 5000, horizon=10, rng=1)
    result = cx.similarity_test(data, 0.05, scale="risk")
    gap = result.curves().query("quantity != 'risk'")
    assert len(gap) < 1010
    assert max(gap.upper.max(), -gap.lower.min()) == result.causes[0].bound


def test_both_panels_have_the_numbers_at_risk(trial, asked):
    (pair,) = cx.similarity_test(trial, 0.2, causes=["x"], **asked).plot()
    ticks = [0, 0.5, 1, 1.5, 2]
    counts = [(trial.time[trial.group == g] >= t).sum() for g in "ba" for t in ticks]
    for panel in pair:
        assert panel.get_xticks().tolist() == ticks
        assert [int(t.get_text()) for t in panel.texts if t.get_gid()] == counts
        assert panel.get_xlabel() == "Time, years"
    assert margin_of(pair[1]) == [[[0, -20], [2, -20]], [[0, 20], [2, 20]]]


@pytest.mark.parametrize(
    ("margin", "options", "marks"),
    [
        (0.2, {"alternative": "less"}, [[[0, 20], [2, 20]]]),
        (0.2, {"alternative": "greater", "at": [0.7, 1]}, [[0.7, -20], [1, -20]]),
        (2, {"scale": "risk-ratio"}, [[2, 0.5], [2, 2]]),
    ],
)
def test_the_margin_is_drawn_only_where_it_is_tested(
    trial, asked, margin, options, marks
):
    panel = cx.similarity_test(trial, margin, **asked | options).plot()[0, 1]
    assert margin_of(panel) == marks
    assert (panel.get_yscale() == "log") == (margin > 1)


@pytest.mark.parametrize(
    ("options", "title"),
    [
        ({"scale": "time-lost"}, "Difference in time lost, years"),
        ({"scale": "ratio", "model": "cox"}, "Hazard ratio\ngroup b over group a"),
    ],
)
def test_a_single_contrast_is_drawn_as_its_interval(trial, asked, options, title):
    result = cx.similarity_test(trial, 1.5, **asked | options)
    panel, cause = result.plot()[1, 1], result.causes[1]
    (line,) = (line for line in panel.lines if line.get_gid() == "interval")
    assert tuple(line.get_xdata()) == cause.interval
    assert panel.get_xlabel().startswith(title)
    last = result.curves().iloc[-1]
    assert (last.estimate, last.lower, last.upper) == (cause.estimate, *cause.interval)


def test_the_interval_plot_has_the_horizon_and_reaches_the_bound(trial, asked):
    result = cx.similarity_test(trial, 0.2, causes=["x"], alternative="less", **asked)
    lines = {
        line.get_gid(): line.get_xdata() for line in result.plot(kind="intervals").lines
    }
    lower, upper = result.risks[0].interval
    np.testing.assert_allclose(lines["interval"] / 100, [lower, upper])
    np.testing.assert_allclose(lines["worst"] / 100, [lower, result.causes[0].bound])


def test_the_balance_is_drawn_before_and_after(trial, asked):
    result = cx.similarity_test(trial, 0.2, adjust=["age", "w"], **asked)
    lines = {line.get_label(): line for line in result.plot(kind="balance").lines}
    for when in ("before", "after"):
        assert list(lines[when].get_xdata()) == [
            getattr(b, when) for b in result.balance
        ]
    with pytest.raises(cx.InputError, match="adjust"):
        cx.similarity_test(trial, 0.2, **asked).plot(kind="balance")


def test_a_ratio_with_no_events_is_saved_with_text_that_stays_text(subjects, tmp_path):
    data = subjects(([1, 2, 3, 4], [0, 0, 0, 0]), ([1, 2, 3, 4], [1, 0, 1, 0]))
    result = cx.similarity_test(data, 2, scale="risk-ratio", horizon=4)
    for suffix in ("svg", "pdf"):
        save_figure(figure_of(result.plot()), tmp_path / f"plot.{suffix}")
    assert ">At risk</text>" in (tmp_path / "plot.svg").read_text()
    assert b"/Type3" not in (tmp_path / "plot.pdf").read_bytes()
    assert result.table()["Risk ratio (90% CI)"][0].startswith("0 (0 to ")
