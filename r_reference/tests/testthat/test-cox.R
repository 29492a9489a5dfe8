skip_if_not_installed("survival")
frame <- mgus_frame()
frame$entry <- ifelse(frame$age > 75, frame$exit %/% 3, 0)
formula <- survival::Surv(entry, exit, status == 2) ~ first

cox_row <- function(groups, ...) {
  death_row(groups, 1.5, scale = "ratio", model = "cox", ...)
}

test_that("the hazard ratio is coxph's, and proportionality cox.zph's", {
  fit <- survival::coxph(formula, frame, x = TRUE)
  row <- cox_row(frame_groups(frame))
  expect_close(row$estimate, exp(coef(fit)), 1e-7)
  expect_close(row$interval, exp(confint(fit, level = 0.9)), 1e-7)
  expect_close(row$proportionality, survival::cox.zph(fit)$table[1, "p"], 1e-6)
})

test_that("with weights and clusters the error is coxph's robust one", {
  fit <- survival::coxph(formula, frame, weights = weight, cluster = centre)
  frame$weight <- 1e300 * frame$weight
  row <- cox_row(frame_groups(frame, TRUE, TRUE))
  expect_close(row$estimate, exp(coef(fit)), 1e-7)
  expect_close(row$std_error, sqrt(vcov(fit)), 1e-7)
})

test_that("the adjusted error is that of a derivative through the refit", {
  # With ties, Efron's residuals are only close to derivatives.
  frame$exit <- frame$exit + seq_len(nrow(frame)) / 1000
  refit <- function(prior) {
    frame$weight <- refitted_weights(frame, prior, function(p) 1 - p)
    coef(survival::coxph(formula, frame, weights = weight, eps = 1e-11))
  }
  slopes <- numerical_influence(refit, frame$weight, frame$centre)
  groups <- frame_groups(frame, TRUE, TRUE, c("age", "era"))
  row <- cox_row(groups, target = "two")
  expect_close(row$estimate, exp(refit(frame$weight)), 1e-8)
  expect_close(row$std_error, sqrt(sum(slopes^2)), 1e-5)
})

test_that("weighted proportionality is a robust score test of a trend", {
  frame$exit <- ceiling(frame$exit / 24) * 24
  frame$event <- frame$status == 2
  frame$id <- seq_len(nrow(frame))
  row <- cox_row(frame_groups(frame, weight = TRUE))
  cuts <- sort(unique(frame$exit))
  long <- survival::survSplit(
    data = frame, cut = cuts, start = "entry", end = "exit", event = "event"
  )
  curve <- survival::survfit(survival::Surv(entry, exit, event) ~ 1, frame)
  long$trend <- long$first * (1 - summary(curve, cuts - 1)$surv)[
    match(long$exit, cuts)
  ]
  fit <- survival::coxph(
    survival::Surv(entry, exit, event) ~ first + trend, long,
    weights = weight, robust = FALSE, x = TRUE,
    init = c(log(row$estimate), 0), iter.max = 0
  )
  scores <- residuals(fit, "score", collapse = long$id, weighted = TRUE)
  information <- solve(fit$var)
  efficient <- scores %*% c(-information[1, 2] / information[1, 1], 1)
  size <- abs(sum(efficient)) / sqrt(sum(efficient^2))
  expect_close(row$proportionality, 2 * pnorm(-size), 1e-6)
})

test_that("only the order of the times matters, however near they are", {
  frame <- awkward(frame)
  times <- sort(unique(c(frame$entry, frame$exit)))
  ranked <- frame
  ranked$exit <- 2 * match(frame$exit, times)
  on_entry <- frame$entry == 0 | frame$entry == frame$exit
  ranked$entry <- 2 * match(frame$entry, times) - on_entry
  fit <- survival::coxph(formula, ranked, x = TRUE)
  row <- cox_row(frame_groups(frame))
  expect_close(row$estimate, exp(coef(fit)), 1e-7)
  expect_close(row$proportionality, survival::cox.zph(fit)$table[1, "p"], 1e-6)
})

test_that("a likelihood with no maximum shows nothing", {
  early <- subjects(1:3, c(2, 2, 0))
  late <- subjects(4:6, c(2, 2, 0))
  none <- subjects(1:3, c(0, 0, 1))
  pairs <- list(list(early, late), list(late, early), list(none, none))
  rows <- lapply(pairs, cox_row, alternative = "less")
  expect_equal(field(rows, "estimate"), c(Inf, 0, NaN))
  expect_equal(field(rows, "interval"), rep(c(0, Inf), 3))
  expect_equal(field(rows, "pvalue"), rep(1, 3))
})
