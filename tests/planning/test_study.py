import math

import numpy as np
import pytest
from scipy import stats

import crsim_xval as cx
from crsim_xval._plotting import off_screen
from crsim_xval.estimators.score_intervals import difference_interval
from crsim_xval.planning import study
from crsim_xval.planning.runs import draw_counts
from crsim_xval.planning.scenarios import SCENARIOS, table_cells

RUNS = 200


@pytest.fixture(scope="module")
def result():
    return cx.reproduce(n_simulations=RUNS, statsmodels=True, rng=1)


def test_the_tables_are_whole_and_the_level_cells_on_the_margin():
    cells = table_cells()
    assert (len(cells), sum(len(cell.published) for cell in cells)) == (90, 312)
    for cell in cells:
        scenario = SCENARIOS[cell.scenario]
        assert list(cell.published) == ["global", *scenario.causes]
        differences = np.abs(np.subtract(*scenario.intensities))
        assert np.allclose(differences, cell.margins) == (cell.table == "level")


def test_pooled_errors_are_those_of_the_chi_square_test():
    table = [[2400, 1600], [650, 350]]
    square = stats.chi2_contingency(table, correction=False).statistic
    assert study.pooled_z(0.6, 4000, 0.65) == pytest.approx(-math.sqrt(square))
    assert study.pooled_z(1.0, 4000, 1.0) == 0


def test_a_short_run_is_near_the_published_rates(result):
    # The normal approximation behind z needs rates away from 0 and 1.
    z = result.summary().query("0.04 < published < 0.96")["z"]
    assert len(z) > 150
    assert z.abs().max() < 4


def test_the_application_keeps_its_known_differences(result):
    other = [(r.cause, r.margin) for r in result.application if not r.same_decision]
    assert other == [("1", 0.0007), ("3", 0.0008)]
    assert "16 of 18 decisions on a cause and 6 of 6 global" in result._conclusion()
    assert result.warnings[-1].code == "assumed-person-time"


def test_statsmodels_decides_as_the_score_interval_does_on_the_same_runs(result):
    cell = table_cells()[18]
    events, exposure = draw_counts(study._study(cell, 18), RUNS, 1, 0)
    z = stats.norm.ppf(0.95)
    inside = [
        max(map(abs, difference_interval(counts[:, 1], time, z))) < cell.margins[1]
        for counts, time in zip(events, exposure, strict=True)
    ]
    wanted = (cell.scenario, cell.n, cell.margins, "2")
    (rate,) = [
        r for r in result.rates if (r.scenario, r.n, r.margins, r.test) == wanted
    ]
    assert 0 < rate.statsmodels == np.mean(inside)


def test_the_figures_show_scenario_one(result):
    with off_screen():
        axes = result.plot()
    rates = result.summary().query("scenario == 1 and table == 'level' and test == '1'")
    ours, published = axes[0, 0].lines[2:4]
    assert list(ours.get_ydata()) == rates["ours"].tolist()
    assert list(published.get_ydata()) == rates["published"].tolist()
    by_margin = axes[1, 1].lines[0].get_ydata()
    assert len(by_margin) == 5
    assert by_margin[0] < 0.05 < by_margin[2] < by_margin[3] < by_margin[4]
