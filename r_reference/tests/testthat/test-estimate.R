test_that("a tiny study gives the derived fractions", {
  fit <- ref_estimate(make_case(tiny_groups(), 0.05))
  expect_equal(fit$n, c(5, 5))
  expect_equal(fit$events, list(c(2, 1), c(2, 2)))
  expect_equal(fit$exposure, c(8, 10))
  expect_equal(fit$parameters, list(list(1 / 4, 1 / 8), list(1 / 5, 1 / 5)))
  expect_equal(fit$log_likelihood, -log(4^2 * 8 * 5^4) - 7)
  expect_equal(fit$tests[[2]]$statistic, 3 / 40)
  expect_equal(fit$tests[[2]]$null_parameters, fit$parameters)
  expect_equal(fit$censoring, "kaplan-meier")
  # At time 1 three of the first group can be censored; the second group's
  # leftover half goes to its longest time.
  expect_equal(fit$censoring_law, list(
    list(rate = 0, times = c(1, 3), probabilities = c(1 / 3, 2 / 3)),
    list(rate = 0, times = c(3, 4), probabilities = c(1 / 2, 1 / 2))
  ))
})

test_that("the horizon keeps an event on it and drops later entrants", {
  late <- subjects(c(2, 3, 5, 1), c(1, 2, 1, 0), entry = c(0, 1, 2, 0))
  case <- make_case(list(late, late), 1, horizon = 2)
  fit <- ref_estimate(case)
  expect_equal(fit$n, c(3, 3))
  expect_equal(fit$events[[1]], c(1, 0))
  expect_equal(fit$exposure, c(4, 4))
  law <- function(name) ref_estimate(c(case, censoring = name))$censoring_law
  left <- list(times = c(1, 2), probabilities = c(1 / 3, 2 / 3))
  expect_equal(law("administrative")[[1]], c(rate = 0, left))
  expect_equal(law("exponential")[[1]], c(rate = 1 / 2, left))
  expect_equal(law("none")[[1]], list(rate = 0, times = Inf, probabilities = 1))
})

test_that("auto picks the censoring model from the data", {
  chosen <- function(group, ...) {
    fit <- ref_estimate(make_case(list(group, group), 1, ...))
    list(fit$censoring, fit$censoring_law[[1]]$times)
  }
  complete <- subjects(1:3, c(1, 2, 1))
  expect_equal(chosen(complete), list("none", Inf))
  expect_equal(chosen(complete, horizon = 9), list("administrative", 9))
  one_end <- subjects(c(1, 3, 3), c(1, 2, 0))
  expect_equal(chosen(one_end, horizon = 9), list("administrative", 3))
  expect_equal(chosen(subjects(1:3, c(1, 0, 2)))[[1]], "kaplan-meier")
  delayed <- subjects(c(1, 3, 3), c(1, 2, 0), entry = c(0, 1, 0))
  expect_equal(chosen(delayed)[[1]], "kaplan-meier")
})

test_that("an event on a break belongs to the interval before it", {
  fit <- ref_estimate(
    make_case(tiny_groups(), 1, model = rep("piecewise", 2), breaks = 1)
  )
  expect_equal(fit$parameters, list(
    list(c(1 / 5, 1 / 3), c(1 / 5, 0)), list(c(1 / 2, 0), c(0, 1 / 3))
  ))
  statistics <- vapply(fit$tests, `[[`, 0, "statistic")
  expect_equal(statistics, c(3 / 10, 1 / 3, 1 / 5, 1 / 3))
})

test_that("Weibull fits equal survreg's", {
  skip_if_not_installed("etm")
  skip_if_not_installed("survival")
  groups <- etm_groups("fourD")
  fit <- ref_estimate(
    make_case(groups, 1e-9, model = rep("weibull", 2), window = c(1, 4))
  )
  total <- 0
  for (g in 1:2) {
    for (cause in 1:2) {
      peer <- survival::survreg(
        survival::Surv(exit, status == cause) ~ 1, groups[[g]],
        control = survival::survreg.control(rel.tolerance = 1e-13)
      )
      expected <- c(1 / peer$scale, exp(coef(peer)))
      expect_close(fit$parameters[[g]][[cause]], expected, 1e-9)
      total <- total + peer$loglik[1]
    }
  }
  expect_close(fit$log_likelihood, total, 1e-12)
})

test_that("fits under delayed entry solve the likelihood equations", {
  set.seed(1)
  for (shape in c(0.5, 2)) {
    group <- random_groups(60, shape, delayed = TRUE)[[1]]
    fit <- ref_estimate(make_case(
      list(group, group), 1,
      model = c("weibull", "gompertz", "constant"), window = c(0.1, 1),
      k = 3, causes = 3
    ))
    weibull <- fit$parameters[[1]][[1]]
    gompertz <- fit$parameters[[1]][[2]]
    hazards <- list(
      function(t) weibull[1] / weibull[2] * (t / weibull[2])^(weibull[1] - 1),
      function(t) gompertz[1] * exp(gompertz[2] * t)
    )
    expect_equal(sign(gompertz[2]), sign(shape - 1))
    for (cause in 1:2) {
      for (weight in c(function(t) t^0, list(log, identity)[[cause]])) {
        weighted <- function(t) weight(t) * hazards[[cause]](t)
        expected <- mapply(function(from, to) {
          integrate(weighted, from, to, rel.tol = 1e-10)$value
        }, group$entry, group$exit)
        observed <- weight(group$exit[group$status == cause])
        expect_close(sum(expected), sum(observed), 1e-8)
      }
    }
  }
})

test_that("suprema between grid points and far before the horizon are found", {
  # exp(-t) - exp(-2 * t) peaks at log(2), where it is 1 / 4.
  for (horizon in c(1, 1e6)) {
    gap <- incidence_gap(list(list(1), list(2)), 1, horizon)$value
    expect_close(gap, 1 / 4, 1e-12)
  }
  gap <- hazard_gap(c(0, -1), c(0, -2), gompertz_family(), c(0, 30))$value
  expect_close(gap, 1 / 4, 1e-12)
})

test_that("cases that cannot be analysed are refused by name", {
  refused <- function(pattern, margin = 0.5, ...) {
    expect_error(ref_estimate(make_case(tiny_groups(), margin, ...)), pattern)
  }
  refused("`margins`", margin = 0)
  refused("`margins`", scale = "ratio")
  refused("`causes`", causes = 3)
  refused("`n_causes`", k = 1)
  refused("`censoring`", censoring = "random")
  refused("`horizon`", scale = "incidence")
  refused("person-time", model = rep("piecewise", 2), breaks = 3)
  refused("`window`", model = rep("weibull", 2), window = c(0, 1))
  refused("no ratio scale", model = rep("gompertz", 2), scale = "ratio")
  refused("cause 1 in group 2", model = rep("weibull", 2), window = c(1, 2))
  censored <- list(counts(1:2, 9), counts(1:2, 9))
  expect_error(ref_estimate(make_case(censored, 1)), "`horizon`")
})
