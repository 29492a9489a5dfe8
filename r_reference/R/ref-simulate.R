# Simulation as in Beyersmann et al. (2009): for each subject a time from the
# all-cause hazard, a cause in proportion to the hazards then, and censoring.

simulate_competing_risks <- function(n, intensities, horizon = Inf,
                                     censoring_rate = 0) {
  if (!is_count(n)) {
    refuse("`n` must be a whole number of at least 1.")
  }
  if (!are_rates(intensities)) {
    refuse("`intensities` must be finite numbers, none negative.")
  }
  if (!are_rates(censoring_rate) || length(censoring_rate) != 1) {
    refuse("`censoring_rate` must be one finite number, not negative.")
  }
  if (!is.numeric(horizon) || !isTRUE(horizon > 0)) {
    refuse("`horizon` must be one positive number, or Inf.")
  }
  if (sum(intensities, censoring_rate, 1 / horizon) == 0) {
    refuse("Follow-up never ends: give a `horizon` or a positive intensity.")
  }
  law <- list(rate = censoring_rate, times = horizon, probabilities = 1)
  subjects <- constant_subjects(unname(intensities), law, draw_uniforms(n))
  data.frame(time = subjects$exit, status = subjects$status)
}

are_rates <- function(x) {
  is.numeric(x) && length(x) > 0 && all(is.finite(x) & x >= 0)
}

draw_uniforms <- function(n) {
  list(
    time = stats::runif(n), cause = stats::runif(n),
    follow_up = stats::runif(n), dropout = stats::runif(n)
  )
}

# The first outcome whose cumulative probability reaches u, or else the last.
pick <- function(u, cumulative) {
  findInterval(u, cumulative[-length(cumulative)], left.open = TRUE) + 1L
}

constant_subjects <- function(intensities, law, uniforms) {
  total <- sum(intensities)
  time <- -log(uniforms$time) / total
  cause <- 0L
  if (total > 0) {
    cause <- pick(uniforms$cause, cumsum(intensities) / total)
  }
  censoring <- law$times[pick(uniforms$follow_up, cumsum(law$probabilities))]
  if (law$rate > 0) {
    censoring <- pmin.int(censoring, -log(uniforms$dropout) / law$rate)
  }
  list(
    entry = 0, exit = pmin.int(time, censoring),
    status = cause * (time <= censoring)
  )
}

varying_subjects <- function(parameters, families, entry, censoring, uniforms) {
  hazards <- function(t) {
    Map(function(family, par) family$hazard(par, t), families, parameters)
  }
  integral <- function(from, to) {
    total <- 0
    for (j in seq_along(families)) {
      total <- total + families[[j]]$integral(parameters[[j]], from, to)
    }
    total
  }
  # The event comes when the hazard accrued since entry reaches a unit
  # exponential. Times past censoring are never seen, so are not solved for.
  target <- -log(uniforms$time)
  seen <- which(integral(entry, censoring) >= target)
  exit <- censoring
  exit[seen] <- invert_hazard(
    integral, function(t) Reduce(`+`, hazards(t)),
    entry[seen], censoring[seen], target[seen]
  )
  stacked <- Reduce(`+`, hazards(exit[seen]), accumulate = TRUE)
  u <- uniforms$cause[seen] * stacked[[length(stacked)]]
  status <- numeric(length(entry))
  status[seen] <- 1 + Reduce(`+`, lapply(stacked, `<`, u))
  list(entry = entry, exit = exit, status = status)
}

# Solves integral(entry, t) = target for t in (entry, latest]. Newton's method
# on log-log axes suits hazards that are unbounded at 0; a step that leaves the
# bracket is replaced by bisection.
invert_hazard <- function(integral, hazard, entry, latest, target) {
  lower <- entry
  upper <- latest
  t <- latest
  open <- seq_along(t)
  for (iteration in 1:200) {
    from <- entry[open]
    now <- t[open]
    accrued <- integral(from, now)
    excess <- log(accrued / target[open])
    upper[open[excess >= 0]] <- now[excess >= 0]
    lower[open[excess < 0]] <- now[excess < 0]
    elasticity <- hazard(now) * (now - from) / accrued
    step <- from + (now - from) * exp(-excess / elasticity)
    astray <- is.na(step) | step <= lower[open] | step >= upper[open]
    step[astray] <- (lower[open][astray] + upper[open][astray]) / 2
    moving <- abs(excess) > 1e-11 & upper[open] - lower[open] > 1e-14 * now
    open <- open[moving]
    t[open] <- step[moving]
    if (length(open) == 0) {
      return(t)
    }
  }
  refuse("The cumulative hazard could not be inverted.")
}

# A function that turns one group's parameters and uniforms into its subjects.
group_simulator <- function(group, study) {
  if (study$kind == "constant") {
    law <- censoring_law(group, study)
    function(parameters, uniforms) {
      constant_subjects(unlist(parameters), law, uniforms)
    }
  } else {
    censoring <- censoring_sampler(group, study)
    function(parameters, uniforms) {
      varying_subjects(
        parameters, study$families, group$entry, censoring(uniforms), uniforms
      )
    }
  }
}

# Evaluates `code` on a stream of its own and puts the caller's back.
with_own_stream <- function(seed, code) {
  if (!is.numeric(seed) || !is_count(abs(seed) + 1) || abs(seed) >= 2^31) {
    refuse("`seed` must be a whole number below 2^31.")
  }
  home <- globalenv()
  state <- home[[".Random.seed"]]
  kinds <- RNGkind()
  on.exit({
    RNGkind(kinds[1])
    rm(".Random.seed", envir = home)
    if (!is.null(state)) {
      home[[".Random.seed"]] <- state
    }
  })
  set.seed(seed, kind = "Mersenne-Twister")
  code
}
