# Distances between the two groups, and the statistics made from them.

distance <- function(parameters, component, study) {
  cause <- component$cause
  first <- parameters[[1]][[cause]]
  second <- parameters[[2]][[cause]]
  family <- study$families[[cause]]
  if (study$scale == "incidence") {
    return(incidence_gap(parameters, cause, study$horizon)$value)
  }
  if (!is.null(family$axis)) {
    return(hazard_gap(first, second, family, study$window)$value)
  }
  pair <- c(first[component$interval], second[component$interval])
  if (anyNA(pair)) {
    NaN
  } else if (study$scale == "difference") {
    abs(pair[1] - pair[2])
  } else if (any(pair == 0)) {
    Inf
  } else {
    abs(log(pair[1] / pair[2]))
  }
}

# A gap is the largest absolute difference, `value`, and its time, `x`.
hazard_gap <- function(first, second, family, window) {
  ends <- family$axis(window)
  gap <- function(x) {
    t <- family$to_time(x)
    abs(family$hazard(first, t) - family$hazard(second, t))
  }
  top <- supremum(gap, seq.int(ends[1], ends[2], length.out = 129))
  list(x = family$to_time(top$x), value = top$value)
}

# The probability of the cause by time t, under constant intensities.
incidence <- function(intensities, cause, t) {
  intensities[cause] * decay_integral(sum(intensities), t)
}

incidence_gap <- function(parameters, cause, horizon) {
  first <- unlist(parameters[[1]])
  second <- unlist(parameters[[2]])
  if (anyNA(c(first, second))) {
    return(list(x = NaN, value = NaN))
  }
  gap <- function(t) {
    abs(incidence(first, cause, t) - incidence(second, cause, t))
  }
  # A geometric grid sees an early peak however distant the horizon is.
  early <- 0.01 / max(sum(first), sum(second), 1 / horizon)
  times <- horizon * exp(seq.int(log(early / horizon), 0, length.out = 96))
  supremum(gap, c(0, times))
}

test_statistic <- function(parameters, test, study) {
  if (study$combine == "each") {
    return(distance(parameters, test[[1]], study))
  }
  scaled <- function(part) distance(parameters, part, study) / part$bound
  max(vapply(test, scaled, 0))
}
