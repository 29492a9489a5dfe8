# The p-value of the paper's test without resampling: the bootstrap's limit.
#
# A group's estimate is N / S. N is binomial. Given N = m, S is a sum of m
# durations that end in the cause and n - m that do not, so its characteristic
# function is known, and a Fourier transform gives its law on a fine grid. The
# p-value adds up the pairs of grid points that are as close as the estimates.

# The error that is claimed. A result stands only if a much coarser grid gives
# the same to within half of it.
exact_error <- 5e-4

# NULL if that accuracy cannot be had.
exact_pvalue <- function(null, observed, cause, study) {
  if (is.infinite(observed)) {
    return(1)
  }
  durations <- Map(function(parameters, group) {
    duration_law(unlist(parameters), cause, censoring_law(group, study))
  }, null, study$groups)
  sizes <- vapply(study$groups, `[[`, 0, "n")
  previous <- Inf
  for (coarseness in c(4, 1, 1 / 4)) {
    laws <- Map(estimate_law, durations, sizes, coarseness)
    if (any(lengths(laws) == 0)) {
      break
    }
    found <- share_as_close(laws, observed, study$scale)
    if (isTRUE(abs(found - previous) < exact_error / 2)) {
      return(min(max(found, 0), 1))
    }
    previous <- found
  }
  NULL
}

share_as_close <- function(laws, observed, scale) {
  usable <- prod(1 - vapply(laws, `[[`, 0, "failed"))
  laws <- lapply(laws, function(law) {
    # A count of 0 is infinitely far from anything on the ratio scale.
    kept <- which(scale != "ratio" | law$value > 0)
    kept <- kept[order(law$value[kept])]
    place <- if (scale == "ratio") log else identity
    list(value = place(law$value[kept]), mass = law$mass[kept])
  })
  first <- laws[[1]]
  cumulative <- c(0, cumsum(laws[[2]]$mass))
  up_to <- function(x, ...) {
    cumulative[findInterval(x, laws[[2]]$value, ...) + 1]
  }
  reach <- with_ties(observed)
  near <- up_to(first$value + reach) -
    up_to(first$value - reach, left.open = TRUE)
  1 - usable + sum(first$mass * near)
}

# One subject's duration, if it ends in the cause (`own`) and if not (`other`):
# the chance of each, its mean and variance, and both characteristic functions.
# Time is in units of 1 / `rate`, the rate of all events and dropout together.
duration_law <- function(intensities, cause, law) {
  instant <- sum(law$probabilities[law$times == 0])
  if (intensities[cause] == 0 || instant == 1) {
    return(list(own = list(chance = 0), instant = instant))
  }
  rate <- sum(intensities) + law$rate
  own <- intensities[cause] / rate
  other <- (sum(intensities[-cause]) + law$rate) / rate
  # exp(-800) is 0, so no one outlasts this.
  ends <- pmin(law$times * rate, 800)
  reached <- law$probabilities * exp(-ends)
  before_end <- vapply(0:2, function(power) {
    factorial(power) * sum(law$probabilities * stats::pgamma(ends, power + 1))
  }, 0)
  at_end <- vapply(0:2, function(power) sum(reached * ends^power), 0)
  describe <- function(moments) {
    # A kind of duration that never occurs adds nothing to a sum.
    scaled <- if (moments[1] > 0) moments / moments[1] else c(1, 0, 0)
    list(
      chance = moments[1], mean = scaled[2],
      variance = max(scaled[3] - scaled[2]^2, 0)
    )
  }
  ended <- -sum(law$probabilities * expm1(-ends))
  transforms <- function(u) {
    # exp(i * u * end) - 1, in a form that keeps its digits at small angles.
    turn <- vapply(u, function(frequency) {
      angle <- frequency * ends
      1i * sum(reached * sin(angle)) - 2 * sum(reached * sin(angle / 2)^2)
    }, 0i)
    early <- (ended - turn) / (1 - 1i * u)
    rest <- other * early + at_end[1] + turn
    chance <- other * ended + at_end[1]
    list(own = early / ended, other = if (chance > 0) rest / chance else u^0)
  }
  list(
    own = describe(own * before_end),
    other = describe(other * before_end + at_end),
    transforms = transforms, rate = rate, instant = instant,
    n_ends = length(ends)
  )
}

# The law of N / S as `value`s and their `mass`, and the chance that it `failed`
# for want of person-time. NULL if it would take too many points.
estimate_law <- function(duration, n, coarseness) {
  failed <- duration$instant^n
  none <- exp(n * log1p(-min(duration$own$chance, 1))) - failed
  law <- list(value = 0, mass = none, failed = failed)
  if (none + failed > 1 - 1e-7) {
    return(law)
  }
  counts <- likely_counts(duration, n)
  if (nrow(counts) > 2^15) {
    return(NULL)
  }
  time <- person_time_law(duration, n, counts, coarseness)
  each <- function(x) rep(x, each = nrow(time$value))
  mass <- time$mass * each(counts$chance)
  kept <- abs(mass) > 1e-12 & time$value > 0
  law$value <- c(0, (duration$rate * each(counts$m) / time$value)[kept])
  law$mass <- c(none, mass[kept])
  law
}

# The positive counts `m` that matter, with their `chance` and the `mean` and
# `sd` of the person-time given each.
likely_counts <- function(duration, n) {
  own <- duration$own
  other <- duration$other
  chance <- min(own$chance, 1)
  spread <- sqrt(n * chance * other$chance)
  m <- round(n * chance) + c(-1, 1) * ceiling(6 * spread + 10)
  m <- seq(max(m[1], 1), min(m[2], n))
  m <- m[stats::dbinom(m, n, chance) * (1 + spread) > 1e-8]
  counts <- data.frame(
    m = m, chance = stats::dbinom(m, n, chance),
    mean = m * own$mean + (n - m) * other$mean,
    sd = sqrt(m * own$variance + (n - m) * other$variance)
  )
  if (spread < 8) {
    return(counts)
  }
  # Where neighbouring counts give estimates that overlap widely, a few of them
  # can stand for all: the trapezoidal rule is exact for so smooth a mixture.
  centre <- m / counts$mean
  overlap <- min(centre * counts$sd / counts$mean) / max(abs(diff(centre)))
  stride <- max(floor(min(overlap, spread / 4)), 1)
  counts$chance <- counts$chance * stride
  counts[seq(1, length(m), by = stride), ]
}

# For each count a column of person-times, `value`, and their `mass`. They span
# ten standard deviations each way.
person_time_law <- function(duration, n, counts, coarseness) {
  power <- min(max(floor(log2(2^19 / nrow(counts))), 7), 16)
  size <- 2^power / coarseness
  # Many distinct censoring times make each frequency dear, but the law smooth.
  affordable <- max(min(2^21 / duration$n_ends, 4096) / coarseness, 24)
  j <- seq_len(min(size / 2 - 1, affordable))
  width <- 20 * max(counts$sd)
  step <- width / size
  # Staggered grids keep their errors from adding up.
  stagger <- (seq_along(counts$m) * (sqrt(5) - 1) / 2) %% 1
  start <- counts$mean - width / 2 + stagger * step
  u <- 2 * pi * j / width
  logs <- lapply(duration$transforms(u), log)
  spectrum <- matrix(0i, size, nrow(counts))
  spectrum[j + 1, ] <- exp(
    outer(logs$own, counts$m) + outer(logs$other, n - counts$m) -
      1i * outer(u, start)
  )
  list(
    value = outer(step * (seq_len(size) - 1), start, `+`),
    mass = (1 + 2 * Re(stats::mvfft(spectrum))) / size
  )
}
