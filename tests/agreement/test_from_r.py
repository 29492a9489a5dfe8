"""An R user's calls to the Python engine, run live through reticulate."""

import re
from pathlib import Path

import pandas as pd
import pytest

import crsim_xval as cx

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "r-and-python.md").read_text(encoding="utf-8")
FOUR_D = cx.example("fourD")

SETUP = r"""
library(survival)
data("fourD", package = "etm")
trial <- data.frame(
  start = c(0, 1, 0, 2, 0, 0, 3, 0), days = c(3, 5, 8, 9, 2, 4, 6, 7),
  code = c(0, 1, 2, 1, 2, 0, 1, 2), arm = rep(c("b", "a"), each = 4)
)
test <- function(formula, data, margin = 0.5, ..., seed = 1) {
  similarity_test(formula, data, margin, ..., seed = seed, n_resamples = 200)
}
plain <- Surv(days, code) ~ arm
by_sex <- Surv(time, status) ~ sex
labelled <- transform(
  trial,
  code = factor(code, c(1, 9, 2, 0), c("R\u00fcckfall", "unused", "NA", "alive")),
  arm = factor(arm, c("unused", "b", "a"), c("unused", "NA", "'); <b>"))
)
timed <- transform(
  trial,
  start = as.difftime(24 * start, units = "hours"),
  days = as.difftime(days, units = "days")
)
gaps <- transform(trial, code = replace(code > 0, 2, NA), days = replace(days, 7, NA))
rates <- rbind(c(0.4, 0.3), c(0.4, 0.2))
"""
CALLS = {
    "codes": "test(plain, trial)",
    "labels": r"""test(plain, labelled, censored = "alive",
        setNames(c(0.4, 0.6), c("R\u00fcckfall", "NA")))""",
    "first_level": "test(plain, labelled)",
    "one_two": "test(plain, trial[trial$code > 0, ])",
    "one_censored": "test(plain, trial[trial$code > 0, ], censored = 1)",
    "uncensored": "test(plain, trial[trial$code > 0, ], uncensored = TRUE)",
    "ready_made": "test(y ~ arm, transform(trial, y = Surv(days, code > 0)))",
    "difftime": """test(Surv(start, days, code) ~ arm, timed,
        horizon = as.difftime(1, units = "weeks"))""",
    "missing": "test(plain, gaps)",
    "dropped": "test(plain, gaps, drop_missing = TRUE)",
    "unknown_cause": "test(plain, trial, c(relapse = 1))",
    "zero_count": "test(plain, trial[-3, ], 2, scale = 'ratio', causes = 2)",
    "unchecked": "test(plain, trial, check = FALSE)",
    "changing": "test(plain, trial, model = 'piecewise', breaks = 4)",
    "first": "set.seed(1); test(plain, trial, seed = NULL)",
    "again": "set.seed(1); test(plain, trial, seed = NULL)",
    "other": "set.seed(2); test(plain, trial, seed = NULL)",
    "its_check": "test(by_sex, fourD, 0.08, horizon = 3)$check",
    "pooling_page": """pool_groups(by_sex, fourD, 0.2, scale = "risk", horizon = 3,
        causes = 1, reference = "Male", path = "pool.html")""",
    "failed_expectation": """testthat::expect_failure(
        expect_conforms("wrong.py", 100), "DISAGREE"); TRUE""",
}
RATES, RISKS = [[0.4, 0.3], [0.4, 0.2]], [[0.3, 0.1], [0.2, 0.1]]
FREE, FREE_IN_R = {"scale": "risk", "horizon": 3}, "scale = 'risk', horizon = 3"
# Each function in R, and in Python. test_doors.py has the similarity test.
TWINS = {
    "check": (
        "check_constant_hazards(by_sex, fourD, 0.08, n_resamples = 500, seed = 2)",
        lambda: cx.check_constant_hazards(FOUR_D, margin=0.08, n_resamples=500, rng=2),
    ),
    "margins": (
        "smallest_margins(by_sex, fourD, causes = 2, alpha = 0.1, seed = 2)",
        lambda: cx.smallest_margins(FOUR_D, causes=["2"], alpha=0.1, rng=2),
    ),
    "pool": (
        """pool_groups(Surv(time, status) ~ site, read.csv("sites.csv"), 0.2, by = sex,
        n_resamples = 200, check = FALSE, seed = 2)""",
        lambda: cx.pool_groups(
            "sites.csv",
            0.2,
            group="site",
            by="sex",
            n_resamples=200,
            check=False,
            rng=2,
        ),
    ),
    "report": (
        """write_report(by_sex, fourD, 0.08, "r.html", n_resamples = 200, seed = 2,
        xval = FALSE)""",
        lambda: cx.write_report(
            FOUR_D, 0.08, "python.html", n_resamples=200, rng=2, xval=False
        ),
    ),
    "power": (
        """similarity_power(rates, c(100, 150), 0.3, horizon = 1, n_simulations = 200,
        censoring_rate = c(0.1, 0.2), seed = 2)""",
        lambda: cx.power(
            RATES,
            [100, 150],
            0.3,
            horizon=1,
            n_simulations=200,
            censoring_rate=[0.1, 0.2],
            rng=2,
        ),
    ),
    "size": (
        """similarity_sample_size(rates, 0.3, horizon = 1, power = 0.7, allocation = 2,
        n_simulations = 200, seed = 2)""",
        lambda: cx.sample_size(
            RATES, 0.3, horizon=1, power=0.7, allocation=2, n_simulations=200, rng=2
        ),
    ),
    "margins in risk": (
        f"smallest_margins(by_sex, fourD, {FREE_IN_R}, at = c(1, 3))",
        lambda: cx.smallest_margins(FOUR_D, **FREE, at=[1, 3]),
    ),
    "power from risks": (
        f"""similarity_power(risks = list(c(0.3, 0.1), c(0.2, 0.1)), n = 200,
        margin = 0.2, {FREE_IN_R}, n_simulations = 100, seed = 2)""",
        lambda: cx.power(
            risks=RISKS, n=200, margin=0.2, **FREE, n_simulations=100, rng=2
        ),
    ),
    "power with accrual": (
        f"""similarity_power(risks = list(c(0.3, 0.1), c(0.2, 0.1)), n = 200,
        margin = 0.2, {FREE_IN_R}, accrual = 3, follow_up = 1, shape = c(0.7, 2),
        alternative = "less", any_event = 0.25, n_simulations = 100, seed = 2)""",
        lambda: cx.power(
            **{"risks": RISKS, "n": 200, "margin": 0.2, **FREE},
            **{"accrual": 3, "follow_up": 1, "shape": [0.7, 2], "any_event": 0.25},
            alternative="less",
            n_simulations=100,
            rng=2,
        ),
    ),
    "size from a pilot": (
        f"""similarity_sample_size(pilot = Surv(time, status) ~ 1, data = fourD,
        margin = 0.2, {FREE_IN_R}, n_simulations = 100, seed = 2)""",
        lambda: cx.sample_size(
            pilot=FOUR_D.to_frame().drop(columns="group"),
            time="time",
            status="status",
            margin=0.2,
            **FREE,
            n_simulations=100,
            rng=2,
        ),
    ),
    "conform": (
        "expect_conforms('right.py', 100, seed = 2)",
        lambda: cx.conform("right.py", n_resamples=100, rng=2),
    ),
}
COUNTER = """
def estimate(case):
    end = case["horizon"] or float("inf")
    count = lambda group: group.get("n") or sum(t < end for t in group["entry"])
    return {{"n": [count(group) + {slip} for group in case["groups"]]}}
"""


def code_block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL).group(1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("from_r")
    frame = FOUR_D.to_frame().rename(columns={"group": "sex"})
    frame.assign(site=frame.index % 3).to_csv(folder / "sites.csv", index=False)
    (folder / "right.py").write_text(COUNTER.format(slip=0))
    (folder / "wrong.py").write_text(COUNTER.format(slip=1))
    return folder


@pytest.fixture(scope="module")
def r(in_r, folder):
    calls = CALLS | {name: code for name, (code, _) in TWINS.items()}
    return in_r(folder, calls | {"manual": f"{code_block('r')}\nresult"}, SETUP)


def events(call):
    return {row["cause"]: [row["events_1"], row["events_2"]] for row in call["frame"]}


def groups(call):
    return [(g["name"], g["n"], g["exposure"]) for g in call["result"]["groups"]]


@pytest.mark.parametrize("name", TWINS)
def test_each_function_gives_what_pythons_does(
    r, folder, name, assert_same_figures, monkeypatch
):
    monkeypatch.chdir(folder)
    assert "error" not in r[name], r[name]["error"]
    assert_same_figures(r[name]["result"], TWINS[name][1]().to_dict())
    assert not re.search(r"--[a-z]|crsim-xval (test|check|pool)", r[name]["printed"])


def test_the_report_shows_the_r_call_that_repeats_it(r, folder):
    page = (folder / "r.html").read_text(encoding="utf-8")
    assert "write_report(Surv(time, status) ~ sex, fourD, margin = 0.08" in page


def test_pooling_writes_its_page_with_rs_verdict_and_call(r, folder):
    assert r["pooling_page"]["raised"] == []
    page = (folder / "pool.html").read_text(encoding="utf-8")
    assert "R agrees" in page
    assert "pool_groups(Surv(time, status) ~ sex, fourD, margin = 0.2" in page


def test_a_wrong_implementation_fails_the_expectation(r):
    assert r["failed_expectation"] == {"value": True}


def test_both_workflows_in_the_manual_give_the_same_table(r):
    python = {}
    exec(code_block("python"), python)
    pd.testing.assert_frame_equal(
        pd.DataFrame(r["manual"]["frame"]).set_index("cause").astype(float),
        python["result"].summary().astype(float),
        check_index_type=False,
    )
    assert str(python["result"]).splitlines()[0] in r["manual"]["printed"]


def test_numeric_codes_survive_with_survival_attached(r):
    assert groups(r["codes"]) == [("a", 4, 19), ("b", 4, 25)]
    assert events(r["codes"]) == {"1": [1, 2], "2": [2, 1]}
    assert "ready-made Surv" in r["ready_made"]["error"]


def test_factors_keep_their_labels_and_order_and_margins_follow_names(r):
    call = r["labels"]
    assert groups(call) == [("NA", 4, 25), ("'); <b>", 4, 19)]
    assert events(call) == {"Rückfall": [2, 1], "NA": [1, 2]}
    margins = {row["cause"]: row["margin"] for row in call["frame"]}
    assert margins == {"Rückfall": 0.4, "NA": 0.6}


def test_censoring_is_never_guessed(r):
    assert "`censored`" in r["first_level"]["error"]
    assert "'code'" in r["first_level"]["error"]
    assert "`uncensored = TRUE`" in r["one_two"]["error"]
    assert events(r["one_censored"]) == {"2": [2, 1]}
    assert events(r["uncensored"]) == {"1": [1, 2], "2": [2, 1]}


def test_difftimes_share_one_printed_unit(r):
    assert groups(r["difftime"]) == [("a", 4, 16), ("b", 4, 19)]
    assert r["difftime"]["printed"].endswith("Times are in days.")
    assert "Times are in" not in r["codes"]["printed"]


def test_missing_values_are_refused_or_dropped_with_an_r_warning(r):
    assert "'days' in row 7" in r["missing"]["error"]
    call = r["dropped"]
    assert groups(call) == [("a", 3, 13), ("b", 3, 20)]
    assert events(call) == {"1": [2, 2]}
    assert "rows-dropped" in call["raised"]


def test_the_check_is_attached_only_where_constancy_is_assumed(r):
    expected = cx.check_constant_hazards(FOUR_D, horizon=3, rng=1)
    assert r["its_check"]["result"]["pvalue"] == pytest.approx(expected.pvalue)
    for name in ("unchecked", "changing"):
        assert "check" not in r[name]["result"]


def test_the_engines_errors_are_plain_r_errors(r):
    message = r["unknown_cause"]["error"]
    assert "'relapse'" in message
    assert not re.search("Error|Traceback|reticulate", message)


def test_an_infinite_ratio_still_makes_a_row(r):
    (row,) = r["zero_count"]["frame"]
    assert (row["events_2"], row["statistic"], row["similar"]) == (0, None, False)


def test_set_seed_repeats_a_result(r):
    first, again, other = (r[name]["result"] for name in ("first", "again", "other"))
    assert first == again
    assert first["seed"] != other["seed"]
