test_that("tied causes and censoring give the derived fractions", {
  time <- c(1, 1, 1, 2, 3)
  status <- c(1, 2, 0, 1, 0)
  expect_equal(nelson_aalen(time, status), data.frame(
    time = c(1, 2), at_risk = c(5, 2), nelson_aalen = c(1 / 5, 7 / 10),
    var_aalen = c(1 / 25, 29 / 100), var_greenwood = c(4 / 125, 157 / 1000)
  ))
  # F(2) = p1 + (1 - p1 - p2) / 2, with var(p1 - p2) / 4 = 1 / 50 and a last
  # step of variance (3 / 5)^2 / 8 = 9 / 200.
  expect_equal(aalen_johansen(time, status), data.frame(
    time = c(1, 2), at_risk = c(5, 2), aalen_johansen = c(1 / 5, 1 / 2),
    var_aalen_johansen = c(4 / 125, 13 / 200)
  ))
})

test_that("time 0, late entry and an emptied risk set are counted", {
  at_zero <- aalen_johansen(0:3, c(1, 1, 2, 0))
  expect_equal(at_zero$aalen_johansen, c(1 / 4, 1 / 2))
  late <- aalen_johansen(2:5, c(1, 1, 2, 0), entry = c(0, 0, 2, 2))
  expect_equal(late$aalen_johansen, c(1 / 2, 2 / 3))
  instant <- nelson_aalen(c(2, 3, 4), c(1, 0, 0), entry = c(2, 2, 0))
  expect_equal(instant$at_risk, 2)
  emptied <- aalen_johansen(1:4, c(1, 2, 0, 1))
  expect_equal(emptied$var_aalen_johansen[2], 3 / 64)
})

test_that("near-ties stay apart and an absent cause has no steps", {
  expect_equal(nelson_aalen(c(0.3, 0.1 + 0.2), c(1, 1))$at_risk, c(2, 1))
  expect_equal(nrow(aalen_johansen(1:3, c(1, 0, 1), cause = 2)), 0)
  expect_equal(nrow(aalen_johansen(1:3, c(0, 0, 0))), 0)
})

test_that("bad subjects are refused", {
  expect_error(nelson_aalen(c(1, NA), c(1, 1)), "Row 2")
  expect_error(nelson_aalen(c(1, 2), c(1, 1), entry = c(2, 0)), "Row 1")
  expect_error(nelson_aalen(1:2, factor(0:1)), "must be numbers")
  expect_error(nelson_aalen(1:3, 0:1), "same length")
})

test_that("curves equal the values recorded from mvna and etm", {
  skip_if_not_installed("etm")
  for (name in c("fourD", "abortion")) {
    recorded <- read_fixture(paste0(name, "_curves.csv"))
    case <- list(groups = etm_groups(name), n_causes = max(recorded$cause))
    curves <- do.call(rbind, lapply(ref_curves(case), as.data.frame))
    expect_close(curves, recorded[names(curves)], 1e-10)
  }
})

fit_multistate <- function(fit, group, ...) {
  states <- as.character(0:max(group$status))
  moves <- outer(states == "0", states != "0", `&`)
  data <- data.frame(
    id = seq_len(nrow(group)), from = 0, entry = group$entry, exit = group$exit,
    to = ifelse(group$status == 0, "cens", group$status)
  )
  fit(data, states, moves, "cens", ...)
}

test_that("incidences and their variances equal etm's", {
  skip_if_not_installed("etm")
  for_real_curves(function(group, cause, curve) {
    fit <- fit_multistate(etm::etm, group, s = 0)
    at <- match(curve$time, fit$time)
    move <- paste(0, cause)
    expect_close(curve$at_risk, fit$n.risk[at, 1], 1e-10)
    expect_close(curve$aalen_johansen, fit$est[1, cause + 1, at], 1e-10)
    expect_close(curve$var_aalen_johansen, fit$cov[move, move, at], 1e-10)
  })
})

test_that("cumulative hazards and their variances equal mvna's", {
  skip_if_not_installed("etm")
  skip_if_not_installed("mvna")
  for_real_curves(function(group, cause, curve) {
    fit <- fit_multistate(mvna::mvna, group)[[paste(0, cause)]]
    expect_close(
      curve[c("nelson_aalen", "var_aalen", "var_greenwood")],
      fit[match(curve$time, fit$time), c("na", "var.aalen", "var.greenwood")],
      1e-10
    )
  })
})

test_that("estimates equal survival's", {
  skip_if_not_installed("etm")
  skip_if_not_installed("survival")
  for_real_curves(function(group, cause, curve) {
    fit <- survival::survfit(
      survival::Surv(entry, exit, factor(status, 0:max(status))) ~ 1,
      data = group, id = seq_along(exit)
    )
    at <- match(curve$time, fit$time)
    expect_close(curve$nelson_aalen, fit$cumhaz[at, cause], 1e-10)
    expect_close(curve$aalen_johansen, fit$pstate[at, cause + 1], 1e-10)
  })
})

test_that("incidences equal cmprsk's, which has no delayed entry", {
  skip_if_not_installed("etm")
  skip_if_not_installed("cmprsk")
  for_real_curves(names = "fourD", function(group, cause, curve) {
    fit <- cmprsk::cuminc(group$exit, group$status)
    expected <- cmprsk::timepoints(fit, curve$time)$est[cause, ]
    expect_close(curve$aalen_johansen, expected, 1e-10)
  })
})
