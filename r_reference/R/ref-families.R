# A family describes one cause's intensity in one group:
#   hazard(par, t), integral(par, from, to)   the intensity and its integral
#   fit(group, cause)                         the estimate; NaN if none exists
#   likelihood(group, cause)                  the log-likelihood, a function
#   variance(group, cause, par, t)            that of the estimated hazard at t
#   report(par), labels                       the protocol's parameters, named
#   read(reported)                            the inverse of report()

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
    variance = function(group, cause, par, t) {
      i <- interval_of(t, breaks)
      max(group$events[cause, i], 1) / group$exposure[i]^2
    },
    report = identity, read = identity, labels = "intensity"
  )
}

# Weibull and Gompertz log-hazards are both straight lines, par[1] + par[2] *
# axis(t), on the axes log(t) and t. Working with that line avoids the overflow
# that a scale or a rate suffers in a steep refit. The hazard 0 is c(-Inf, 0).
#
# `best_slope(times, entry, exit)` maximises the profile likelihood.
# `slopes(slope, span)` maps the real line onto the slopes allowed, with 0 at
# `slope`, for data that cover `span` of the axis: its `value` and, inversely,
# its `coordinate`. On the axis, the hazard's integrand has the slope
# par[2] + `tilt`.
line_family <- function(axis, to_time, tilt, integral, best_slope, slopes,
                        report, read, labels) {
  hazard <- function(par, t) exp(par[1] + par[2] * axis(t))
  list(
    hazard = hazard,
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
      centre <- mean(at)
      series <- exposure_series(axis(entry), axis(exit))
      function(par) {
        expected <- series(par[1], par[2] + tilt)
        if (is.null(expected)) {
          expected <- sum(integral(par, entry, exit))
        }
        seen <- if (length(at) > 0) length(at) * (par[1] + par[2] * centre)
        sum(seen) - expected
      }
    },
    # The observed information is diagonal for the slope and the log-hazard at
    # the events' mean position.
    variance = function(group, cause, par, t) {
      at <- axis(group$exit[group$status == cause])
      if (length(at) == 0) {
        return(1 / group$exposure^2)
      }
      followed <- group$exit > group$entry
      spread <- position_variance(
        par[2] + tilt, axis(group$entry[followed]), axis(group$exit[followed])
      )
      hazard(par, t)^2 * (1 + (axis(t) - mean(at))^2 / spread) / length(at)
    },
    report = report, read = read, labels = labels,
    axis = axis, to_time = to_time, slopes = slopes
  )
}

weibull_family <- function() {
  line_family(
    axis = log, to_time = exp, tilt = 1, labels = c("shape", "scale"),
    integral = function(par, from, to) {
      shape <- par[2] + 1
      value <- exp(par[1] + shape * log(to)) *
        decay_integral(shape, log(to / from))
      value[to == 0] <- 0
      value
    },
    best_slope = function(times, entry, exit) {
      weibull_shape(times, entry, exit) - 1
    },
    slopes = weibull_slopes,
    report = function(par) {
      shape <- par[2] + 1
      c(shape, exp((log(shape) - par[1]) / shape))
    },
    read = function(par) {
      if (!isTRUE(all(par > 0))) {
        refuse("A Weibull shape and scale must be positive to be simulated.")
      }
      c(log(par[1]) - par[1] * log(par[2]), par[1] - 1)
    }
  )
}

# If all enter late, the likelihood stays finite as the shape falls to 0, and
# under a constraint it may rise all the way. So the family ends at a least
# shape, which the map reaches smoothly.
weibull_slopes <- function(slope, span) {
  if (is.infinite(span)) {
    return(list(
      value = function(x) (slope + 1) * exp(x) - 1,
      coordinate = function(other) log((other + 1) / (slope + 1))
    ))
  }
  least <- 0.001 - 1
  place <- function(slope) 2 * asinh(sqrt(max(slope - least, 0) * span))
  list(
    value = function(x) least + sinh((place(slope) + x) / 2)^2 / span,
    coordinate = function(other) place(other) - place(slope)
  )
}

gompertz_family <- function() {
  line_family(
    axis = identity, to_time = identity, tilt = 0, labels = c("rate", "slope"),
    integral = function(par, from, to) {
      peak <- if (par[2] > 0) to else from
      exp(par[1] + par[2] * peak) * decay_integral(abs(par[2]), to - from)
    },
    best_slope = gompertz_slope,
    slopes = function(slope, span) {
      unit <- max(1 / span, abs(slope) / 4)
      list(
        value = function(x) slope + sinh(x) * unit,
        coordinate = function(other) asinh((other - slope) / unit)
      )
    },
    report = function(par) c(exp(par[1]), par[2]),
    read = function(par) c(log(par[1]), par[2])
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

# Each subject's share of the person-time weighted by exp(slope * position), and
# their mean position. `from` may be -Inf when the slope is positive.
weighted_time <- function(slope, from, to) {
  width <- to - from
  peak <- if (slope > 0) to else from
  height <- slope * peak
  weight <- exp(height - max(height)) * decay_integral(abs(slope), width)
  offset <- decay_mean(abs(slope), width)
  offset[is.infinite(width)] <- 1 / slope
  centre <- if (slope > 0) to - offset else from + offset
  list(share = weight / sum(weight), centre = centre)
}

# The profile score of a log-linear hazard, per event: the events' mean position
# less that of the weighted person-time. It falls as the slope rises.
profile_score <- function(slope, at, from, to) {
  time <- weighted_time(slope, from, to)
  mean(at) - sum(time$share * time$centre)
}

# The rate at which it falls: the variance within and between subjects.
position_variance <- function(slope, from, to) {
  time <- weighted_time(slope, from, to)
  width <- to - from
  z <- abs(slope) * width
  within <- width^2 *
    ifelse(z < 0.02, 1 / 12 - z^2 / 240, 1 / z^2 - 1 / (2 * sinh(z / 2))^2)
  within[is.infinite(width)] <- 1 / slope^2
  sum(time$share * (within + (time$centre - sum(time$share * time$centre))^2))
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
