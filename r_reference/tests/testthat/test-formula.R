# What similarity_test() settles before Python starts.

trial <- data.frame(
  start = c(0, 1, 0, 2), days = c(3, 5, 8, 9), code = c(0, 1, 2, 1e5),
  arm = factor(c("new", "new", "NA", "NA"), c("unused", "new", "NA"))
)

test_that("status codes, labels and the order of levels arrive unchanged", {
  input <- read_formula(Surv(days, code) ~ arm, trial, FALSE)
  expect_identical(input$columns, list(
    time = c(3, 5, 8, 9), status = c("0", "1", "2", "100000"),
    group = c("new", "new", "NA", "NA")
  ))
  expect_identical(input$group_levels, c("new", "NA"))
  named <- survival::Surv(event = code > 0, time2 = days, time = start) ~
    I(days > 4)
  expect_identical(read_formula(named, trial, FALSE)$columns, list(
    entry = trial$start, time = trial$days, status = c("0", "1", "1", "1"),
    group = c("FALSE", "TRUE", "TRUE", "TRUE")
  ))
})

test_that("difftimes take the unit of the exit times", {
  trial$start <- as.difftime(trial$start * 24, units = "hours")
  expect_error(
    read_formula(Surv(start, days, code) ~ arm, trial, FALSE), "`start`"
  )
  trial$days <- as.difftime(trial$days, units = "days")
  input <- read_formula(Surv(start, days, code) ~ arm, trial, FALSE)
  expect_equal(input$columns$entry, c(0, 1, 0, 2))
  expect_equal(input$unit, "days")
})

test_that("every kind of missing value is refused with its row", {
  gaps <- list(
    c(TRUE, NA, FALSE, TRUE), c(1, NaN, 0, 2), c(1L, NA, 0L, 2L),
    c("a", NA, "0", "a"), c("a", " ", "0", "a"), addNA(c("a", NA, "0", "a"))
  )
  for (code in gaps) {
    trial$code <- code
    expect_error(
      similarity_test(Surv(days, code) ~ arm, trial, 1),
      "`code` is missing in row 2. Set drop_missing"
    )
    kept <- read_formula(Surv(days, code) ~ arm, trial, TRUE)$columns$status
    expect_identical(which(lengths(plain_list(kept)) == 0), 2L)
  }
})

test_that("formulas that could be misread are refused", {
  refused <- function(formula, pattern) {
    expect_error(similarity_test(formula, trial, 1), pattern)
  }
  refused(~arm, "must look like")
  refused(days ~ arm, "in the formula itself")
  refused(Surv(days) ~ arm, "Only Surv")
  refused(Surv(days, code, type = "left") ~ arm, "Only Surv")
  refused(Surv(days, code, origin = 1) ~ arm, "Only Surv")
  refused(Surv(days, code) ~ start + days, "one grouping variable")
  refused(Surv(days, code) ~ 1, "one grouping variable")
  refused(Surv(time, code) ~ arm, "columns are: start, days, code, arm")
  refused(Surv(days, absent) ~ arm, "absent")
  refused(Surv(arm, code) ~ arm, "not factor")
  refused(Surv(Sys.Date() + days, code) ~ arm, "not Date")
  refused(Surv(days - 6, code) ~ arm, "negative in rows 1, 2\\.")
  refused(Surv(1 / start, code) ~ arm, "infinite in rows 1, 3\\.")
  refused(Surv(days, start, code) ~ arm, "before the entry time")
})

test_that("bad arguments are refused by name", {
  refused <- function(pattern, margin = 1, ...) {
    expect_error(
      similarity_test(Surv(days, code) ~ arm, trial, margin, ...), pattern
    )
  }
  refused("causes as names", margin = c(1, 2))
  refused("causes as names", margin = c(a = 1, a = 2))
  refused("`margin`", margin = NA_real_)
  refused("`margin`", margin = "1")
  refused("`uncensored`", uncensored = NA)
  refused("`check`", check = "no")
  refused("`seed`", seed = 1.5)
  refused("`n_resamples`", n_resamples = 2^31)
  refused("`censored`", censored = NA)
  refused("`horizon`", horizon = 1:2)
  refused("`horizon`", horizon = as.difftime(1, units = "weeks"))
})

test_that("columns keep their own names unless the engine could mistake them", {
  own <- c(entry = "Entry", time = "days", status = "code > 0", group = "arm")
  expect_identical(column_titles(own), own)
  for (title in c("DAYS", "from")) {
    titles <- column_titles(replace(own, "group", title))
    expect_identical(unname(titles), names(own))
  }
})

test_that("advice about flags becomes advice about arguments", {
  expect_identical(
    as_r_advice("Try --model piecewise --breaks 30,60 (--horizon), not a--b."),
    "Try `model = \"piecewise\"` `breaks = c(30, 60)` (`horizon`), not a--b."
  )
})
