"""An R user's calls to the Python engine, run live through reticulate."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import crsim_xval as cx

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "r-and-python.md").read_text(encoding="utf-8")

# One R session runs the manual's example, then records what each call gave.
SESSION = r"""
paths <- commandArgs(trailingOnly = TRUE)
manual <- capture.output(source(paths[1], print.eval = TRUE))
documented <- as.data.frame(result)

trial <- data.frame(
  start = c(0, 1, 0, 2, 0, 0, 3, 0), days = c(3, 5, 8, 9, 2, 4, 6, 7),
  code = c(0, 1, 2, 1, 2, 0, 1, 2), arm = rep(c("b", "a"), each = 4)
)
record <- function(formula, data, margin = 0.5, ..., seed = 1) {
  raised <- character(0)
  keep <- function(warning) {
    raised <<- c(raised, conditionMessage(warning))
    invokeRestart("muffleWarning")
  }
  tryCatch(withCallingHandlers(warning = keep, {
    x <- similarity_test(formula, data, margin, ..., seed = seed, n_resamples = 200)
    list(
      result = unclass(x), frame = as.data.frame(x), raised = I(raised),
      printed = paste(capture.output(print(x)), collapse = "\n")
    )
  }), error = function(error) list(error = conditionMessage(error)))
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
with_r_seed <- function(value) {
  set.seed(value)
  record(plain, trial, seed = NULL)
}

data("abortion", package = "etm")
by_exposure <- function(...) {
  record(Surv(entry, exit, cause) ~ group, abortion, 0.01, uncensored = TRUE, ...)
}

library(survival)
calls <- list(
  codes = record(plain, trial),
  labels = record(
    plain, labelled, setNames(c(0.4, 0.6), c("R\u00fcckfall", "NA")),
    censored = "alive"
  ),
  first_level = record(plain, labelled),
  one_two = record(plain, trial[trial$code > 0, ]),
  one_censored = record(plain, trial[trial$code > 0, ], censored = 1),
  uncensored = record(plain, trial[trial$code > 0, ], uncensored = TRUE),
  ready_made = record(y ~ arm, transform(trial, y = Surv(days, code > 0))),
  difftime = record(
    Surv(start, days, code) ~ arm, timed, horizon = as.difftime(1, units = "weeks")
  ),
  missing = record(plain, gaps),
  dropped = record(plain, gaps, drop_missing = TRUE),
  unknown_cause = record(plain, trial, c(relapse = 1)),
  zero_count = record(plain, trial[-3, ], 2, scale = "ratio", causes = 2),
  changing = by_exposure(horizon = 41),
  unchecked = by_exposure(check = FALSE),
  r_seeds = lapply(c(1, 1, 2), with_r_seed),
  piecewise = record(by_sex, fourD, 0.1, model = "piecewise", breaks = 2),
  smooth = record(
    by_sex, fourD, 0.1, model = c("2" = "gompertz", "1" = "weibull"), window = c(1, 3)
  ),
  incidence = record(
    by_sex, fourD, 0.1, scale = "incidence", horizon = 3, combine = "max"
  ),
  analytic = record(
    by_sex, fourD, 0.06, method = "analytic", censoring = "exponential", alpha = 0.1
  )
)
jsonlite::write_json(
  c(calls, list(manual = manual, documented = documented)), paths[2],
  auto_unbox = TRUE, digits = NA, null = "null", na = "null"
)
"""


def code_block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL).group(1)


def run(command, folder, env):
    done = subprocess.run(
        command, cwd=folder, env=env, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("from_r")
    libraries = os.pathsep.join(filter(None, [str(folder), os.environ.get("R_LIBS")]))
    env = {**os.environ, "R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}
    env["LC_ALL"] = "C"  # The hardest locale for labels to survive.
    (folder / "session.R").write_text(SESSION, encoding="utf-8")
    (folder / "manual.R").write_text(code_block("r"), encoding="utf-8")
    install = ["R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "-l", folder]
    run([*install, ROOT / "r_reference"], folder, env)
    run(["Rscript", "session.R", "manual.R", "calls.json"], folder, env)
    return json.loads((folder / "calls.json").read_text(encoding="utf-8"))


def events(call):
    return {row["cause"]: [row["events_1"], row["events_2"]] for row in call["frame"]}


def groups(call):
    return [(g["name"], g["n"], g["exposure"]) for g in call["result"]["groups"]]


def assert_same_table(rows, result):
    found, expected = pd.DataFrame(rows).set_index("cause"), result.summary()
    pd.testing.assert_frame_equal(
        found.astype(float), expected.astype(float), check_index_type=False, rtol=1e-6
    )


def test_both_workflows_in_the_manual_give_the_same_table(r):
    python = {}
    exec(code_block("python"), python)
    assert_same_table(r["documented"], python["result"])
    assert str(python["result"]).splitlines()[0] in r["manual"]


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
    assert "`days` is missing in row 7" in r["missing"]["error"]
    call = r["dropped"]
    assert groups(call) == [("a", 3, 13), ("b", 3, 20)]
    assert events(call) == {"1": [2, 2]}
    assert len(call["raised"]) == len(call["result"]["warnings"])
    assert any("dropped" in message for message in call["raised"])


def warning_codes(call):
    return [notice["code"] for notice in call["result"]["warnings"]]


def test_a_failed_check_is_raised_and_printed_with_a_remedy_in_r(r):
    call = r["changing"]
    expected = cx.check_constant_hazards(cx.example("abortion"), horizon=41, rng=1)
    check = call["result"]["check"]
    assert check["departure_found"] is True
    assert check["pvalue"] == pytest.approx(expected.pvalue, rel=1e-9)
    assert any("change over time" in message for message in call["raised"])
    assert "Warning (non-constant-intensities)" in call["printed"]
    assert len(set(call["raised"])) == len(warning_codes(call))
    assert "similarity_test(formula, data, margin = M, horizon = 41" in check["text"]
    assert "crsim-xval test" not in check["text"]


def test_the_check_runs_only_where_constancy_is_assumed(r):
    assert r["analytic"]["result"]["check"]["departure_found"] is False
    assert "non-constant-intensities" not in warning_codes(r["analytic"])
    assert "too-few-events-to-check" in warning_codes(r["codes"])
    for name in ("unchecked", "piecewise", "smooth"):
        assert "check" not in r[name]["result"]


def test_the_engines_errors_are_plain_r_errors(r):
    message = r["unknown_cause"]["error"]
    assert "'relapse'" in message
    assert not re.search("Error|Traceback|reticulate", message)


def test_an_infinite_ratio_still_makes_a_row(r):
    (row,) = r["zero_count"]["frame"]
    assert (row["events_2"], row["statistic"], row["similar"]) == (0, None, False)


def test_set_seed_repeats_a_result(r):
    first, again, other = (call["result"] for call in r["r_seeds"])
    assert first == again
    assert first["seed"] != other["seed"]


@pytest.mark.parametrize(
    ("name", "margin", "options"),
    [
        ("piecewise", 0.1, {"model": "piecewise", "breaks": [2]}),
        ("smooth", 0.1, {"model": {"1": "weibull", "2": "gompertz"}, "window": [1, 3]}),
        ("incidence", 0.1, {"scale": "incidence", "horizon": 3, "combine": "max"}),
        (
            "analytic",
            0.06,
            {"method": "analytic", "censoring": "exponential", "alpha": 0.1},
        ),
    ],
)
def test_options_reach_the_engine(r, name, margin, options):
    data = cx.example("fourD")
    expected = cx.similarity_test(data, margin, n_resamples=200, rng=1, **options)
    assert r[name]["result"]["pvalue"] == pytest.approx(expected.pvalue, rel=1e-6)
    assert_same_table(r[name]["frame"], expected)
