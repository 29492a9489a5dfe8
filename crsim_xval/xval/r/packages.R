# Published estimators, answering in the form of the protocol's `curves`.

# The estimators depend only on the order of the times, so they are given ranks.
# Ties stay ties. This spares survival from merging near-ties, and lets in those
# whom etm and mvna refuse: who leave at time 0, or the instant they enter.
in_ranks <- function(group) {
  times <- sort(unique(c(group$entry, group$exit)))
  at_once <- group$entry == 0 | group$entry == group$exit
  data <- data.frame(
    id = seq_along(group$exit), from = 0, status = group$status,
    entry = 2 * match(group$entry, times) - at_once,
    exit = 2 * match(group$exit, times)
  )
  data$weight <- group$weight
  data
}

# `estimate(data, times)` sees one cause as status 1, and the others as 2.
each_curve <- function(case, columns, estimate) {
  of_cause <- function(cause, data) {
    data$status <- ifelse(data$status == cause, 1, 2 * (data$status > 0))
    times <- sort(unique(data$exit[data$status == 1]))
    values <- if (length(times) > 0) estimate(data, times) else list(numeric(0))
    structure(rep_len(values, length(columns)), names = columns)
  }
  of_group <- function(group) {
    lapply(seq_len(case$n_causes), of_cause, in_ranks(group))
  }
  unlist(lapply(case$groups, of_group), recursive = FALSE)
}

fit_multistate <- function(fit, data, ...) {
  states <- as.character(0:max(data$status))
  data$to <- ifelse(data$status == 0, "cens", data$status)
  data$status <- NULL
  censored <- if (any(data$to == "cens")) "cens"
  fit(data, states, outer(states == "0", states != "0", `&`), censored, ...)
}

from_etm <- function(case) {
  columns <- c("at_risk", "aalen_johansen", "var_aalen_johansen")
  each_curve(case, columns, function(data, times) {
    fit <- fit_multistate(etm::etm, data, s = 0)
    at <- match(times, fit$time)
    list(
      as.matrix(fit$n.risk)[at, 1], fit$est[1, 2, at], fit$cov["0 1", "0 1", at]
    )
  })
}

from_mvna <- function(case) {
  columns <- c("nelson_aalen", "var_aalen", "var_greenwood")
  each_curve(case, columns, function(data, times) {
    fit <- fit_multistate(mvna::mvna, data)[["0 1"]]
    as.list(fit[match(times, fit$time), c("na", "var.aalen", "var.greenwood")])
  })
}

# survival and cmprsk define other variances, so only estimates are taken.
from_survival <- function(case) {
  each_curve(case, c("nelson_aalen", "aalen_johansen"), function(data, times) {
    fit <- survival::survfit(
      survival::Surv(entry, exit, factor(status, 0:2)) ~ 1,
      data = data, id = data$id, se.fit = FALSE
    )
    at <- match(times, fit$time)
    list(as.matrix(fit$cumhaz)[at, 1], fit$pstate[at, 2])
  })
}

# With weights, survival's variance is the one that is meant: the robust one.
from_weighted_survival <- function(case) {
  columns <- c("aalen_johansen", "var_aalen_johansen")
  each_curve(case, columns, function(data, times) {
    data <- data[data$weight > 0, ]
    fit <- survival::survfit(
      survival::Surv(entry, exit, factor(status, 0:2)) ~ 1,
      data = data, id = data$id, weights = data$weight, conf.type = "none"
    )
    at <- findInterval(times, fit$time) + 1
    list(c(0, fit$pstate[, 2])[at], c(0, fit$std.err[, 2]^2)[at])
  })
}

from_cmprsk <- function(case) {
  each_curve(case, "aalen_johansen", function(data, times) {
    fit <- cmprsk::cuminc(data$exit, data$status)[["1 1"]]
    list(fit$est[findInterval(times, fit$time)])
  })
}

# The shape and scale of each Weibull cause, group after group.
from_survreg <- function(case) {
  of_cause <- function(cause, group) {
    data <- data.frame(time = group$exit, event = group$status == cause)
    fit <- survival::survreg(
      survival::Surv(time, event) ~ 1,
      data = data[data$time > 0, ], dist = "weibull",
      control = survival::survreg.control(maxiter = 200, rel.tolerance = 1e-13)
    )
    c(1 / fit$scale, exp(fit$coefficients[[1]]))
  }
  of_group <- function(group) {
    lapply(which(case$model == "weibull"), of_cause, group)
  }
  unlist(lapply(case$groups, of_group), recursive = FALSE)
}
