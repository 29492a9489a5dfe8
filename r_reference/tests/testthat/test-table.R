z <- qnorm(0.95)

test_that("names, margins and models reach the right causes", {
  groups <- list(counts(c(10, 20, 30), 100), counts(c(24, 30, 50), 200))
  for (margin in list(list(0.3, 0.1), list(a = 0.1, c = 0.3))) {
    result <- ask(groups, margin, k = 3, causes = list("c", "a"), horizon = 1)
    expect_equal(field(result$causes, "cause"), c("a", "c"))
    expect_equal(field(result$causes, "margin"), c(0.1, 0.3))
    expect_equal(field(result$causes, "estimate"), c(-0.02, 0.05))
    expect_equal(result$statistic, 0.2)
    expect_equal(field(result$groups, "name"), c("one", "two"))
    expect_null(result$second_opinion)
  }
  expect_error(ask(groups, list(a = 1), k = 3), "one each for a, b, c")
  expect_error(ask(groups, 1, k = 3, causes = "d"), "among a, b, c")
  expect_error(ask(groups, 1, k = 3, alpha = 0.5, horizon = 1), "`alpha`")
})

test_that("a ratio's interval is Wilson's for the share of the events", {
  for (events in list(c(12, 30), c(0, 4), c(7, 0), c(2e6, 3e6))) {
    groups <- Map(counts, events, c(50, 80), 1e7)
    row <- ask(groups, 2, k = 1, scale = "ratio", horizon = 1)$causes[[1]]
    share <- suppressWarnings(
      prop.test(events[1], sum(events), conf.level = 0.9, correct = FALSE)
    )$conf.int
    expect_equal(row$interval, c(share / (1 - share)) * 80 / 50)
    expect_equal(row$estimate, events[1] / events[2] * 80 / 50)
  }
})

test_that("a difference's limits are where the score statistic is z", {
  # The constrained pair has a closed form, which the reference does not use.
  statistic <- function(d, events, exposure) {
    b <- sum(exposure) * d - sum(events)
    second <- (sqrt(b^2 + 4 * sum(exposure) * events[2] * d) - b) /
      (2 * sum(exposure))
    (-diff(events / exposure) - d) / sqrt(sum(c(second + d, second) / exposure))
  }
  for (events in list(c(12, 30), c(0, 4), c(7, 0), c(0, 0))) {
    for (exposure in list(c(50, 80), c(5e9, 8e7))) {
      limits <- score_interval(
        list(events = events, exposure = exposure), z, "difference"
      )
      expect_close(lapply(limits, statistic, events, exposure), c(z, -z), 1e-7)
    }
  }
})

test_that("an incidence's interval is the delta method's", {
  groups <- list(counts(c(30, 0), 100), counts(c(20, 50), 150))
  row <- ask(groups, 0.3, scale = "incidence", horizon = 2)$causes[[1]]
  risk <- deriv(~ a / (a + b) * (1 - exp(-(a + b) * 2)), c("a", "b"), TRUE)
  first <- risk(30 / 100, 0)
  second <- risk(20 / 150, 50 / 150)
  variance <- sum(attr(first, "gradient")^2 * c(30, 1)) / 100^2 +
    sum(attr(second, "gradient")^2 * c(20, 50)) / 150^2
  expect_equal(row$time, 2)
  expect_equal(row$interval, c(first - second) + c(-z, z) * sqrt(variance))
})

test_that("a smooth model's interval comes from the observed information", {
  set.seed(21)
  groups <- random_groups(c(80, 90), 1.4, delayed = TRUE)
  for (model in c("weibull", "gompertz")) {
    rows <- ask(
      groups, 0.01,
      model = list(b = "constant", a = model), window = c(0.2, 1.5)
    )$causes
    family <- hazard_family(model)
    at <- family$axis(rows[[1]]$time)
    variances <- vapply(groups, function(group) {
      par <- family$fit(group, 1)
      covariance <- solve(-optimHess(par, family$likelihood(group, 1)))
      gradient <- exp(par[1] + par[2] * at) * c(1, at)
      drop(gradient %*% covariance %*% gradient)
    }, 0)
    expect_close(diff(rows[[1]]$interval), 2 * z * sqrt(sum(variances)), 1e-5)
    expect_equal(abs(rows[[1]]$estimate), rows[[1]]$statistic)
    expect_equal(rows[[2]]$time, 0.2)
    expect_named(rows[[2]]$parameters[[1]], "intensity")
  }
})

test_that("a piecewise cause shows its widest piece and its largest p-value", {
  set.seed(22)
  groups <- random_groups(c(60, 70), 1)
  piecewise <- function(...) {
    ask(groups, 0.6, model = "piecewise", breaks = list(0, 0.5), ...)
  }
  result <- piecewise(horizon = 1.5, n_resamples = 50)
  for (row in result$causes) {
    expect_equal(field(row$pieces, "end"), c(0.5, 1.5))
    expect_equal(row$statistic, max(field(row$pieces, "statistic")))
    expect_equal(row$pvalue, max(field(row$pieces, "pvalue")))
    expect_equal(row$events, row$pieces[[1]]$events + row$pieces[[2]]$events)
  }
  expect_equal(result$pvalue, max(field(result$causes, "pvalue")))
  expect_equal(result$how, list(method = "resampled", n_resamples = 50))
  expect_null(piecewise()$pvalue)
  global <- piecewise(combine = "max", n_resamples = 20)
  expect_equal(global$similar, global$pvalue < 0.05)
  expect_null(field(global$causes, "pvalue"))
})

test_that("thirds are cut at the earliest times, across ties and gaps", {
  expect_equal(person_time_thirds(c(0, 0, 0), c(1, 2, 6)), c(1, 3))
  expect_equal(person_time_thirds(c(0, 5), c(0.1, 5.2)), c(0.1, 5.1))
})

test_that("the second opinion confirms, doubts or contradicts", {
  # Half of a group has its event at `time`, and the rest last until 3.
  group <- function(time, n) subjects(rep(c(time, 3), n), rep(1:0, n))
  opinion <- function(times, n, margin, ...) {
    ask(lapply(times, group, n), margin, k = 1, ...)$second_opinion
  }
  for (scale in c("difference", "incidence")) {
    verdict <- function(...) opinion(..., 0.2, scale = scale, horizon = 3)[[1]]
    expect_equal(verdict(c(1, 1), 500), "confirmed")
    expect_equal(verdict(c(1, 1), 5), "unconfirmed")
    expect_equal(verdict(c(0.5, 2.5), 500), "contradicted")
  }
  # Only the second third has events: 50 a group in equal person-time.
  same <- opinion(c(1, 1), 50, 0.2)
  expect_equal(same$breaks, c(2 / 3, 5 / 3))
  second <- (100 - 80 / 3 + sqrt((100 - 80 / 3)^2 + 16000 / 3)) / (800 / 3)
  expect_equal(same$pvalue, pnorm(-0.2 / sqrt((2 * second + 0.2) * 3 / 200)))
  expect_equal(opinion(c(1, 1), 50, 5, scale = "ratio")$pvalue, 1)
  beyond <- opinion(c(1, 1), 50, 0.2, scale = "incidence", horizon = 4)
  expect_equal(beyond[1:2], list(verdict = "unconfirmed", pvalue = NaN))
  expect_null(opinion(c(1, 1), 50, 0.2, check = 0))
})
