# Each kind of question, asked in R's way, against survival itself.

need_engine()
skip_if_not_installed("survival")
trial <- etm_data("fourD")
trial$centre <- trial$id %% 40
trial$band <- factor(trial$id %% 3 + 1)
by_sex <- Surv(time, status) ~ sex
is_first <- trial$sex == "Female"

ask <- function(margin, ..., formula = by_sex) {
  quietly(similarity_test(formula, trial, margin, causes = 1, ...))
}

curves_of <- function(rows = TRUE, w = rep(1, nrow(trial))) {
  survival::survfit(
    survival::Surv(time, factor(status)) ~ sex, cbind(trial, w)[rows, ],
    weights = w
  )
}

risks_by <- function(time, ...) {
  summary(curves_of(...), times = time)$pstate[, 2]
}

test_that("risks, their ratio and time lost are survfit's", {
  risks <- risks_by(3)
  expect_equal(coef(ask(0.1, scale = "risk", at = 3))[[1]], -diff(risks))
  ratio <- ask(1.5, scale = "risk-ratio", horizon = 3)
  expect_equal(coef(ratio)[[1]], risks[1] / risks[2])
  lost <- summary(curves_of(), rmean = 3)$table[3:4, "rmean"]
  expect_equal(
    coef(ask(0.5, scale = "time-lost", horizon = 3))[[1]], lost[[1]] - lost[[2]]
  )
  later <- ask(0.1, scale = "risk", at = 3, landmark = 1)
  expect_equal(coef(later)[[1]], -diff(risks_by(3, trial$time > 1)))
})

test_that("the hazard ratio and its errors are coxph's", {
  model <- survival::Surv(time, status == 1) ~ is_first
  plain <- ask(1.5, scale = "ratio", model = "cox")
  expect_equal(
    c(confint(plain)),
    exp(c(confint(survival::coxph(model, trial), level = 0.9))),
    tolerance = 1e-6
  )
  fit <- survival::coxph(model, trial, cluster = centre)
  for (result in list(
    ask(1.5, scale = "ratio", model = "cox", cluster = centre),
    ask(
      1.5, scale = "ratio", model = "cox",
      formula = Surv(time, status) ~ cluster(centre) + sex
    )
  )) {
    error <- result$causes[[1]]$std_error
    expect_equal(error, sqrt(c(fit$var)), tolerance = 1e-6)
  }
})

test_that("adjust takes the terms that glm takes", {
  limit <- 65
  for (adjust in list(
    ~ age + band, ~ 0 + log(age) + I(age > limit), ~ poly(age, 2) * band,
    ~ age:band, ~ scale(age) + as.Date(id, origin = "2000-01-01")
  )) {
    model <- stats::update(adjust, is_first ~ . + 1)
    p <- stats::fitted(stats::glm(model, stats::binomial, trial))
    weights <- list(
      all = ifelse(is_first, 1 / p, 1 / (1 - p)),
      Female = ifelse(is_first, 1, p / (1 - p))
    )
    for (target in names(weights)) {
      result <- ask(
        0.1, scale = "risk", at = 3, adjust = adjust, target = target
      )
      expect_equal(
        unlist(result$causes[[1]]$risk), risks_by(3, w = weights[[target]]),
        tolerance = 1e-6
      )
    }
  }
})

test_that("a missing covariate is refused with its row, or dropped", {
  trial$age[7] <- NA
  adjusted <- function(...) {
    quietly(similarity_test(by_sex, trial, 0.1, scale = "risk", at = 3, ...))
  }
  expect_error(adjusted(adjust = ~ age:band), "missing.* row 7\\b")
  expect_equal(nobs(adjusted(adjust = "age", na.action = na.omit)), 635)
})

test_that("a side never rests on a factor's levels", {
  sided <- function(...) {
    ask(
      0.1, scale = "risk", at = 3, ...,
      formula = Surv(time, status) ~ factor(sex)
    )
  }
  expect_error(sided(alternative = "less"), "`compare = c\\(")
  both <- sided(alternative = "two.sided")
  less <- sided(alternative = "less", compare = c("Male", "Female"))
  expect_equal(less$causes[[1]]$bound, -confint(both)[[1]])
  expect_identical(c(both$similar, less$similar), c(FALSE, TRUE))
})

test_that("a test by limits leaves R's random numbers alone", {
  set.seed(1)
  before <- .Random.seed
  expect_null(ask(1.5, scale = "ratio", model = "cox")$seed)
  expect_identical(.Random.seed, before)
})

test_that("a scale counts as chosen only if it was given", {
  codes <- function(...) {
    days <- transform(trial, time = 365 * time)
    result <- quietly(similarity_test(by_sex, days, 0.1, seed = 1, ...))
    vapply(result$warnings, `[[`, "", "code")
  }
  expect_true("margin-is-not-a-risk" %in% codes())
  expect_false("margin-is-not-a-risk" %in% codes(scale = "difference"))
})

test_that("the check takes one group, or many", {
  groups <- function(formula) {
    trial$group <- trial$sex # which must not be taken unasked
    check <- check_constant_hazards(formula, trial, n_resamples = 200, seed = 1)
    unique(as.data.frame(check)$group)
  }
  expect_length(groups(Surv(time, status) ~ 1), 1)
  expect_identical(groups(Surv(time, status) ~ band), c("1", "2", "3"))
})
