# What similarity_test() settles before Python starts.

trial <- data.frame(
  start = c(0, 1, 0, 2), days = c(3, 5, 8, 9), code = c(0, 1, 2, 1e5),
  arm = factor(c("new", "new", "NA", "NA"), c("unused", "new", "NA"))
)

test_that("formulas that could be misread are refused", {
  refused <- function(formula, pattern) {
    expect_error(
      similarity_test(formula, trial, 1), pattern, class = "crsimxval_error"
    )
  }
  refused(~arm, "must look like")
  refused(days ~ arm, "in the formula itself")
  refused(Surv(days) ~ arm, "Only Surv")
  refused(Surv(days, code, type = "left") ~ arm, "Only Surv")
  refused(Surv(days, code, origin = 1) ~ arm, "one value for each row")
  refused(Surv(days, code) ~ arm + start + log(days), "~ start \\+ log\\(days")
  refused(Surv(days, code) ~ strata(start) + arm, "pool_groups.*`by = start`")
  refused(Surv(days, code) ~ arm * start, "one grouping variable")
  refused(Surv(days, code) ~ cluster(start), "one grouping variable")
  refused(Surv(days, code) ~ arm + cluster(start, days), "one variable in")
  refused(Surv(days, code) ~ 1, "one grouping variable")
  refused(Surv(time, code) ~ arm, "columns are: start, days, code, arm")
  refused(Surv(days, absent) ~ arm, "absent")
  refused(Surv(arm, code) ~ arm, "not factor")
  refused(Surv(Sys.Date() + days, code) ~ arm, "not Date")
  refused(Surv(days, code, origin = start) ~ arm, "must be dates")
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
  refused("no argument `horizn`", horizn = 1)
  refused("pool_groups", by = arm)
  refused("pool_groups", strata = arm)
  refused("`alpha = 0.025` gives 95%", conf.level = 0.95)
  refused("`alternative`", alternative = c("less", "greater"))
  refused("`target` must be one", target = c("new", "NA"))
  refused("`cause_names`", cause_names = c("relapse", "death"))
  for (adjust in list(~., ~1, code ~ start, ~ start + offset(days), 1)) {
    refused("adjust = ~ age", adjust = adjust)
  }
  refused("`adjust`: .*absent", adjust = ~absent)
  refused("`na.action`", na.action = mean)
  refused("disagree", na.action = na.fail, drop_missing = TRUE)
  refused("none of the rows", subset = days > 100)
  refused("none of them twice", subset = c(1, 1, 2))
  refused("each row", subset = c(TRUE, FALSE))
  refused("`id`", id = 1:2)
  expect_error(similarity_test(Surv(days, code) ~ arm, trial), "`margin`")
})
