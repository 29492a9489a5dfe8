# A family describes one cause's intensity in one group:
#   hazard(par, t), integral(par, from, to)   the intensity and its integral
#   fit(group, cause)                         the estimate; NaN if none exists
#   likelihood(group, cause)                  the log-likelihood, a function
#   report(par)                               the protocol's parameters

hazard_family <- function(name, breaks) {
  switch(name,
    weibull = weibull_family(),
    gompertz = gompertz_family(),
    step_family(breaks)
  )
}

interval_of <- function(t, breaks) {
  findInterval(t, breaks, left.open = TRUE) + 1
}

# One row a subject, one column an interval.
time_in_intervals <- function(from, to, breaks) {
  starts <- rep(c(0, breaks), each = length(to))
  ends <- rep(c(breaks, Inf), each = length(to))
  spent <- pmax.int(pmin.int(to, ends) - pmax.int(from, starts), 0)
  matrix(spent, length(to), length(breaks) + 1)
}

# The paper's log-likelihood, with 0 * log(0) = 0.
poisson_log_likelihood <- function(intensity, events, exposure) {
  seen <- events > 0
  sum(events[seen] * log(intensity[seen])) - sum(intensity * exposure)
}

# Constant between breaks. Without breaks it is the paper's model.
step_family <- function(breaks) {
  list(
    hazard = function(par, t) par[interval_of(t, breaks)],
    integral = function(par, from, to) {
      drop(time_in_intervals(from, to, breaks) %*% par)
    },
    fit = function(group, cause) {
      intensity <- group$events[cause, ] / group$exposure
      intensity[group$exposure == 0] <- NaN
      intensity
    },
    likelihood = function(group, cause) {
      function(par) {
        poisson_log_likelihood(par, group$events[cause, ], group$exposure)
      }
    },
    report = identity
  )
}

# Weibull and Gompertz log-hazards are both straight lines, par[1] + par[2] *
# axis(t), on the axes log(t) and t. Working with that line avoids the overflow
# that a scale or a rate suffers in a steep refit. The hazard 0 is c(-Inf, 0).
#
# `best_slope(times, entry, exit)` maximises the profile likelihood, and
# `vary_slope(slope, x, span)` maps the real line onto the slopes allowed, with
# x = 0 at `slope`, for data that last `span`.
line_family <- function(axis, to_time, integral, best_slope, vary_slope,
                        report) {
  list(
    hazard = function(par, t) exp(par[1] + par[2] * axis(t)),
    integral = integral,
    fit = function(group, cause) {
      times <- group$exit[group$status == cause]
      if (length(times) == 0) {
        return(c(-Inf, 0))
      }
      followed <- group$exit > group$entry
      entry <- group$entry[followed]
      exit <- group$exit[followed]
      slope <- if (any(followed)) best_slope(times, entry, exit) else NaN
      if (is.na(slope)) {
        return(c(NaN, NaN))
      }
      # At the maximum the expected number of events is the observed one.
      level <- -slope * mean(axis(times))
      expected <- sum(integral(c(level, slope), entry, exit))
      c(level + log(length(times) / expected), slope)
    },
    likelihood = function(group, cause) {
      at <- axis(group$exit[group$status == cause])
      followed <- group$exit > group$entry
      entry <- group$entry[followed]
      exit <- group$exit[followed]
      function(par) sum(par[1] + par[2] * at) - sum(integral(par, entry, exit))
    },
    report = report, axis = axis, to_time = to_time, vary_slope = vary_slope
  )
}

weibull_family <- function() {
  line_family(
    axis = log, to_time = exp,
    integral = function(par, from, to) {
      shape <- par[2] + 1
      value <- exp(par[1] + shape * log(to)) *
        -expm1(shape * log(from / to)) / shape
      value[to == 0] <- 0
      value
    },
    best_slope = function(times, entry, exit) {
      weibull_shape(times, entry, exit) - 1
    },
    vary_slope = function(slope, x, span) (slope + 1) * exp(x) - 1,
    report = function(par) {
      shape <- par[2] + 1
      c(shape, exp((log(shape) - par[1]) / shape))
    }
  )
}

gompertz_family <- function() {
  line_family(
    axis = identity, to_time = identity,
    integral = function(par, from, to) {
      peak <- if (par[2] > 0) to else from
      exp(par[1] + par[2] * peak) * decay_integral(abs(par[2]), to - from)
    },
    best_slope = gompertz_slope,
    vary_slope = function(slope, x, span) {
      slope + sinh(x) * max(1 / span, abs(slope) / 4)
    },
    report = function(par) c(exp(par[1]), par[2])
  )
}

# The integral of exp(-rate * u) from 0 to t.
decay_integral <- function(rate, t) {
  if (rate == 0) t else -expm1(-rate * t) / rate
}

# The mean of u under the weight exp(-rate * u) on [0, t].
decay_mean <- function(rate, t) {
  z <- rate * t
  share <- 1 / z - 1 / expm1(z)
  small <- z < 0.01
  share[small] <- 1 / 2 - z[small] / 12 + z[small]^3 / 720
  t * share
}

# The profile score of a log-linear hazard, per event: the events' mean position
# less the mean position of the person-time weighted by exp(slope * position).
# It falls as the slope rises. `from` may be -Inf when the slope is positive.
profile_score <- function(slope, at, from, to) {
  width <- to - from
  peak <- if (slope > 0) to else from
  height <- slope * peak
  weight <- exp(height - max(height)) * decay_integral(abs(slope), width)
  offset <- decay_mean(abs(slope), width)
  offset[is.infinite(width)] <- 1 / slope
  centre <- if (slope > 0) to - offset else from + offset
  mean(at) - sum(weight * centre) / sum(weight)
}

# In log time a Weibull hazard is a Gompertz one whose slope is the shape.
weibull_shape <- function(times, entry, exit) {
  last <- max(exit)
  at <- log(times / last)
  if (min(times) == 0 || mean(at) >= 0) {
    return(NaN)
  }
  from <- log(entry / last)
  to <- log(exit / last)
  exp(falling_root(function(x) profile_score(exp(x), at, from, to)))
}

gompertz_slope <- function(times, entry, exit) {
  first <- min(entry)
  span <- max(exit) - first
  at <- (times - first) / span
  if (mean(at) <= 0 || mean(at) >= 1) {
    return(NaN)
  }
  from <- (entry - first) / span
  to <- (exit - first) / span
  sinh(falling_root(function(x) profile_score(sinh(x), at, from, to))) / span
}

# Both groups' parameters, [[group]][[cause]], for the causes asked for.
fit_groups <- function(groups, study, causes = seq_len(study$k)) {
  lapply(groups, function(group) {
    parameters <- vector("list", study$k)
    for (cause in causes) {
      parameters[[cause]] <- study$families[[cause]]$fit(group, cause)
    }
    parameters
  })
}

log_likelihood <- function(parameters, study) {
  total <- 0
  for (g in 1:2) {
    for (cause in seq_len(study$k)) {
      of <- study$families[[cause]]$likelihood(study$groups[[g]], cause)
      total <- total + of(parameters[[g]][[cause]])
    }
  }
  total
}
