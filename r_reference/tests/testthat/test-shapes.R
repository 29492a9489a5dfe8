# One trial in every shape of table. R's own counts are the right answer.

need_engine()
skip_if_not_installed("survival")
trial <- etm_data("fourD")[c("id", "sex", "age", "time", "status")]
trial$time <- round(trial$time * 365.25)
trial$status <- as.character(factor(trial$status, 0:2, c("0", "a", "b")))
by_sex <- Surv(time, status) ~ sex

expect_read_as <- function(result, plain = trial) {
  field <- function(name) sapply(result$groups, `[[`, name)
  events <- as.data.frame(result)[c("events_1", "events_2")]
  testthat::expect_equal(field("n"), as.vector(table(plain$sex)))
  testthat::expect_equal(
    field("exposure"), as.vector(tapply(plain$time, plain$sex, sum))
  )
  testthat::expect_equal(
    unlist(events, use.names = FALSE),
    as.vector(table(plain$status, plain$sex)[-1, ])
  )
}

# The code that a message puts between backticks, and that matches `pattern`.
advice <- function(message, pattern) {
  quoted <- regmatches(message, gregexpr("`[^`]+`", message))[[1]]
  gsub("`", "", grep(pattern, quoted, value = TRUE)[1])
}

# Expects a warning, and returns the analysis with its advice added as printed.
as_advised <- function(data, code, pattern, formula = by_sex) {
  warned <- quick_test(formula, data)$warnings
  notice <- Filter(function(notice) notice$code == code, warned)[[1]]
  added <- advice(notice$message, pattern)
  eval(str2lang(sprintf("quick_test(formula, data, %s)", added)))
}

test_that("copies of subjects are noticed, with or without an id", {
  twice <- rbind(trial, trial)
  expect_read_as(as_advised(twice, "repeated-id", "id ="))
  expect_warning(
    similarity_test(by_sex, twice[-1], 1e-4, check = FALSE),
    class = "repeated-rows"
  )
})

test_that("an ADTTE table with two endpoints is noticed", {
  adtte <- rbind(
    transform(trial, PARAMCD = "PFS"),
    transform(trial, PARAMCD = "OS", time = time + 30)
  )
  names(adtte)[1] <- "USUBJID"
  expect_read_as(as_advised(adtte, "repeated-id", "subset ="))
  expect_error(quick_test(by_sex, adtte, id = USUBJID), "`subset`")
})

test_that("split follow-up is refused, and read as the messages say", {
  Surv <- survival::Surv # nolint
  split <- survival::survSplit(
    Surv(time, status) ~ ., transform(trial, status = factor(status)),
    cut = c(365, 730)
  )
  refusal <- expect_error(quick_test(by_sex, split), "tstart")
  response <- advice(conditionMessage(refusal), "Surv\\(tstart")
  formula <- stats::as.formula(paste(response, "~ sex"))
  expect_read_as(as_advised(split, "repeated-id", "id =", formula))
  from_zero <- quick_test(Surv(0, time, status) ~ sex, split)
  expect_equal(
    from_zero$groups[[1]]$exposure, sum(split$time[split$sex == "Female"])
  )
})

test_that("mstate's long format is read as one row a subject", {
  long <- merge(trial, data.frame(from = 1, to = 2:3, trans = 1:2))
  long <- transform(
    long, Tstart = 0, Tstop = time, status = 0 + (status == c("a", "b")[trans])
  )
  expect_read_as(quick_test(by_sex, long))
  expect_read_as(quick_test(Surv(Tstart, Tstop, status) ~ sex, long))
})

test_that("a frequency table is noticed, and read as its subjects", {
  years <- transform(trial, time = ceiling(time / 365))
  counts <- stats::aggregate(cbind(k = id) ~ time + status + sex, years, length)
  expect_read_as(as_advised(counts, "weights-ignored", "frequency ="), years)
})

test_that("rounded times are noticed, and their person-time is mended", {
  years <- transform(trial, time = ceiling(time / 365))
  result <- as_advised(years, "rounded-times", "\"up\"")
  # As they stand, the years are a fifth too many.
  expect_equal(
    sum(sapply(result$groups, `[[`, "exposure")), sum(trial$time) / 365,
    tolerance = 0.03
  )
})

test_that("causes may have a column, a time or a date each", {
  wide <- transform(
    trial, a = status == "a", b = 0 + (status == "b"), any = status != "0",
    why = replace(status, status == "0", NA),
    later = time + 9 * (status == "a"),
    start = as.Date("2020-01-01") + id %% 50
  )
  wide$end <- wide$start + wide$time
  wide$date_a <- replace(wide$end, !wide$a, NA)
  wide$date_b <- replace(wide$end, !wide$b, NA)
  for (formula in c(
    Surv(time, cbind(a, b)) ~ sex, Surv(time, any, cause = why) ~ sex,
    Surv(cbind(time, later), cbind(a, b)) ~ sex,
    Surv(end, status, origin = start) ~ sex,
    Surv(end, cbind(date_a, date_b), origin = start) ~ sex
  )) {
    expect_read_as(quick_test(formula, wide))
  }
  wide$why[wide$any][1] <- NA
  expect_error(quick_test(Surv(time, any, cause = why) ~ sex, wide), "missing")
})

test_that("a multi-state Surv object has its first level censored", {
  event <- factor(trial$status, labels = c("well", "a", "b"))
  trial$y <- survival::Surv(trial$time, event)
  expect_read_as(quick_test(y ~ sex, trial))
  expect_read_as(quick_test(by_sex, trial))
  late <- survival::Surv(trial$time / 2, trial$time, event)
  halves <- transform(trial, time = time / 2)
  expect_read_as(quick_test(late ~ sex, trial), halves)
})

test_that("the labelled columns of haven and Hmisc are read", {
  labelled <- trial
  labelled$time <- structure(trial$time, label = "Days", class = "labelled")
  labelled$status <- structure(
    replace(match(trial$status, c("0", "a", "b")), 1, 9),
    labels = c(censored = 1, heart = 2, other = 3, unknown = 9), na_values = 9,
    class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
  )
  result <- quick_test(by_sex, labelled, na.action = na.omit)
  expect_read_as(result, trial[-1, ])
  expect_identical(as.data.frame(result)$cause, c("heart", "other"))
})

test_that("lubridate's spans are days", {
  suppressWarnings(skip_if_not_installed("lubridate")) # it seeks a time zone
  start <- as.Date("2020-01-01")
  spans <- list(
    lubridate::ddays(trial$time),
    lubridate::interval(start, start + trial$time),
    lubridate::weeks(trial$time %/% 7) + lubridate::hours(trial$time %% 7 * 24)
  )
  cut <- transform(
    trial, time = pmin(time, 700), status = replace(status, time > 700, "0")
  )
  for (span in spans) {
    timed <- trial
    timed$time <- timed$unused <- span
    result <- quick_test(by_sex, timed, horizon = lubridate::weeks(100))
    expect_read_as(result, cut)
    expect_identical(result$time_unit, "days")
  }
  mixed <- lubridate::period("2y 5m 1d 3H 7M 9S")
  expect_equal(c(unclass(as_difftime(mixed))), as.numeric(mixed, "days"))
})

test_that("integer64 keeps its sign, and all its digits", {
  skip_if_not_installed("bit64")
  wide <- trial
  wide$time <- bit64::as.integer64(trial$time)
  wide$id <- bit64::as.integer64("1234567890123456000") + seq_len(nrow(trial))
  expect_read_as(quick_test(by_sex, wide, id = id, horizon = max(wide$time)))
  wide$time[7] <- -5
  expect_error(quick_test(by_sex, wide), "negative.* row 7\\b")
})

test_that("a competing cause that is taken for censoring is noticed", {
  in_risk <- function(formula, ...) {
    similarity_test(formula, trial, 0.3, scale = "risk", horizon = 1000, ...)
  }
  warned <- expect_warning(
    in_risk(Surv(time, status == "a") ~ sex),
    class = "competing-events-censored"
  )
  advised <- eval(str2lang(sprintf(
    "in_risk(%s ~ sex, %s)", advice(conditionMessage(warned), "Surv"),
    advice(conditionMessage(warned), "causes =")
  )))
  fit <- survival::survfit(survival::Surv(time, factor(status)) ~ sex, trial)
  expect_equal(
    unlist(advised$causes[[1]]$risk), summary(fit, times = 1000)$pstate[, 2]
  )
  expect_silent(in_risk(Surv(time, status != "0") ~ sex))
  # A cause's intensity is the same whether the others compete or censor.
  expect_silent(
    similarity_test(Surv(time, status == "a") ~ sex, trial, 1e-5, check = FALSE)
  )
})

test_that("groups and causes take new names, which stay as they are", {
  low <- "dose (--low)"
  result <- quick_test(
    by_sex, trial, group_names = c(Female = low), compare = c(low, "Male"),
    cause_names = c(a = "any", b = "any"), time_unit = "days"
  )
  expect_output(print(result), low, fixed = TRUE)
  expect_equal(result$causes[[1]]$events[[1]], with(trial, {
    sum(status != "0" & sex == "Female")
  }))
})

test_that("a subset is a condition or rows, with variables of the caller", {
  older <- function(limit) {
    similarity_test(by_sex, trial, 1e-3, subset = age > limit, check = FALSE)
  }
  expect_read_as(older(60), trial[trial$age > 60, ])
  expect_read_as(quick_test(by_sex, trial, subset = -(1:9)), trial[-(1:9), ])
  expect_read_as(
    quick_test(by_sex, trial, subset = ifelse(age > 60, TRUE, NA)),
    trial[trial$age > 60, ]
  )
})

test_that("bad values are refused with their rows in the whole frame", {
  refused <- function(column, value, pattern) {
    trial[[column]][7] <- value
    expect_error(
      quick_test(by_sex, trial, subset = -1), paste0(pattern, ".* row 7\\b"),
      class = "crsimxval_error"
    )
  }
  refused("time", -1, "negative")
  refused("time", Inf, "time")
  refused("time", NaN, "missing")
  refused("status", NA, "missing")
  refused("sex", " ", "missing")
  trial$status <- addNA(replace(trial$status, 7, NA))
  expect_error(quick_test(by_sex, trial), "missing.* row 7\\b")
})

test_that("no unused column changes the answer, or raises an alarm", {
  odd <- transform(trial, entry = 0.5, Time = 1, z = 1i, text = "\xff", no = NA)
  odd$list <- as.list(trial$id)
  odd$matrix <- cbind(trial$id, trial$age)
  result <- similarity_test(by_sex, odd, 1e-3, check = FALSE)
  expect_read_as(result)
  expect_length(result$warnings, 0)
})
