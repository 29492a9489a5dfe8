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
  data$status <- data$weight <- NULL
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
      data = data, id = data$id, weights = data$weight, se.fit = FALSE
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
      data = data, id = data$id, weights = data$weight / max(data$weight),
      conf.type = "none"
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

# From here on: the printed figures. A question has the subjects as they were
# read, and for each row to be worked out the `codes` of its causes and a time.

# Both groups between the landmark and the horizon, weighted by glm if adjusted.
analysed <- function(question) {
  data <- do.call(rbind, Map(function(group, first) {
    columns <- as.data.frame(group[names(group) != "covariates"])
    covariates <- stats::setNames(
      as.list(group$covariates), sprintf("x%d", seq_along(group$covariates))
    )
    do.call(data.frame, c(columns, covariates, first = first))
  }, question$groups, 1:0))
  horizon <- min(question$horizon, Inf)
  data <- data[data$entry < horizon & data$exit > max(question$landmark, -1), ]
  data$entry <- pmax(data$entry, max(question$landmark, 0))
  data$status[data$exit > horizon] <- 0
  data$exit <- pmin(data$exit, horizon)
  prior <- c(data$weight, rep(1, nrow(data)))[seq_len(nrow(data))]
  data$weight <- prior / max(prior)
  if (!is.null(question$target)) {
    terms <- data[grep("^x[0-9]", names(data))]
    varying <- Filter(function(x) length(unique(x)) > 1, terms)
    terms <- cbind(varying, data["first"])
    p <- stats::fitted(stats::glm(
      first ~ ., stats::quasibinomial, terms,
      weights = data$weight, control = list(epsilon = 1e-13, maxit = 100)
    ))
    target <- match(question$target, c("all", "overlap", question$group_names))
    mix <- list(1, p * (1 - p), p, 1 - p)[[target]]
    data$weight <- data$weight * mix / ifelse(data$first == 1, p, 1 - p)
  }
  data[data$weight > 0, ]
}

# `estimate(data, times)` sees the row's causes as status 1, and others as 2.
each_row <- function(question, estimate) {
  data <- analysed(question)
  codes <- vapply(question$codes, toString, "")
  rows <- vector("list", length(codes))
  for (own in split(seq_along(codes), codes)) {
    is_own <- data$status %in% question$codes[[own[1]]]
    recoded <- replace(data, "status", ifelse(is_own, 1, 2 * (data$status > 0)))
    rows[own] <- estimate(recoded, question$times[own])
  }
  rows
}

by_group <- function(question, name, estimate) {
  each_row(question, function(data, times) {
    both <- lapply(1:0, function(first) {
      group <- data[data$first == first, ]
      if (any(group$status == 1)) estimate(group, times) else 0 * times
    })
    Map(function(...) stats::setNames(list(c(...)), name), both[[1]], both[[2]])
  })
}

# The risks are read off the curve that `from_package` gives at event times.
risks_by <- function(from_package) {
  function(question) {
    by_group(question, "risk", function(group, times) {
      curve <- from_package(list(groups = list(group), n_causes = 1))[[1]]
      steps <- findInterval(times, sort(unique(group$exit[group$status == 1])))
      c(0, curve$aalen_johansen)[steps + 1]
    })
  }
}

from_etm_risks <- risks_by(from_etm)
from_cmprsk_risks <- risks_by(from_cmprsk)
from_survival_risks <- risks_by(from_survival)

from_restricted_means <- function(question) {
  by_group(question, "time_lost", function(group, times) {
    # survival has no one at risk at their entry, so those enter just before it.
    at_once <- group$entry == 0 | group$entry == group$exit
    shift <- min(diff(sort(unique(c(group$entry, group$exit, -1))))) / 2
    fit <- do.call(survival::survfit, list(
      survival::Surv(entry - shift * at_once, exit, factor(status, 0:2)) ~ 1,
      data = cbind(group, at_once, shift), id = seq_along(at_once),
      weights = group$weight, se.fit = FALSE, timefix = FALSE
    ))
    summary(fit, rmean = times)$table[2, "rmean"]
  })
}

from_coxph <- function(question) {
  each_row(question, function(data, times) {
    ranked <- cbind(in_ranks(data), first = data$first)
    is_plain <- is.null(c(data$cluster, question$groups[[1]]$weight))
    fit <- do.call(survival::coxph, list(
      survival::Surv(entry, exit, status == 1) ~ first, ranked,
      weights = data$weight, robust = !is_plain || !is.null(question$target),
      cluster = if (!is_plain) c(data$cluster, ranked$id)[ranked$id],
      id = ranked$id, eps = 1e-12, toler.chol = 1e-14
    ))
    error <- if (is.null(question$target)) list(std_error = sqrt(fit$var[1]))
    list(c(estimate = exp(fit$coefficients[[1]]), as.list(error)))
  })
}
