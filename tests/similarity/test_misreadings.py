"""Right answers that a hurried author would quote wrongly."""

import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose

import crsim_xval as cx


def counted(first, second, n=4000):
    """Each cause's events, evenly up to time 1; the rest are followed to time 2."""
    columns = {"time": [], "status": [], "group": []}
    for group, counts in zip("AB", (first, second), strict=True):
        times = [time for count in counts for time in np.arange(1, count + 1) / count]
        status = [k for k, count in enumerate(counts, start=1) for _ in range(count)]
        columns["time"] += times + [2] * (n - len(times))
        columns["status"] += status + [0] * (n - len(times))
        columns["group"] += [group] * n
    return columns


def codes(result):
    return [warning.code for warning in result.warnings]


def words(result):
    return " ".join(str(result).split())


def test_small_differences_that_add_up():
    columns, ask = counted([280] * 4, [200] * 4), {"scale": "risk", "horizon": 2}
    result = cx.similarity_test(columns, 0.05, **ask)
    assert (result.similar, codes(result)) == (True, ["causes-add-up"])
    assert_allclose(result.any_event.risk, [0.28, 0.2])
    assert "But the causes add up" in words(result)
    assert "28.0% and 20.0%" in words(result)

    smallest = cx.smallest_margins(columns, **ask)
    assert "causes-add-up" in codes(smallest)
    assert "But the causes add up" in words(smallest)

    required = cx.similarity_test(columns, 0.05, any_event=0.05, **ask)
    assert (required.similar, codes(required)) == (False, [])
    assert required.pvalue == required.any_event.pvalue > 0.5
    assert codes(cx.similarity_test(columns, 0.05, any_event=0.12, **ask)) == []


@pytest.mark.parametrize(
    "options",
    [
        {"scale": "difference", "margin": 0.1},
        {"scale": "difference", "margin": 0.1, "model": "piecewise", "breaks": [1.5]},
        {"scale": "ratio", "margin": 1.4},
        {"scale": "incidence", "margin": 0.12},
        {"scale": "risk", "margin": 0.12},
        {"scale": "ratio", "model": "cox", "margin": 1.4},
    ],
    ids=str,
)
def test_the_causes_together_are_the_test_of_merged_causes(options):
    ask = {"horizon": 3, "rng": 1, "n_resamples": 200, "check": False, **options}
    frame = cx.example("fourD").to_frame()
    merged = cx.similarity_test(frame, cause_names={"1": "a", "2": "a"}, **ask).causes[
        0
    ]
    shown = cx.similarity_test(frame, **ask).any_event
    tested = cx.similarity_test(frame, any_event=ask["margin"], **ask).any_event
    assert (shown.pvalue, shown.events) == (None, merged.events)
    assert_allclose(
        [*shown.interval, shown.statistic], [*merged.interval, merged.statistic]
    )
    assert_allclose(tested.pvalue, merged.pvalue)


@pytest.mark.parametrize("scale", ["risk", "incidence"])
def test_fewer_of_one_event_can_mean_more_of_another(scale):
    ask = {"scale": scale, "horizon": 1, "causes": "1", "rng": 1, "n_resamples": 200}
    result = cx.similarity_test(counted([400, 1200], [400, 400]), 0.05, **ask)
    assert result.similar
    assert "is 20.0 (90% interval" in words(result)
    assert "But a competing cause" in words(result)
    near = cx.similarity_test(counted([400, 620], [400, 400]), 0.05, **ask)
    assert "competing-cause-differs" not in codes(near)


def test_a_margin_meant_as_a_risk_leads_to_the_question_about_risks(cli, tmp_path):
    path = tmp_path / "stays.csv"
    cx.simulate([[0.08], [0.03]], 400, horizon=30, rng=1).to_frame().to_csv(
        path, index=False
    )
    asked = ["test", path, "--horizon", 30, "--margin", 0.1, "--seed", 1]
    found = cli(*asked, "--json").json
    assert found["similar"]
    assert found["warnings"][0]["code"] == "margin-is-not-a-risk"
    assert_allclose(found["risks"][0]["risk"], -np.expm1([-2.4, -0.9]), atol=0.075)
    assert "confirmed" not in cli(*asked).out
    (remedy,) = found["remedies"]
    assert "--scale risk --margin 0.1" in remedy["command"]
    assert "wholly beyond" in " ".join(
        cli(*shlex.split(remedy["command"])[1:]).out.split()
    )
    assert "margin-is-not-a-risk" not in cli(*asked, "--scale", "difference").out


def test_a_margin_above_all_intensities_is_no_risk_even_for_counts():
    result = cx.similarity_test(cx.example("prostate"), 0.05, method="analytic")
    assert "margin-is-not-a-risk" in codes(result)
    assert result.remedies[0].options == {
        "horizon": 90,
        "scale": "incidence",
        "margin": 0.05,
    }


@pytest.mark.parametrize(("name", "margin"), [("fourD", 0.08), ("prostate", 0.0015)])
def test_the_papers_own_questions_are_left_alone(name, margin):
    result = cx.similarity_test(cx.example(name), margin, rng=1)
    assert result.similar
    assert "margin-is-not-a-risk" not in codes(result)


def test_every_cause_has_its_risks_at_one_time_whatever_the_model():
    columns = counted([30, 10], [20, 0], n=100)
    for options in ({"scale": "risk"}, {"scale": "difference", "method": "analytic"}):
        first, second = cx.similarity_test(
            columns, 0.3, horizon=1.5, causes="1", **options
        ).risks
        assert (first.time, first.events, first.at_risk) == (1.5, (30, 20), (60, 80))
        assert_allclose([*first.risk, second.estimate], [0.3, 0.2, 0.1])
        # Wilson's limits for 0 of 100.
        assert_allclose(second.risk_interval[1], [0, 2.7055 / 102.7055], atol=1e-6)
    assert (
        cx.similarity_test(columns, 0.3, method="analytic", check=False).risks is None
    )


def test_the_interval_at_the_worst_time_is_not_printed():
    result = cx.similarity_test(cx.example("fourD"), 0.15, scale="risk", horizon=3)
    for cause, at_horizon in zip(result.causes, result.risks, strict=True):
        printed, hidden = (
            " to ".join(f"{100 * limit:z.1f}" for limit in row.interval)
            for row in (at_horizon, cause)
        )
        assert printed in str(result)
        assert hidden not in str(result)


def test_a_claim_of_a_difference_allows_for_its_looks():
    # A difference of 7 points has the limits 5.5 and 8.5, which ten looks widen past 5.
    columns, ask = counted([920], [640]), {"scale": "risk", "horizon": 2}
    assert "wholly beyond" in words(cx.similarity_test(columns, 0.05, at=[2], **ask))
    assert "wholly beyond" not in words(cx.similarity_test(columns, 0.05, **ask))


def test_a_ratio_in_doubt_is_led_to_cox_if_that_could_succeed():
    data, ask = cx.example("abortion"), {"scale": "ratio", "causes": "2", "rng": 1}
    (remedy,) = cx.similarity_test(data, 1.5, **ask).remedies
    assert remedy.options["model"] == "cox"
    hopeless = cx.similarity_test(data, 1.02, **ask)
    assert hopeless.remedies == ()
    assert "too few to show similarity at this margin" in words(hopeless)
