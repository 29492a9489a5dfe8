skip_if_not_installed("survival")
frame <- mgus_frame()
groups <- frame_groups(frame)
z <- qnorm(0.95)

test_that("times lost and their standard error are survfit's", {
  for (start in c(0, 24)) {
    fit <- survival::survfit(
      survival::Surv(exit - start, factor(status)) ~ first,
      data = frame[frame$exit > start, ], influence = TRUE
    )
    means <- summary(fit, rmean = 120 - start)$table
    means <- means[c("first=TRUE, 2", "first=FALSE, 2"), ]
    row <- death_row(
      groups, 20,
      scale = "time-lost", horizon = 120, landmark = start
    )
    expect_close(row$time_lost, means[, "rmean"], 1e-10)
    expect_close(row$std_error, sqrt(sum(means[, "se(rmean)"]^2)), 1e-8)
  }
})

test_that("with no events, the limits of time lost allow for the earliest", {
  # One more event just after the landmark would cost a fifth of the span.
  thin <- subjects(rep(9, 20), rep(0, 20), rep(c(0, 6), c(5, 15)))
  full <- subjects(rep(9, 50), rep(0, 50))
  row <- death_row(
    list(thin, full), 3,
    scale = "time-lost", horizon = 8, landmark = 2
  )
  expect_equal(row$interval[2], 6 * z^2 / 5 / (1 + z^2 / 20))
})

test_that("the table of risks is survfit's, whatever the model", {
  fit <- survival::survfit(survival::Surv(exit, factor(status)) ~ first, frame)
  expected <- summary(fit, times = 60)
  tables <- list(
    ask(groups, 0.1, scale = "risk", at = c(12, 60)),
    ask(groups, 2, scale = "risk-ratio", horizon = 60, causes = "a"),
    ask(groups, 2, scale = "ratio", model = "cox", risks_time = 60),
    ask(groups, 0.1, horizon = 60)
  )
  for (result in tables) {
    expect_equal(field(result$risks, "cause"), c("a", "b"))
    expect_close(field(result$risks, "risk"), expected$pstate[2:1, 2:3], 1e-10)
    expect_equal(result$risks[[1]]$at_risk, expected$n.risk[2:1, 1])
    expect_equal(result$risks[[2]]$events, expected$n.event[2:1, 3])
    expect_equal(result$risks, tables[[1]]$risks)
  }
  lasting <- frame$exit > 60 | frame$status == 0
  expect_equal(
    field(tables[[1]]$groups, "censored"),
    c(sum(lasting & frame$first), sum(lasting & !frame$first))
  )
  expect_null(ask(groups, 0.1, horizon = 60, check = FALSE)$risks)
  short <- list(subjects(1:3, c(1, 2, 0)), subjects(2:4, c(1, 2, 0)))
  expect_null(ask(short, 0.1, horizon = 5)$risks)
})

test_that("a risk ratio's limits solve Newcombe's quadratic", {
  result <- ask(groups, 2, scale = "risk-ratio", horizon = 60)
  risk <- result$risks[[2]]$risk
  ends <- result$risks[[2]]$risk_interval
  upper <- function(top, bottom) {
    square <- ends[[bottom]][1] * (2 * risk[bottom] - ends[[bottom]][1])
    constant <- ends[[top]][2] * (2 * risk[top] - ends[[top]][2])
    (prod(risk) + sqrt(prod(risk)^2 - square * constant)) / square
  }
  row <- result$causes[[2]]
  expect_equal(row$estimate, risk[1] / risk[2])
  expect_equal(row$interval, c(1 / upper(2, 1), upper(1, 2)))
})

test_that("a ratio with no events in a group has an honest limit", {
  none <- subjects(rep(2, 100), rep(0, 100))
  some <- subjects(rep(1:2, c(30, 70)), rep(c(2, 0), c(30, 70)))
  row <- function(..., alternative = "less") {
    death_row(
      list(...), 1.5,
      scale = "risk-ratio", horizon = 2, alternative = alternative
    )
  }
  expect_true(row(none, some)$similar)
  expect_equal(row(none, some)$interval, 1 / rev(row(some, none)$interval))
  expect_equal(row(some, none)$bound, Inf)
  expect_gt(row(some, none)$pvalue, 0.5)
  expect_false(row(none, some, alternative = "two-sided")$similar)
  expect_equal(row(none, none)$pvalue, 1)
})

test_that("each side is one limit, and its p-value inverts its bound", {
  clustered <- frame_groups(frame, cluster = TRUE)
  estimands <- list(
    list(margin = 0.2, scale = "risk", at = 60),
    list(margin = 1.6, scale = "risk-ratio", horizon = 60),
    list(margin = 9, scale = "time-lost", horizon = 60),
    list(margin = 1.6, scale = "ratio", model = "cox")
  )
  for (options in estimands) {
    row <- function(...) {
      do.call(death_row, c(list(clustered), modifyList(options, list(...))))
    }
    flip <- if (is_ratio(options$scale)) function(x) 1 / x else `-`
    less <- row(alternative = "less")
    greater <- row(alternative = list(b = "greater"))
    expect_equal(c(flip(greater$bound), less$bound), row()$interval)
    expect_equal(c(flip(greater$statistic), less$statistic), c(
      less$estimate, less$estimate
    ))
    expect_equal(row()$pvalue, max(less$pvalue, greater$pvalue))
    at_own_level <- row(alternative = "greater", alpha = greater$pvalue)
    expect_equal(at_own_level$bound, options$margin)
  }
})

test_that("any event is the test of the merged causes", {
  # A third cause competes, and is not tested.
  frame$status[frame$status == 2 & frame$age > 80] <- 3
  merged <- frame
  merged$status <- c(0, 1, 1, 2)[frame$status + 1]
  for (options in list(
    list(margin = 0.3, scale = "risk", alternative = "less"),
    list(margin = 3, scale = "ratio", model = "cox"),
    list(margin = 0.003)
  )) {
    result <- function(frame, ...) {
      options <- modifyList(c(options, horizon = 60), list(...))
      do.call(ask, c(list(frame_groups(frame)), options))
    }
    narrow <- if (options$margin > 1) 1.1 else options$margin / 10
    expected <- result(merged, causes = "a", margin = narrow)
    shown <- result(frame, k = 3, causes = c("a", "b"))
    tested <- result(frame, k = 3, causes = c("a", "b"), any_event = narrow)
    expect_equal(tested$any_event[-1], expected$causes[[1]][-1])
    expect_equal(tested$pvalue, max(shown$pvalue, expected$pvalue))
    expect_equal(tested$statistic, max(shown$statistic, expected$statistic))
    expect_equal(shown$any_event$interval, tested$any_event$interval)
    expect_null(unlist(shown$any_event[c("margin", "pvalue", "similar")]))
  }
  side <- list(a = "less")
  expect_null(ask(groups, 0.1, scale = "risk", at = 9, causes = "a")$any_event)
  expect_error(
    ask(groups, 0.1, scale = "risk", at = 9, alternative = side, any_event = 1),
    "one `alternative`"
  )
})

test_that("a landmark is the test of those still there, on a later clock", {
  late <- awkward(frame)
  late$exit <- round(late$exit)
  kept <- late[late$exit > 12, ]
  kept[c("entry", "exit")] <- list(pmax(kept$entry - 12, 0), kept$exit - 12)
  result <- function(frame, ...) {
    groups <- frame_groups(frame, adjust = "age")
    ask(groups, 0.2, scale = "risk", causes = "b", ...)
  }
  found <- result(late, horizon = 108, landmark = 12)
  expected <- result(kept, horizon = 96)
  same <- c("pvalue", "statistic", "groups", "balance")
  expect_equal(found[same], expected[same])
  expect_equal(field(found$causes[[1]]$at, "time"), c(36, 60, 84, 108))
})

test_that("nothing before the start is compared", {
  groups <- list(
    subjects(rep(5, 20), rep(0, 20)),
    subjects(rep(c(0, 5), c(4, 196)), rep(c(2, 0), c(4, 196)))
  )
  bound <- function(...) death_row(groups, 0.11, scale = "risk", ...)$bound
  expect_equal(bound(horizon = 5), bound(at = c(0, 5)))
})

test_that("times that miss an event by rounding alone count it", {
  risk <- function(time, ...) {
    group <- subjects(rep(c(time, 2), c(3, 7)), rep(c(2, 0), c(3, 7)))
    row <- death_row(list(group, group), 0.5, scale = "risk", ...)
    sapply(row$at, function(at) at$risk[1])
  }
  expect_equal(risk(0.9, horizon = 1.2), c(0, 0, 0.3, 0.3))
  expect_equal(risk(0.3, horizon = 0.7 - 0.4), c(0, 0, 0, 0.3))
  expect_equal(risk(0.3, at = 0.7 - 0.4), 0.3)
  expect_equal(risk(1 / 3, horizon = 1, at = (1 - 1e-14) / 3), 0.3)
  expect_equal(risk(0.3, at = 0.3 - 1e-9), 0)
  expect_equal(risk(0.3, at = 1, landmark = 0.7 - 0.4), 0)
})

test_that("a subject of tiny weight can be the last at risk", {
  bound <- function(weight) {
    groups <- list(
      c(subjects(c(1, 2, 3, 5), c(2, 0, 0, 0)), list(weight = weight)),
      subjects(c(1, 2, 5), c(2, 0, 0))
    )
    death_row(groups, 0.5, scale = "risk", horizon = 5)$bound
  }
  expected <- bound(c(1, 1, 1, 1e-12))
  expect_equal(bound(c(1, 1, 1, 1e-300)), expected)
  expect_equal(bound(c(1e300, 1e300, 1e300, 1)), expected)
})

test_that("options that a test cannot take are refused", {
  expect_error(ask(groups, 0.1, alternative = "less"), "`alternative`")
  expect_error(ask(groups, 0.1, landmark = 3), "`landmark`")
  expect_error(ask(frame_groups(frame, cluster = TRUE), 0.1), "`cluster`")
  expect_error(ask(frame_groups(frame, adjust = "age"), 0.1), "`covariates`")
  expect_error(ask(groups, 1, scale = "time-lost", at = 9), "`at`")
  expect_error(ask(groups, 0.1, scale = "risk", at = 9, landmark = 9), "before")
  expect_error(ask(groups, 0.9, scale = "risk-ratio", at = 9), "above 1")
})
