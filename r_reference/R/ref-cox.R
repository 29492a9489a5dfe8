# The cause-specific hazard ratio of the first group to the second, by coxph.

cox_comparison <- function(cause, study) {
  frame <- cox_frame(cause, study)
  found <- cox_without_maximum(frame)
  if (is.null(found)) {
    found <- cox_fit(frame, study)
  }
  limits <- function(z) {
    ends <- if (is.finite(found$estimate)) {
      found$estimate + c(-z, z) * found$widened
    } else {
      c(-Inf, Inf)
    }
    list(estimate = found$estimate, lower = ends[1], upper = ends[2])
  }
  figures <- function(z, alternative) {
    list(
      place = 1, time = NULL, estimate = exp(found$estimate),
      interval = exp(c(limits(z)$lower, limits(z)$upper)),
      std_error = found$plain, proportionality = found$proportionality,
      risk = NULL, at = list()
    )
  }
  list(limits = limits, figures = figures)
}

# The subjects of positive weight; `row` is their place among all.
cox_frame <- function(cause, study) {
  subjects <- list(entry = pooled(study, "entry"), exit = pooled(study, "exit"))
  weight <- study$propensity$weight
  if (is.null(weight)) {
    weight <- prior_weights(study)
  }
  data.frame(
    open_intervals(subjects),
    row = seq_along(weight), event = pooled(study, "status") == cause,
    first = as.numeric(group_of(study) == 1), weight = weight / mean(weight)
  )[weight > 0, ]
}

# The likelihood has a maximum if each group has an event while someone of the
# other is at risk. Otherwise this gives the limit of the estimate.
cox_without_maximum <- function(frame) {
  informs <- vapply(1:0, function(first) {
    times <- frame$exit[frame$event & frame$first == first]
    other <- frame[frame$first != first, ]
    passed <- function(ends) findInterval(times, sort(ends), left.open = TRUE)
    any(passed(other$entry) > passed(other$exit))
  }, NA)
  if (!all(informs)) {
    list(estimate = log(informs[1] / informs[2]))
  }
}

cox_fit <- function(frame, study) {
  need_survival()
  fit <- do.call(survival::coxph, list(
    formula = survival::Surv(entry, exit, event) ~ first, data = frame,
    weights = frame$weight, ties = "efron", robust = FALSE, x = TRUE,
    control = survival::coxph.control(
      eps = 1e-13, toler.chol = 1e-15, iter.max = 100, toler.inf = 1e3,
      timefix = FALSE
    )
  ))
  estimate <- unname(stats::coef(fit))
  varies <- length(unique(frame$exit[frame$event])) > 1
  if (are_independent(study) && is.null(pooled(study, "weight"))) {
    error <- sqrt(fit$var[1, 1])
    return(list(
      estimate = estimate, plain = error, widened = error,
      proportionality = if (varies) zph_pvalue(fit)
    ))
  }
  errors <- function(values) {
    influence <- numeric(length(group_of(study)))
    influence[frame$row] <- values
    parts <- lapply(split(influence, group_of(study)), as.matrix)
    lapply(sandwich(parts, study), combined_error, c(1, 1))
  }
  trend <- trend_residuals(frame, estimate)
  size <- abs(sum(trend)) / errors(trend)$widened
  c(errors(stats::residuals(fit, "dfbeta", weighted = TRUE)), list(
    estimate = estimate,
    proportionality = if (varies) {
      2 * stats::pt(-size, degrees_of_freedom(study))
    }
  ))
}

# cox.zph stops if only one event time has both groups at risk.
zph_pvalue <- function(fit) {
  tryCatch(
    survival::cox.zph(fit, transform = "km")$table[1, "p"],
    error = function(error) NULL
  )
}

# Each subject's weighted score residual, with Efron's ties, for the covariate
# first * (g(t) - its information-weighted mean). As in cox.zph, g is 1 minus
# the unweighted Kaplan-Meier curve of both groups just before t.
trend_residuals <- function(frame, log_ratio) {
  times <- sort(unique(frame$exit[frame$event]))
  n <- length(times)
  spans <- lapply(list(before = frame$entry, last = frame$exit), function(t) {
    findInterval(t, times)
  })
  # A term of the likelihood for each event, in order of time.
  time <- sort(spans$last[frame$event])
  tied <- tabulate(time, n)
  gone <- (sequence(tied) - 1) / tied[time]
  failing <- function(x) {
    as.vector(rowsum(x[frame$event], spans$last[frame$event]))[time]
  }
  remaining <- function(x) sum_at_risk(x, spans, n)[time] - gone * failing(x)
  rate <- frame$weight * exp(log_ratio * frame$first)
  share <- remaining(rate * frame$first) / remaining(rate)
  mass <- failing(frame$weight) / tied[time]
  hazard <- mass / remaining(rate)

  at_risk <- sum_at_risk(rep(1, nrow(frame)), spans, n)
  trend <- 1 - cumprod(c(1, 1 - tied / at_risk))[time]
  trend <- trend - stats::weighted.mean(trend, mass * share * (1 - share))

  # Sums of trend * (first - share) * x over the terms up to, or at, a time.
  up_to <- function(x, index) {
    running <- function(x) c(0, cumsum(rowsum(trend * x, time)))[index + 1]
    frame$first * running(x) - running(share * x)
  }
  at_exit <- function(x) {
    frame$event * (up_to(x, spans$last) - up_to(x, pmax(spans$last - 1, 0)))
  }
  expected <- up_to(hazard, spans$last) - up_to(hazard, spans$before) -
    at_exit(gone * hazard)
  frame$weight * at_exit(1 / tied[time]) - rate * expected
}
