skip_if_not_installed("survival")
frame <- awkward(mgus_frame(1:200))
targets <- list(
  all = function(p) 1, overlap = function(p) p * (1 - p),
  one = function(p) p, two = function(p) 1 - p
)

# Both groups' risks of death by month 100, and then their times lost to it.
estimates <- function(weight) {
  frame$weight <- weight
  c(t(sapply(frame_groups(frame, weight = TRUE), function(group) {
    times <- sort(unique(c(group$exit[group$exit < 100], 100)))
    risk <- risk_curve(2, group)(times)$risk
    c(risk[length(risk)], sum(risk * diff(c(times, 100))))
  })))
}

test_that("adjusted errors are those of a derivative through the refit", {
  groups <- frame_groups(frame, TRUE, TRUE, c("age", "era"))
  for (target in names(targets)) {
    refit <- function(prior) {
      estimates(refitted_weights(frame, prior, targets[[target]]))
    }
    value <- refit(frame$weight)
    slopes <- numerical_influence(refit, frame$weight, frame$centre)
    contrasts <- list(
      risk = c(1, -1, 0, 0), "risk-ratio" = c(1, -1, 0, 0) / value,
      "time-lost" = c(0, 0, 1, -1)
    )
    for (scale in names(contrasts)) {
      row <- death_row(
        groups, if (scale == "risk") 0.2 else 2,
        scale = scale, target = target, horizon = 100,
        at = if (scale == "risk") 100
      )
      expected <- sqrt(sum((slopes %*% contrasts[[scale]])^2))
      expect_close(row$std_error, expected, 1e-6)
    }
    expect_close(c(row$risk, row$time_lost), value, 1e-9)
  }
})

test_that("few clusters widen the limits, and shared ones correlate them", {
  slopes <- numerical_influence(estimates, frame$weight, frame$centre)[, 1:2]
  share <- prop.table(xtabs(weight ~ centre + !first, frame), 2)
  covariance <- crossprod(slopes / (1 - share))
  t <- qt(0.95, 1 / max(colSums(share^2)) - 1)
  result <- ask(frame_groups(frame, TRUE, TRUE), 0.2, scale = "risk", at = 100)
  row <- result$risks[[2]]
  # Wilson's lower limit, less a third of its move if that is upwards.
  below <- sapply(1:2, function(g) {
    size <- row$risk[g] * (1 - row$risk[g]) / covariance[g, g]
    ends <- prop.test(
      row$risk[g] * size, size,
      conf.level = 2 * pnorm(t) - 1, correct = FALSE
    )$conf.int - row$risk[g]
    max(mean(ends), 0) / 3 - ends[1]
  })
  expect_close(row$risk - sapply(row$risk_interval, min), below, 1e-6)
  reach <- c(below[1], row$risk[2] - row$risk_interval[[2]][2])
  expected <- row$estimate - sqrt(reach %*% cov2cor(covariance) %*% reach)
  expect_close(row$interval[1], expected, 1e-6)
  expect_equal(field(result$groups, "clusters"), unname(colSums(share > 0)))
})

test_that("survival's influences give the jackknife at every time", {
  frame$centre <- seq_len(nrow(frame))
  case <- make_case(frame_groups(frame, TRUE, TRUE), 0.1, horizon = 500)
  study <- as_limits_study(case)
  times <- sort(unique(frame$exit))
  for (cause in 1:2) {
    expected <- sapply(study$groups, function(group) {
      risk_curve(cause, group)(times)$variance
    })
    expect_equal(risk_sandwich(cause, study, times)$plain, cbind(expected, 0))
  }
})

test_that("balance and the crude estimate show what adjustment did", {
  frame$twice <- 2 * frame$age + 1e6
  frame$`stop("old")` <- ifelse(frame$age > 70, "yes", "no")
  result <- function(...) {
    groups <- frame_groups(frame, weight = TRUE, adjust = c(...))
    ask(groups, 0.2, scale = "risk", horizon = 100, target = "overlap")
  }
  found <- result("age", "era", "stop(\"old\")")
  expect_equal(field(found$balance, "covariate"), c(
    "age", "era: early", "era: late", "era: middle", "stop(\"old\"): yes"
  ))
  moments <- lapply(split(frame, !frame$first), function(rows) {
    cov.wt(rows["age"], rows$weight, method = "ML")
  })
  expect_equal(
    found$balance[[1]]$before,
    -diff(unname(field(moments, "center"))) / sqrt(mean(field(moments, "cov")))
  )
  # Overlap weights balance every fitted term exactly (Li et al. 2018).
  expect_lt(max(abs(field(found$balance, "after"))), 1e-9)
  expect_equal(
    found$crude[[2]], result()$risks[[2]][names(found$crude[[2]])]
  )
  expect_equal(result("age", "twice")$causes, result("age")$causes)
})

test_that("separation, one cluster and missing values are refused", {
  refused <- function(column, values, message, ...) {
    frame[[column]] <- values
    groups <- frame_groups(frame, ...)
    expect_error(ask(groups, 0.2, scale = "risk", at = 60), message)
  }
  rare <- replace(frame$era, 3, "rare")
  refused("era", rare, "separate", adjust = "era")
  refused("age", frame$age + 100 * frame$first, "separate", adjust = "age")
  refused("age", replace(frame$age, 3, NA), "missing", adjust = "age")
  refused("centre", frame$first, "two clusters", cluster = TRUE)
})
