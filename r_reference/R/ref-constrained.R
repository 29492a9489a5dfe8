# Step (iia) of Algorithm 1: the likeliest parameters on the edge of the null.
#
# The null is a union of simpler sets: one component reaches its bound, with one
# group the higher, at one time. So each set is searched and the likeliest point
# kept. No other component or time exceeds its bound there, or a step towards
# the estimates would be likelier and still in the null.

null_parameters <- function(estimates, test, study) {
  reached <- function(part) distance(estimates, part, study) >= part$bound
  if (any(vapply(test, reached, NA))) {
    return(estimates)
  }
  candidates <- list()
  for (component in test) {
    for (high in 1:2) {
      # The fits take and return the higher group first.
      ranks <- c(high, 3 - high)
      fit <- constrained_fit(component, study)
      found <- fit(estimates[ranks], study$groups[ranks], component, study)
      found$parameters <- found$parameters[ranks]
      found$value <- log_likelihood(found$parameters, study)
      candidates <- c(candidates, list(found))
    }
  }
  best <- best_of(candidates)
  edge <- if (study$combine == "max") 1 else test[[1]]$bound
  miss <- test_statistic(best$parameters, test, study) / edge - 1
  if (!best$attained || !isTRUE(abs(miss) < 1e-6)) {
    refuse("The constrained likelihood has no maximum that could be found.")
  }
  best$parameters
}

constrained_fit <- function(component, study) {
  if (study$scale == "incidence") {
    constrain_incidence
  } else if (is.null(study$families[[component$cause]]$axis)) {
    constrain_intensities
  } else {
    constrain_hazards
  }
}

constrain_intensities <- function(parameters, groups, component, study) {
  counts <- counts_of(component, groups)
  pair <- likeliest_pair(counts, component$bound, study$scale)
  for (g in 1:2) {
    parameters[[g]][[component$cause]][component$interval] <- pair[g]
  }
  list(parameters = parameters, attained = TRUE)
}

counts_of <- function(component, groups) {
  cause <- component$cause
  i <- component$interval
  list(
    events = vapply(groups, function(group) group$events[cause, i], 0),
    exposure = vapply(groups, function(group) group$exposure[i], 0)
  )
}

# The first intensity exceeds the second by `gap`, a difference or a log ratio.
# That leaves one free, the lower, in which the log-likelihood is concave.
likeliest_pair <- function(counts, gap, scale) {
  events <- counts$events
  exposure <- counts$exposure
  factor <- if (scale == "ratio") exp(gap) else 1
  shift <- if (scale == "ratio") 0 else gap
  pair <- function(low) c(factor * low + shift, low)
  score <- function(low) {
    sum(c(factor, 1) * (ifelse(events > 0, events / pair(low), 0) - exposure))
  }
  if (score(0) <= 0) {
    return(pair(0))
  }
  pooled <- sum(events) / sum(exposure)
  pair(pooled * exp(falling_root(function(x) score(pooled * exp(x)), 512)))
}

# Maximises f(x), where x[1] places the time at which the bound is reached. The
# other coordinates are profiled out, from each of `starts(place)`, and each
# peak of that profile over the grid `places` is followed to its top.
search_over_time <- function(f, places, starts) {
  rough <- function(place) {
    best_of(lapply(starts(place), climb, f = function(x) f(c(place, x))))
  }
  exact <- function(place) {
    x <- c(place, polish(function(x) f(c(place, x)), rough(place)$x))
    list(x = x, value = f(x))
  }
  # At a maximum over the rest, the profile's slope is the partial derivative.
  slope <- function(place) {
    rest <- exact(place)$x[-1]
    derivatives(function(at) f(c(at, rest)), place, diff(places[1:2]) / 1000)
  }
  values <- vapply(places, function(place) rough(place)$value, 0)
  if (!any(is.finite(values))) {
    refuse("The constrained likelihood has no maximum that could be found.")
  }
  best_of(lapply(peaks(values), function(i) exact(hilltop(slope, places, i))))
}

# x holds the time, the lower hazard at that time, and each group's slope.
constrain_hazards <- function(parameters, groups, component, study) {
  cause <- component$cause
  bound <- component$bound
  family <- study$families[[cause]]
  ends <- family$axis(study$window)
  fitted <- lapply(parameters, `[[`, cause)
  likelihoods <- lapply(groups, family$likelihood, cause)
  slopes <- Map(function(par, group) {
    followed <- group$exit > group$entry
    covered <- range(group$entry[followed], group$exit[followed])
    family$slopes(par[2], diff(family$axis(covered)))
  }, fitted, groups)
  lower <- non_negative(groups[[2]]$events[cause] > 0)

  line <- function(x, g) {
    hazard <- bound * (lower$value(x[2]) + (g == 1))
    slope <- slopes[[g]]$value(x[2 + g])
    if (hazard == 0) {
      return(c(-Inf, 0))
    }
    c(log(hazard) - slope * x[1], slope)
  }
  objective <- function(x) {
    likelihoods[[1]](line(x, 1)) + likelihoods[[2]](line(x, 2))
  }
  flat <- vapply(slopes, function(map) map$coordinate(0), 0)
  # The gap can open by raising one hazard or by lowering the other, and each
  # way may be a local maximum. Flat hazards are a start that cannot overflow.
  starts <- function(place) {
    t <- family$to_time(place)
    now <- pmax(vapply(fitted, family$hazard, 0, t) / bound, 1e-12)
    mean_hazard <- groups[[2]]$events[cause] / groups[[2]]$exposure
    list(
      c(lower$coordinate(now[2]), 0, 0),
      c(lower$coordinate(max(now[1] - 1, now[2] / 20)), 0, 0),
      c(lower$coordinate(mean_hazard / bound), flat)
    )
  }

  places <- seq(ends[1], ends[2], length.out = 9)
  x <- search_over_time(objective, places, starts)$x
  # There is no maximum if a slope runs away, or if a group without events
  # reaches the bound by a spike at a time when none of it is at risk.
  runaway <- abs(x[3:4]) > 9 & c(TRUE, lower$value(x[2]) > 0)
  spike <- groups[[1]]$events[cause] == 0 &&
    -likelihoods[[1]](line(x, 1)) < 1e-6 * bound * groups[[1]]$exposure
  for (g in 1:2) {
    parameters[[g]][[cause]] <- line(x, g)
  }
  list(parameters = parameters, attained = !any(runaway, spike))
}

# The competing causes act on an incidence only through their sum, so a group
# has two intensities: the cause's own and the rest. x holds the time t, then y,
# which makes the lower incidence (1 - bound) * (1 - exp(-y)), and for each
# group the part of its cumulative hazard at t that its incidence leaves free.
constrain_incidence <- function(parameters, groups, component, study) {
  cause <- component$cause
  bound <- component$bound
  events <- lapply(groups, function(group) {
    c(group$events[cause], sum(group$events[-cause]))
  })
  exposure <- vapply(groups, `[[`, 0, "exposure")
  lower <- non_negative(events[[2]][1] > 0)
  rest <- lapply(events, function(count) non_negative(count[2] > 0))
  # An unseen competing cause can only help by holding the lower incidence down.
  competing <- c(events[[1]][2] > 0, study$k > 1)

  time_at <- function(place) study$horizon * exp(place)
  intensities <- function(x, g) {
    y <- lower$value(x[2])
    own <- -(1 - bound) * expm1(-y) + bound * (g == 1)
    # -log(1 - own), without cancellation when the higher risk is near 1.
    spent <- if (g == 1) y - log1p(-bound) else -log1p(-own)
    free <- if (competing[g]) rest[[g]]$value(x[2 + g]) else 0
    risks <- c(own, -exp(-spent) * expm1(-free))
    if (isTRUE(sum(risks) == 0)) {
      return(c(0, 0))
    }
    risks / sum(risks) * (spent + free) / time_at(x[1])
  }
  objective <- function(x) {
    poisson_log_likelihood(intensities(x, 1), events[[1]], exposure[1]) +
      poisson_log_likelihood(intensities(x, 2), events[[2]], exposure[2])
  }
  starts <- function(place) {
    t <- time_at(place)
    rates <- Map(`/`, events, exposure)
    now <- pmin(vapply(rates, incidence, 0, 1, t), 1 - 1e-9)
    free <- vapply(1:2, function(g) {
      rest[[g]]$coordinate(max(sum(rates[[g]]) * t + log1p(-now[g]), 1e-9))
    }, 0)
    risks <- c(min(now[2], 0.9 * (1 - bound)), max(now[1] - bound, now[2] / 20))
    lapply(pmin(risks / (1 - bound), 1 - 1e-9), function(share) {
      c(lower$coordinate(-log1p(-share)), free)
    })
  }

  # A small group's intensities may be pushed far up, and the peak far forward.
  fastest <- max(sum(unlist(events)) / min(exposure), 1 / study$horizon)
  places <- -0.7 * ceiling(log(10 * fastest * study$horizon) / 0.7):0
  x <- search_over_time(objective, places, starts)$x
  for (g in 1:2) {
    parameters[[g]] <- share_out(intensities(x, g), groups[[g]]$events, cause)
  }
  list(parameters = parameters, attained = TRUE)
}

# The likeliest split of the competing intensity follows the counts. Without
# counts all splits are equally likely and give the same test.
share_out <- function(pair, events, cause) {
  weights <- events[-cause]
  if (sum(weights) == 0) {
    weights <- weights + 1
  }
  as.list(append(pair[2] * weights / sum(weights), pair[1], cause - 1))
}
