expect_exact <- function(row, expected) {
  testthat::expect_equal(row$how$method, "exact")
  testthat::expect_lt(abs(row$pvalue - expected), row$how$error)
}

test_that("with no events the p-value is the chance of none again", {
  for (n in c(8, 1e8)) {
    groups <- list(counts(0, n, n), counts(0, 2 * n, 2 * n))
    expect_exact(ask(groups, 2 / n, k = 1, horizon = 1), exp(-2))
  }
})

test_that("with only events the ratio of the estimates has an F law", {
  for (n in c(8, 300, 1e8)) {
    apart <- 1 + 1 / sqrt(n)
    margin <- 1 + 3 / sqrt(n)
    groups <- list(counts(n, n / apart, n), counts(2 * n, 2 * n, 2 * n))
    expected <- diff(pf(c(1 / apart, apart) / margin, 4 * n, 2 * n))
    expect_exact(ask(groups, margin, k = 1, scale = "ratio"), expected)
  }
})

test_that("in a huge study with many events the difference is normal", {
  groups <- list(
    counts(c(3e7 + 5000, 1e7), 1e8, 1e8), counts(c(3e7, 2e7), 1e8, 1e8)
  )
  result <- ask(groups, 2e-4, causes = "a", censoring = "exponential")
  expected <- diff(pnorm(c(-5e-5, 5e-5), 2e-4, sqrt(0.6 / 1e8)))
  expect_exact(result, expected)
})

test_that("with rare events, person-time decides between equal counts", {
  n <- 1e6
  groups <- list(counts(9, n - 5, n), counts(6, n - 2.5, n))
  row <- ask(groups, 6 / n, k = 1, horizon = 1)$causes[[1]]
  set.seed(41)
  runs <- 1e5
  estimates <- vapply(row$null_intensity, function(rate) {
    events <- rbinom(runs, n, pexp(1, rate))
    lost <- 1 - qexp(runif(sum(events)) * pexp(1, rate), rate)
    events / (n - diff(c(0, cumsum(lost))[c(0, cumsum(events)) + 1]))
  }, numeric(runs))
  close <- abs(estimates[, 1] - estimates[, 2]) <= with_ties(row$statistic)
  expect_share(mean(close), row$pvalue, runs)
})

test_that("the exact p-value is the literal bootstrap's under each censoring", {
  set.seed(42)
  groups <- random_groups(c(8, 14), 1, delayed = TRUE)
  laws <- c("none", "administrative", "exponential", "kaplan-meier")
  for (censoring in laws) {
    options <- list(horizon = 1.5, censoring = censoring)
    row <- do.call(ask, c(list(groups, 0.7, causes = "b"), options))
    case <- c(make_case(groups, 0.7, causes = 2), options)
    expect_equal(row$how$method, "exact")
    expect_share(ref_bootstrap(case, 3000, 1)$pvalue, row$pvalue, 3000)
  }
})

test_that("a resample without person-time counts as close", {
  # Each subject is censored at 0 with chance 3 / 4. The observed distance is 0,
  # which needs no events, and the margin makes those all but certain.
  group <- subjects(c(0, 0, 0, 1), c(0, 0, 0, 1))
  result <- ask(list(group, group), 50, k = 1)
  expect_exact(result, 1 - (1 - 0.75^4)^2)
})

test_that("where the accuracy cannot be had, there is no exact p-value", {
  groups <- list(counts(1e8, 1e14, 1e14), counts(1e8, 1e14, 1e14))
  expect_null(ask(groups, 1e-10, k = 1, horizon = 1)$pvalue)
})
