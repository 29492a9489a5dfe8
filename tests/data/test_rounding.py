"""Times that floating point blurred, and times that people rounded."""

import io

import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval import InputError
from crsim_xval.data.containers import cut_at
from crsim_xval.data.grids import find_grids
from crsim_xval.diagnostics.constancy import formal_check
from crsim_xval.estimators.censoring import is_administrative

RECORDS = {"up": np.ceil, "down": np.floor, "nearest": np.rint}
RATES = np.array([0.2, 0.4])
directions = pytest.mark.parametrize("direction", RECORDS)


def both(times, **more):
    """Return the same subjects in two groups, all with an event."""
    rows = pd.DataFrame({"time": times, "event": 1, **more})
    return pd.concat([rows.assign(group="A"), rows.assign(group="B")])


def load(rows, **options):
    return cx.load(rows, events="event", **options)


def rounded(direction, n=20_000, end=np.inf, dropout=np.inf, late=0, step=1):
    rng = np.random.default_rng(4)
    # Entries fill whole steps, as nothing tells where in a step they stop.
    entry = rng.uniform(0, late and late + (direction == "nearest") / 2, 2 * n)
    event = entry + rng.exponential(1 / np.repeat(RATES, n))
    last = np.minimum(entry + dropout * rng.exponential(size=2 * n), end)
    record = RECORDS[direction]
    times = {"entry": record(entry), "time": record(np.minimum(event, last))}
    columns = {name: step * values for name, values in times.items()}
    return columns | {"event": event <= last, "group": np.repeat([1, 2], n)}


@pytest.mark.parametrize(
    "time", [0.1 + 0.2, 65.4 - 65.1, 2019.4 - 2019.1, np.float32(0.3)]
)
def test_a_near_tie_with_the_horizon(time):
    data = load(both(np.array([time, 0.25, 0.5, 7], dtype=type(time))))
    assert cut_at(data, 0.3).events.tolist() == [[2], [2]]
    assert data.to_frame()["time"][0] == 0.3


def test_near_ties_that_are_no_short_decimals():
    births = np.arange(15_000, 15_050)
    years = (births + 100) / 365.25 - births / 365.25
    assert len(set(years)) > 1
    out = load(both(years, entry=[years.max(), *[0] * 49])).to_frame()
    assert {*out["time"], *out["entry"]} == {0, years.min()}


def test_ordinary_times_do_not_move():
    drawn = cx.simulate([[1.0], [1e-3]], [2000, 2000], horizon=50, rng=1).to_frame()
    again = cx.load(io.StringIO(drawn.to_csv(index=False))).to_frame()
    assert again["time"].tolist() == drawn["time"].tolist()
    tiny = [1e-30, 2e-30, 1.0, 1 + 1e-10]
    assert load(both(tiny)).to_frame()["time"].tolist() == tiny * 2


@directions
@pytest.mark.parametrize(
    ("design", "horizon"),
    [
        ({}, None),
        ({}, 2),
        ({}, 2.3),
        ({"end": 2}, None),
        ({"dropout": 3, "late": 9}, 9),
        ({"late": 5}, 4.8),
    ],
)
def test_intensities_are_recovered(direction, design, horizon):
    data = load(rounded(direction, **design), rounded=direction, horizon=horizon)
    events = data.events[:, 0]
    errors = (events / data.exposure - RATES) / (RATES / np.sqrt(events))
    assert np.abs(errors).max() < 3.5
    assert is_administrative(data) == ("late" not in design)
    pvalue = formal_check(data, seed=1, n_resamples=500).pvalue
    is_one_whole_step = direction == "nearest" and data.to_frame()["time"].max() < 2.5
    assert np.isnan(pvalue) if is_one_whole_step else pvalue > 0.002


@pytest.mark.parametrize(("direction", "last"), [("up", 10), ("down", 9)])
def test_a_whole_day_counts_by_its_end(direction, last):
    days = np.arange(1, 21).repeat(3)
    data = load(both(days), rounded=direction)
    assert cut_at(data, 10).events[0, 0] == np.sum(days <= last)


@pytest.mark.parametrize("step", [7, 0.1, 1 / 365.25])
@pytest.mark.parametrize("n", [4, 500])
def test_the_step_is_found_in_any_unit(step, n):
    days, other = (load(rounded("up", n, step=s), rounded="up") for s in (1, step))
    assert other.exposure == pytest.approx(step * days.exposure, rel=1e-9)


def test_months_given_in_days():
    rows = rounded("up", 500)
    months = load(rows, rounded="up")
    days = load(rows | {"time": np.rint(30.4375 * rows["time"])}, rounded="up")
    assert days.exposure == pytest.approx(30.4375 * months.exposure, rel=0.005)


def test_what_cannot_have_been_rounded_so():
    with pytest.raises(InputError, match="show no step"):
        load(both(np.random.default_rng(0).exponential(size=50)), rounded="up")
    (warning,) = load(rounded("down", 50), rounded="up").warnings
    assert warning.code == "doubtful-time"


def test_the_warning_names_the_flag_and_yields_to_it():
    def warnings(**options):
        data = load(rounded("up", 1000), **options)
        result = cx.similarity_test(data, 0.2, method="analytic", check=False)
        return {warning.code: warning.message for warning in result.warnings}

    assert "--rounded up" in warnings()["rounded-times"]
    assert "rounded-times" not in warnings(rounded="up")


def test_whole_days_are_rounded_in_both_groups():
    rng = np.random.default_rng(2)
    days = np.ceil(np.append(rng.exponential(20, 300), rng.exponential(3000, 40)))
    data = load({"time": days, "event": [1] * 340, "group": [1] * 300 + [2] * 40})
    steps = [group.step for group in formal_check(data, seed=1, n_resamples=100).groups]
    assert steps == pytest.approx([1, 1])


def test_a_few_ties_do_not_give_one_group_a_step_of_its_own():
    # These ten fit steps of about 3 days by chance.
    few = np.array([3.0, 3, 6, 9, 12, 15, 21, 30, 45, 46])
    many = np.arange(1.0, 2000, 7)
    found = find_grids([few, many], [46, 2000])
    assert [grid.step for grid, _ in found] == [1, 1]
