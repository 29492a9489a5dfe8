test_that("constrained intensities equal the derived fractions", {
  # 3 / high + 1 / low = 8 at (3 / 4, 1 / 4).
  expect_close(null_pair(c(3, 1), c(5, 3), 1 / 2), c(3 / 4, 1 / 4), 1e-12)
  expect_close(null_pair(c(1, 3), c(3, 5), 1 / 2), c(1 / 4, 3 / 4), 1e-12)
  # low = 4 / (2 * 5 + 2).
  ratio <- null_pair(c(3, 1), c(5, 2), 2, scale = "ratio")
  expect_close(ratio, c(2 / 3, 1 / 3), 1e-12)
})

test_that("zero counts may or may not put the fit on the boundary", {
  expect_identical(null_pair(c(1, 0), c(5, 3), 1 / 2), c(1 / 2, 0))
  expect_identical(null_pair(c(0, 0), c(5, 3), 1 / 2), c(0, 1 / 2))
  expect_identical(null_pair(c(1, 0), c(5, 3), 2, scale = "ratio"), c(0.2, 0))
  # The group with the lower estimate is cheaper to raise: 9 / low = 101.
  expect_close(null_pair(c(9, 0), c(100, 1), 1), 9 / 101 + 0:1, 1e-12)
})

test_that("no point of a fine grid is likelier than the fit", {
  set.seed(2)
  for (i in 1:40) {
    events <- rpois(2, sample(c(0.5, 30), 2, replace = TRUE))
    exposure <- 10^runif(2, 0, 2) * 10^runif(1, -8, 8)
    margin <- (abs(diff(events / exposure)) + 0.1 / sum(exposure)) * 3^runif(1)
    likelihood <- function(first, second) {
      dpois(events[1], first * exposure[1], log = TRUE) +
        dpois(events[2], second * exposure[2], log = TRUE)
    }
    low <- seq(0, max(events / exposure), length.out = 20001)
    best <- max(likelihood(low, low + margin), likelihood(low + margin, low))
    null <- null_pair(events, exposure, margin)
    expect_close(abs(diff(null)), margin, 1e-9)
    expect_gte(likelihood(null[1], null[2]), best - 1e-9)
  }
})

test_that("the global test moves only the cheapest component", {
  case <- make_case(tiny_groups(), c(0.3, 0.2))
  each <- ref_estimate(case)$tests
  global <- ref_estimate(c(case, combine = "max"))$tests
  expect_length(global, 1)
  expect_equal(global[[1]]$statistic, 3 / 8)
  expect_gt(each[[2]]$null_log_likelihood, each[[1]]$null_log_likelihood)
  expect_equal(global[[1]]$null_parameters, each[[2]]$null_parameters)
})

# Brute force that knows nothing of the fit's method: walk from the estimates in
# some direction until the distance reaches the margin, and search the
# directions by Nelder-Mead from the best of many random ones.
brute_force <- function(centre, likelihood, distance, margin) {
  on_edge <- function(direction) {
    at <- function(step) centre + step * direction / sqrt(sum(direction^2))
    excess <- function(step) distance(at(step)) - margin
    reach <- Find(function(step) isTRUE(excess(step) > 0), 2^(-1:2))
    if (is.null(reach)) {
      return(-1e9)
    }
    max(likelihood(at(uniroot(excess, c(0, reach), tol = 1e-10)$root)), -1e9)
  }
  tries <- replicate(100, rnorm(length(centre)), simplify = FALSE)
  starts <- tries[order(-vapply(tries, on_edge, 0))[1:4]]
  max(vapply(starts, function(start) {
    optim(start, on_edge, control = list(fnscale = -1, reltol = 1e-9))$value
  }, 0))
}

test_that("incidence fits match brute force, with an inner peak or none", {
  set.seed(3)
  events <- c(12, 20, 15, 9)
  exposure <- rep(c(40, 30), each = 2)
  groups <- list(counts(events[1:2], 40), counts(events[3:4], 30))
  likelihood <- function(x) sum(events * x - exp(x) * exposure)
  for (design in list(c(1, 0.3, 1), c(20, 0.35, 1), c(20, 0.3, 2))) {
    horizon <- design[1]
    times <- horizon * exp(seq(-5, 0, length.out = 1000))
    risk <- function(a) a[design[3]] / sum(a) * (1 - exp(-sum(a) * times))
    gap <- function(x) max(abs(risk(exp(x[1:2])) - risk(exp(x[3:4]))))
    test <- ref_estimate(make_case(
      groups, design[2],
      horizon = horizon, scale = "incidence", causes = design[3]
    ))$tests[[1]]
    null <- log(unlist(test$null_parameters))
    best <- brute_force(log(events / exposure), likelihood, gap, design[2])
    expect_close(gap(null), design[2], 1e-5)
    expect_equal(test$null_log_likelihood, likelihood(null))
    expect_lt(abs(likelihood(null) - best), 1e-4)
  }
})

test_that("incidence fits reach derived points, on the boundary too", {
  # With no events, the smaller group gets the least intensity that will do.
  empty <- null_pair(c(0, 0), c(5, 3), 1 / 2, scale = "incidence")
  expect_close(empty, c(0, log(2)), 1e-9)
  # A peak of 1 / 4 needs a ratio of 2, whatever the intensities are.
  peaked <- null_pair(c(30, 10), c(5, 2), 1 / 4, scale = "incidence")
  expect_close(peaked, c(20 / 3, 10 / 3), 1e-8)
})

test_that("smooth fits match brute force, for rising and falling hazards", {
  set.seed(4)
  formulas <- list(
    weibull = list(
      free = log,
      hazard = function(x, t) exp(x[1] - x[2]) * (t / exp(x[2]))^expm1(x[1]),
      cumulative = function(x, t) (t / exp(x[2]))^exp(x[1])
    ),
    gompertz = list(
      free = function(par) c(log(par[1]), par[2]),
      hazard = function(x, t) exp(x[1] + x[2] * t),
      cumulative = function(x, t) exp(x[1]) * expm1(x[2] * t) / x[2]
    )
  )
  times <- seq(0.2, 1.5, length.out = 300)
  for (family in names(formulas)) {
    f <- formulas[[family]]
    for (shape in c(0.6, 2)) {
      groups <- random_groups(c(60, 90), shape, delayed = shape > 1)
      of_group <- function(x, group) {
        sum(log(f$hazard(x, group$exit[group$status == 1]))) -
          sum(f$cumulative(x, group$exit) - f$cumulative(x, group$entry))
      }
      likelihood <- function(x) {
        of_group(x[1:2], groups[[1]]) + of_group(x[3:4], groups[[2]])
      }
      gap <- function(x) {
        max(abs(f$hazard(x[1:2], times) - f$hazard(x[3:4], times)))
      }
      free <- function(both) c(f$free(both[[1]][[1]]), f$free(both[[2]][[1]]))
      case <- make_case(
        groups, 1e-9,
        causes = 1, model = c(family, "constant"), window = range(times)
      )
      case$margins <- 1.5 * ref_estimate(case)$tests[[1]]$statistic
      fit <- ref_estimate(case)
      null <- free(fit$tests[[1]]$null_parameters)
      centre <- free(fit$parameters)
      best <- brute_force(centre, likelihood, gap, case$margins)
      expect_close(gap(null), case$margins, 1e-5)
      expect_lt(abs(likelihood(null) - best), 1e-4)
      expect_equal(
        fit$log_likelihood - fit$tests[[1]]$null_log_likelihood,
        likelihood(centre) - likelihood(null)
      )
    }
  }
})

test_that("constrained fits ignore the time unit and the order of groups", {
  set.seed(5)
  groups <- random_groups(c(50, 80), 1.3, delayed = TRUE)
  null_in <- function(unit, order, margin, ...) {
    scaled <- lapply(groups[order], function(group) {
      subjects(group$exit * unit, group$status, group$entry * unit)
    })
    fit <- ref_estimate(make_case(
      scaled, margin,
      horizon = 2 * unit, window = c(0.2, 1) * unit, combine = "max", ...
    ))
    expect_lt(fit$tests[[1]]$null_log_likelihood, fit$log_likelihood)
    unlist(fit$tests[[1]]$null_parameters[order])
  }
  expect_close(
    null_in(1e7, 2:1, 0.3, scale = "incidence") * 1e7,
    null_in(1, 1:2, 0.3, scale = "incidence"), 1e-8
  )
  mixed <- c("weibull", "gompertz")
  expect_close(
    null_in(1e7, 2:1, 1e-7, model = mixed) * c(1, 1e-7, 1e7, 1e7),
    null_in(1, 1:2, 1, model = mixed), 1e-8
  )
})

test_that("on an age scale a Weibull null may rest at the least shape", {
  set.seed(6)
  groups <- lapply(c(0.1, 0.15), function(rate) {
    entry <- runif(150, 50, 80)
    subjects(entry + rexp(150, rate), rep(1, 150), entry)
  })
  case <- make_case(groups, 0.6, k = 1, model = "weibull", window = c(55, 60))
  test <- ref_estimate(case)$tests[[1]]
  # The higher hazard is largest at 55, and falls as fast as the family allows.
  of_group <- function(group, hazard, shape) {
    accrued <- ((group$exit / 55)^shape - (group$entry / 55)^shape) * 55 / shape
    sum(log(hazard) + (shape - 1) * log(group$exit / 55) - hazard * accrued)
  }
  best <- optim(c(0.1, 1, 1), function(x) {
    -of_group(groups[[1]], x[1], x[2]) - of_group(groups[[2]], x[1] + 0.6, x[3])
  }, method = "L-BFGS-B", lower = 0.001, control = list(ndeps = rep(1e-6, 3)))
  expect_equal(test$null_parameters[[2]][[1]][1], 0.001)
  expect_close(test$null_log_likelihood, -best$value, 1e-8)
})

test_that("a Gompertz null does not depend on where time starts", {
  set.seed(7)
  groups <- random_groups(c(50, 80), 1, delayed = TRUE)
  from <- function(origin) {
    shifted <- lapply(groups, function(group) {
      subjects(group$exit + origin, group$status, group$entry + origin)
    })
    ref_estimate(make_case(
      shifted, 3,
      causes = 1, model = c("gompertz", "constant"), window = origin + 0:1
    ))$tests[[1]]$null_log_likelihood
  }
  expect_close(from(20000), from(0), 1e-9)
})

test_that("the series for large groups is the plain sum", {
  set.seed(8)
  group <- random_groups(1500, 1, delayed = TRUE)[[1]]
  for (family in list(weibull_family(), gompertz_family())) {
    at <- family$axis(group$exit[group$status == 1])
    for (par in list(c(0, -0.9), c(-1, 0), c(-9, 12), c(-600, 300))) {
      expected <- sum(family$integral(par, group$entry, group$exit))
      plain <- sum(par[1] + par[2] * at) - expected
      expect_close(family$likelihood(group, 1)(par), plain, 1e-12)
    }
  }
})

test_that("a smooth fit without events has a maximum only inside the data", {
  empty <- function(n) subjects(rep(3, n), rep(0, n), entry = rep(1, n))
  fit <- function(window) {
    ref_estimate(make_case(
      list(empty(5), empty(9)), 0.5,
      k = 1, model = "gompertz", window = window
    ))$tests[[1]]
  }
  # The smaller group is raised at the window's end, t = 2.5, by the slope that
  # makes the fewest expected events.
  expected <- function(b) 5 * 0.5 * (exp(0.5 * b) - exp(-1.5 * b)) / b
  least <- optimize(expected, c(0.1, 10), tol = 1e-10)$objective
  inside <- fit(c(2, 2.5))
  expect_close(inside$null_log_likelihood, -least, 1e-10)
  expect_identical(inside$null_parameters[[2]][[1]], c(0, 0))
  expect_error(fit(c(0.5, 2)), "no maximum")
})
