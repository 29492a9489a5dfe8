# Root-finding and maximisation. Callers pass arguments free of the time unit.

# The root of a falling function, or NaN if there is none within `reach` of 0.
falling_root <- function(f, reach = 32) {
  inner <- 0
  at_inner <- f(0)
  if (at_inner == 0) {
    return(0)
  }
  outer <- sign(at_inner)
  while (abs(outer) <= reach) {
    at_outer <- f(outer)
    if (sign(at_outer) != sign(at_inner)) {
      return(stats::uniroot(
        f, c(inner, outer),
        f.lower = max(at_inner, at_outer), f.upper = min(at_inner, at_outer),
        tol = 1e-14
      )$root)
    }
    inner <- outer
    at_inner <- at_outer
    outer <- 2 * outer
  }
  NaN
}

# The positions of the highest few local maxima of a sequence.
peaks <- function(values, most = 3) {
  n <- length(values)
  found <- which(values > c(-Inf, values[-n]) & values >= c(values[-1], -Inf))
  if (length(found) > most) {
    found <- found[order(-values[found])[seq_len(most)]]
  }
  found
}

# The supremum of a vectorised function over the range of an increasing grid:
# its `value`, and the `x` at which it is reached.
supremum <- function(f, grid) {
  values <- f(grid)
  if (!all(is.finite(values))) {
    return(list(x = NaN, value = max(values)))
  }
  best <- list(x = grid[which.max(values)], value = max(values))
  for (i in peaks(values)) {
    around <- grid[c(max(i - 1, 1), min(i + 1, length(grid)))]
    place <- function(share) around[1] + share * (around[2] - around[1])
    refined <- stats::optimize(
      function(share) f(place(share)), c(0, 1),
      maximum = TRUE, tol = 1e-7
    )
    if (refined$objective > best$value) {
      best <- list(x = place(refined$maximum), value = refined$objective)
    }
  }
  best
}

# A local maximum, to the few digits that comparing function values can give.
climb <- function(f, start) {
  loss <- function(x) {
    value <- if (anyNA(x)) NaN else f(x)
    if (is.finite(value)) -value else Inf
  }
  if (is.infinite(loss(start))) {
    return(list(x = start, value = -Inf))
  }
  found <- stats::nlminb(start, loss)
  list(x = found$par, value = -found$objective)
}

best_of <- function(candidates) {
  candidates[[which.max(vapply(candidates, `[[`, 0, "value"))]]
}

# Five-point differences: the error is of the order of step^4.
derivatives <- function(f, x, step = 1e-3) {
  sapply(seq_along(x), function(i) {
    h <- replace(0 * x, i, step)
    (8 * (f(x + h) - f(x - h)) - (f(x + 2 * h) - f(x - 2 * h))) / (12 * step)
  })
}

# Central differences: one-sided ones invent a curvature in flat directions,
# which sends Newton's method round in circles.
second_derivatives <- function(f, x, step = 1e-3) {
  h <- diag(step, length(x))
  hessian <- 0 * h
  for (i in seq_along(x)) {
    for (j in seq_len(i)) {
      rise <- function(at) f(at + h[, j]) - f(at - h[, j])
      hessian[i, j] <- (rise(x + h[, i]) - rise(x - h[, i])) / (2 * step)^2
      hessian[j, i] <- hessian[i, j]
    }
  }
  hessian
}

# Newton's method on the gradient, which gains the digits that climb() cannot.
# Directions in which f is flat to rounding are left alone.
polish <- function(f, x) {
  for (iteration in 1:60) {
    gradient <- derivatives(f, x)
    hessian <- second_derivatives(f, x)
    if (!all(is.finite(c(gradient, hessian)))) {
      break
    }
    rounding <- 1e-14 * (1 + abs(f(x)))
    axes <- eigen(hessian, symmetric = TRUE)
    curved <- abs(axes$values) > 1e5 * rounding
    vectors <- axes$vectors[, curved, drop = FALSE]
    along <- crossprod(vectors, gradient) / abs(axes$values[curved])
    step <- drop(vectors %*% along)
    while (!isTRUE(f(x + step) >= f(x) - 100 * rounding)) {
      step <- step / 2
    }
    x <- x + step
    if (max(abs(step)) < 1e-9) {
      break
    }
  }
  x
}

# Walks uphill from grid[i] to where `slope` vanishes, or to the grid's end.
hilltop <- function(slope, grid, i) {
  here <- slope(grid[i])
  direction <- if (isTRUE(here > 0)) 1 else -1
  while (is.finite(here) && (i + direction) %in% seq_along(grid)) {
    ahead <- slope(grid[i + direction])
    if (isTRUE(ahead * here <= 0)) {
      return(stats::uniroot(
        slope, grid[c(i, i + direction)],
        f.lower = max(here, ahead), f.upper = min(here, ahead),
        tol = 1e-10 * diff(grid[1:2])
      )$root)
    }
    i <- i + direction
    here <- ahead
  }
  grid[i]
}

# Maps the real line onto a quantity's range. With events it is positive, as
# the likelihood vanishes at 0; without, its best value may be exactly 0.
non_negative <- function(has_events) {
  if (has_events) {
    list(value = exp, coordinate = log)
  } else {
    list(
      value = function(x) if (abs(x) < 1e-7) 0 else x^2,
      # 0 is a stationary point, so a search must not start there.
      coordinate = function(value) sqrt(max(value, 0.01))
    )
  }
}

# The sum over subjects of the integral of exp(level + slope * x) from `from` to
# `to`, as a function of the level and slope whose cost does not grow with the
# subjects. The axis is cut into cells, and in each the exponential is a Taylor
# series, exact to rounding. It gives NULL where a plain sum is better: for few
# subjects, or a slope too steep for the series.
exposure_series <- function(from, to) {
  if (length(to) < 1000 || all(to == to[1])) {
    return(function(level, slope) NULL)
  }
  finite <- range(from, to, finite = TRUE)
  edges <- seq(finite[1], finite[2], length.out = 257)
  half <- diff(finite) / 512
  knots <- sort(unique(c(from[is.finite(from)], to, edges)))
  starts <- knots[-length(knots)]
  unbounded <- sum(is.infinite(from))
  present <- unbounded + cumsum(count_at(from, starts) - count_at(to, starts))
  cell <- findInterval(starts, edges)
  centres <- edges[-1] - half
  moments <- vapply(1:15, function(power) {
    raised <- function(x) ((x - centres[cell]) / half)^power
    rise <- present * (raised(knots[-1]) - raised(starts))
    as.vector(rowsum(rise, cell)) * half / factorial(power)
  }, centres)
  function(level, slope) {
    if (isTRUE(abs(slope * half) < 0.5)) {
      cells <- exp(level + slope * centres) * moments %*% (slope * half)^(0:14)
      first <- if (unbounded > 0) exp(level + slope * finite[1]) / slope else 0
      sum(cells) + unbounded * first
    }
  }
}
