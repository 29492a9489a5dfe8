# Score tests and intervals for two Poisson rates. `counts` holds a pair of
# `events` and of `exposure`. A contrast is the first rate less the second, or
# the log of their ratio.

# Standard normal at the true contrast, and falling as `contrast` rises.
score_statistic <- function(counts, contrast, scale) {
  if (contrast < 0) {
    return(-score_statistic(lapply(counts, rev), -contrast, scale))
  }
  null <- likeliest_pair(counts, contrast, scale)
  signs <- c(1, if (scale == "ratio") -exp(contrast) else -1)
  excess <- sum(signs * (counts$events / counts$exposure - null))
  variance <- sum(signs^2 * null / counts$exposure)
  if (variance == 0) 0 else excess / sqrt(variance)
}

# The contrasts that a test at each side's normal quantile z does not reject.
score_interval <- function(counts, z, scale) {
  upper_limit <- function(counts) {
    if (scale == "ratio" && counts$events[2] == 0) {
      return(Inf)
    }
    some <- pmax(counts$events, 1)
    if (scale == "ratio") {
      centre <- -diff(log(some / counts$exposure))
      unit <- sqrt(sum(1 / some))
    } else {
      centre <- -diff(counts$events / counts$exposure)
      unit <- sqrt(sum(some / counts$exposure^2))
    }
    beyond <- function(x) score_statistic(counts, centre + unit * x, scale) + z
    centre + unit * falling_root(beyond, 4096)
  }
  c(-upper_limit(lapply(counts, rev)), upper_limit(counts))
}

# How far, in standard errors, the contrast lies beyond the nearer of -bound and
# bound. It is negative between them.
score_excess <- function(counts, bound, scale) {
  unseen <- scale == "ratio" && all(counts$events == 0)
  if (unseen || any(counts$exposure == 0)) {
    return(NaN)
  }
  max(
    score_statistic(counts, bound, scale),
    -score_statistic(counts, -bound, scale)
  )
}
