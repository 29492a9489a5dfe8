test_that("constant intensities give the right risks", {
  set.seed(6)
  n <- 1e5
  data <- simulate_competing_risks(n, c(1, 0, 2), 0.5, censoring_rate = 1)
  risks <- c(1, 0, 2) / 4 * (1 - exp(-2))
  expect_share(tabulate(data$status) / n, risks, n)
  expect_share(mean(data$time > 0.2), exp(-0.8), n)
  expect_share(mean(data$time == 0.5), exp(-2), n)
  expect_equal(
    simulate_competing_risks(2, 0, horizon = 3),
    data.frame(time = c(3, 3), status = 0)
  )
  expect_error(simulate_competing_risks(2, 0), "never ends")
  expect_error(simulate_competing_risks(2, -1), "`intensities`")
})

test_that("smooth hazards give the right risks, given survival to entry", {
  set.seed(7)
  n <- 20000
  families <- list(weibull_family(), gompertz_family(), step_family(numeric(0)))
  parameters <- list(c(log(0.3), -0.7), c(0, -2), 0.5)
  hazards <- list(
    function(t) 0.3 * t^-0.7, function(t) exp(-2 * t), function(t) 0.5
  )
  total <- function(t) t^0.3 + (1 - exp(-2 * t)) / 2 + t / 2
  for (entry in c(0, 0.4)) {
    data <- varying_subjects(
      parameters, families, rep(entry, n), rep(2, n), draw_uniforms(n)
    )
    for (by in c(entry + 0.1, 2)) {
      risks <- vapply(hazards, function(hazard) {
        density <- function(t) hazard(t) * exp(total(entry) - total(t))
        integrate(density, entry, by)$value
      }, 0)
      expect_share(tabulate(data$status[data$exit <= by], 3) / n, risks, n)
    }
  }
})

test_that("piecewise times invert the cumulative hazard across a gap", {
  set.seed(8)
  uniforms <- draw_uniforms(500)
  target <- -log(uniforms$time)
  data <- varying_subjects(
    list(c(1, 0, 2)), list(step_family(1:2)), rep(0.5, 500), rep(3, 500),
    uniforms
  )
  time <- ifelse(target <= 0.5, 0.5 + target, 2 + (target - 0.5) / 2)
  expect_close(data$exit, pmin(time, 3), 1e-10)
  expect_equal(data$status, as.numeric(time <= 3))
})

test_that("late entrants meet only the later censoring hazards", {
  set.seed(9)
  n <- 5000
  # The hazards are 1 / 2 at time 1, 1 at time 2 and 1 / 2 at time 4.
  group <- lapply(subjects(c(1, 2, 4, 5), c(0, 0, 0, 1), c(0, 0, 2, 3)), rep, n)
  drawn <- kaplan_meier_sampler(c(group, n = 4 * n))(draw_uniforms(4 * n))
  expect_setequal(drawn[group$entry == 0], c(1, 2))
  expect_setequal(drawn[group$entry > 0], c(4, 5))
  expect_share(tabulate(drawn)[-3] / (2 * n), 1 / 2, 2 * n)
})

test_that("dropout starts at entry and stops at the last time", {
  set.seed(10)
  n <- 5000
  group <- lapply(subjects(c(2, 3), c(0, 1), c(1, 2)), rep, n)
  study <- as_study(make_case(
    list(group, group), 1,
    model = rep("piecewise", 2), breaks = 2, censoring = "exponential"
  ))
  drawn <- censoring_sampler(study$groups[[1]], study)(draw_uniforms(2 * n))
  expect_share(tapply(drawn == 3, group$entry, mean), exp(-c(2, 1) / 2), n)
})
