test_that("the prostate counts give the recorded nulls and p-values", {
  recorded <- read_fixture("prostate.csv")
  groups <- list(
    counts(c(17, 18, 6), 16800, 213), counts(c(29, 60, 31), 35800, 482)
  )
  designs <- split(recorded, recorded[c("scale", "combine", "margin")], TRUE)
  expect_length(designs, 8)
  for (rows in designs) {
    case <- make_case(
      groups, rows$margin[1],
      k = 3, horizon = 90, scale = rows$scale[1], combine = rows$combine[1]
    )
    for (cause in stats::na.omit(rows$cause)) {
      null <- ref_estimate(case)$tests[[cause]]$null_parameters
      expected <- rows[cause, c("null_1", "null_2")]
      expect_close(lapply(null, `[[`, cause), expected, 1e-6)
    }
    result <- ref_bootstrap(case, 2000, seed = 1)
    pvalues <- vapply(result$tests, `[[`, 0, "pvalue")
    expect_share(pvalues, rows$pvalue, 2000)
    expect_equal(result$pvalue, max(pvalues))
  }
})

test_that("with no events, equal replicates make the p-value", {
  groups <- list(counts(0, 10, 10), counts(0, 20, 20))
  case <- make_case(groups, 0.1, k = 1, horizon = 1)
  expect_share(ref_bootstrap(case, 3000, 1)$pvalue, exp(-1), 3000)
})

test_that("replay turns uniforms into the derived subjects", {
  uniforms <- list(
    time = exp(-c(0.5, 2, 2, 4, 0.25)), cause = c(0.25, 0.1, 0.9, 0.1, 0.26),
    follow_up = c(0.1, 0.1, 0.9, 0.9, 0.9), dropout = rep(0.5, 5)
  )
  draws <- list(
    n_resamples = 1, uniforms = list(uniforms, uniforms),
    null_parameters = list(list(list(1 / 4, 3 / 4), list(0, 0)))
  )
  case <- make_case(tiny_groups(), 1, causes = 1)
  test <- ref_replay(case, draws)$tests[[1]]
  expect_equal(test$subjects, list(
    list(time = c(0.5, 1, 2, 3, 0.25), status = c(1, 0, 2, 0, 2)),
    list(time = c(3, 3, 4, 4, 4), status = rep(0, 5))
  ))
  expect_equal(test$replicates, 4 / 27)
  expect_equal(test$pvalue, 0)
  draws$n_resamples <- 2
  expect_error(ref_replay(case, draws), "n_resamples \\* n")
})

test_that("replay inverts time-varying hazards from each subject's entry", {
  group <- subjects(c(1, 2, 3, 4), c(0, 1, 0, 2), entry = c(0, 0, 1, 2))
  replayed <- function(null, time, ...) {
    uniforms <- list(
      time = exp(-time), cause = c(0.2, 0.2, 0.3, 0.9),
      follow_up = c(0.9, 0.5, 0.6, 0.4), dropout = exp(-c(1, 1, 0.25, 2))
    )
    draws <- list(
      n_resamples = 1, uniforms = list(uniforms, uniforms),
      null_parameters = list(list(null, null))
    )
    case <- make_case(list(group, group), 1, combine = "max", ...)
    ref_replay(case, draws)$tests[[1]]$subjects[[1]]
  }
  # Censoring has the hazards 1 / 2 at time 1 and 1 / 2 at time 3, so the four
  # are censored at 1, 3, 3 and, for want of a later censoring, 4.
  pieces <- function(...) {
    replayed(
      list(c(0.25, 1), c(0.75, 1)), c(2, 0.5, 2, 9),
      model = rep("piecewise", 2), breaks = 2, ...
    )
  }
  expect_equal(pieces(), list(time = c(1, 0.5, 2.5, 4), status = c(0, 1, 1, 0)))
  # Dropout has the rate 2 / 7.
  expect_equal(pieces(censoring = "exponential")$time, c(2, 0.5, 1.875, 4))
  # The cumulative hazards are t^2 / 4 and 0.75 * t.
  smooth <- replayed(
    list(c(2, 2), 0.75), c(9, 1, 1.5, 2),
    model = c("weibull", "constant"), window = 1:2
  )
  expect_equal(smooth, list(time = c(1, 1, 2, 3), status = c(0, 1, 1, 2)))
  # They are 2^t - 1 and nothing.
  smooth <- replayed(
    list(c(log(2), log(2)), 0), c(9, 3, 2, 4),
    model = c("gompertz", "constant"), window = 1:2
  )
  expect_equal(smooth, list(time = c(1, 2, 2, 3), status = c(0, 1, 1, 1)))
})

test_that("an observed zero count never shows similar ratios", {
  groups <- list(counts(0, 10, 10), counts(3, 20, 20))
  case <- make_case(groups, 100, k = 1, horizon = 1, scale = "ratio")
  expect_equal(ref_bootstrap(case, 20, 1)$pvalue, 1)
})

test_that("a replicate without person-time is NaN and counts as close", {
  case <- make_case(
    tiny_groups(), 1,
    causes = 1, model = rep("piecewise", 2), breaks = 2.5
  )
  expect_equal(ref_estimate(case)$tests[[2]]$statistic, 0)
  test <- ref_bootstrap(case, 100, 1)$tests[[2]]
  failed <- is.nan(test$replicates)
  expect_true(any(failed))
  expect_equal(test$pvalue, mean(failed | test$replicates == 0))
})

test_that("in a large study every variant's replicates gather at the margin", {
  set.seed(11)
  groups <- random_groups(c(2000, 2000), 1)
  variants <- list(
    list(scale = "incidence", horizon = 2),
    list(model = rep("piecewise", 2), breaks = 1),
    list(model = c("weibull", "gompertz"), window = c(0.4, 0.6))
  )
  for (variant in variants) {
    case <- c(make_case(groups, 0.4, combine = "max"), variant)
    replicates <- ref_bootstrap(case, 30, 1)$tests[[1]]$replicates
    expect_lt(abs(mean(replicates) - 1), 4 * sd(replicates) / sqrt(30))
  }
})

test_that("the seed decides the result and the caller's stream is kept", {
  case <- make_case(tiny_groups(), 1)
  set.seed(12, kind = "L'Ecuyer-CMRG")
  on.exit(RNGkind("default"))
  before <- .Random.seed
  first <- ref_bootstrap(case, 10, 1)
  expect_identical(.Random.seed, before)
  rm(".Random.seed", envir = globalenv())
  expect_false(identical(ref_bootstrap(case, 10, 2), first))
  expect_false(exists(".Random.seed", globalenv()))
  expect_equal(RNGkind()[1], "L'Ecuyer-CMRG")
  RNGkind("default")
  expect_identical(ref_bootstrap(case, 10, 1), first)
})
