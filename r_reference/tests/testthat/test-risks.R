risks <- function(groups, margin, ...) ref_risks(make_case(groups, margin, ...))

# Rounded times, delayed entry and uneven weights.
weighted_groups <- function(n) {
  lapply(random_groups(n, 1, delayed = TRUE), function(group) {
    list(
      entry = floor(group$entry * 8) / 8, exit = ceiling(group$exit * 8) / 8,
      status = group$status, weight = rexp(length(group$exit))
    )
  })
}

test_that("weighted risks and their variances are survfit's", {
  skip_if_not_installed("survival")
  set.seed(31)
  groups <- weighted_groups(c(150, 12))
  groups[[2]]$status[groups[[2]]$status == 0] <- 2
  curves <- ref_curves(make_case(groups, 0.1))
  for (g in 1:2) {
    fit <- survival::survfit(
      survival::Surv(entry, exit, factor(status, 0:2)) ~ 1,
      data = as.data.frame(groups[[g]]), weights = weight, id = seq_along(exit),
      conf.type = "none"
    )
    for (cause in 1:2) {
      curve <- curves[[2 * (g - 1) + cause]]
      rows <- match(curve$time, fit$time)
      expect_close(curve$aalen_johansen, fit$pstate[rows, cause + 1], 1e-8)
      expect_close(
        curve$var_aalen_johansen, fit$std.err[rows, cause + 1]^2, 1e-8
      )
    }
  }
})

test_that("the scale of the weights and subjects of weight 0 change nothing", {
  set.seed(32)
  groups <- weighted_groups(c(60, 70))
  changed <- groups
  changed[[1]] <- Map(c, groups[[1]], list(0, 0.01, 1, 0))
  changed[[2]]$weight <- 1e200 * groups[[2]]$weight
  results <- lapply(list(groups, changed), risks, 0.3, horizon = 1)
  for (name in c("bound", "pvalue", "interval")) {
    found <- lapply(results, function(result) field(result$causes, name))
    expect_equal(found[[1]], found[[2]])
  }
  weight <- groups[[2]]$weight
  effective <- field(results[[2]]$groups, "effective_n")
  expect_equal(effective[2], sum(weight)^2 / sum(weight^2))
  expect_error(ref_estimate(make_case(groups, 1)), "cannot use weights")
})

test_that("without censoring the interval is from Wilson's, widened to 0", {
  group <- function(events, n) {
    subjects(rep(1:2, c(events, n - events)), rep(1:0, c(events, n - events)))
  }
  wilson <- function(x, n) {
    ends <- prop.test(x, n, conf.level = 0.9, correct = FALSE)$conf.int - x / n
    ends - c(mean(ends) / 3, 0)
  }
  first <- wilson(12, 40)
  second <- wilson(10, 50)
  groups <- list(group(12, 40), group(10, 50))
  row <- risks(groups, 0.3, k = 1, horizon = 2, at = 1)$causes[[1]]
  expect_equal(row$risk, c(0.3, 0.2))
  reach <- sqrt(first^2 + rev(second)^2)[1:2]
  expect_equal(row$interval, 0.1 + c(-1, 1) * reach)
})

test_that("with no events the bound comes from the thinnest risk set", {
  # Of 20, only 5 are at risk until time 1. u = z^2 * W / (1 + z^2 / n).
  thin <- subjects(rep(3, 20), rep(0, 20), rep(0:1, c(5, 15)))
  full <- subjects(rep(3, 50), rep(0, 50))
  row <- risks(list(thin, full), 0.5, k = 1, horizon = 2)$causes[[1]]
  square <- qnorm(0.95)^2
  expect_equal(row$bound, square / 5 / (1 + square / 20))
  expect_equal(row[c("statistic", "time")], list(statistic = 0, time = 2))
})

test_that("the bound is a supremum over time, and the p-value its inverse", {
  set.seed(33)
  groups <- weighted_groups(c(60, 70))
  for (data in list(groups, lapply(groups, `[`, 1:3))) {
    row <- function(...) risks(data, ..., causes = 1, horizon = 1.5)$causes[[1]]
    whole <- row(0.3)
    expect_equal(row(0.3, at = (0:24) / 16)$bound, whole$bound)
    expect_equal(row(whole$bound)$pvalue, 0.05)
    expect_equal(row(0.3, alpha = whole$pvalue)$bound, 0.3)
    expect_equal(row(whole$statistic)$pvalue, 0.5)
    expect_gt(row(whole$statistic / 2)$pvalue, 0.5)
  }
})

test_that("risks that are not identified are refused", {
  full <- subjects(c(1, 5), c(1, 0))
  with_full <- function(group, ...) {
    risks(list(full, group), 0.5, horizon = 4, ...)
  }
  expect_error(with_full(subjects(c(2, 5), 1:0, c(1, 1))), "group 2 .* time 0")
  expect_error(with_full(subjects(c(2, 5), 1:2, c(0, 3))), "time 2")
  expect_error(with_full(subjects(c(2, 3), 0:1)), "time 3")
  expect_equal(with_full(subjects(2:3, 0:1), at = 3)$causes[[1]]$estimate, -0.5)
  expect_equal(with_full(subjects(2:3, 1:2))$causes[[2]]$risk, c(0, 0.5))
  expect_error(with_full(full, at = 5), "`at`")
  expect_error(with_full(counts(1:2, 10)), "needs subjects")
})
