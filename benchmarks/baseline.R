# The paper's bootstrap in plain R: vectorised over subjects, looping over
# replicates. Prints the CPU seconds of one test and its p-values.
#
#   Rscript baseline.R B MARGIN HORIZON N1 N2 S1 S2 EVENTS1... EVENTS2...

estimate_anew <- function(n, intensities, horizon, cause) {
  time <- rexp(n, sum(intensities))
  causes <- sample.int(length(intensities), n, TRUE, intensities)
  sum(causes == cause & time <= horizon) / sum(pmin(time, horizon))
}

null_pair <- function(events, exposure, margin) {
  if (abs(diff(events / exposure)) >= margin) {
    return(events / exposure)
  }
  fits <- lapply(list(c(margin, 0), c(0, margin)), function(gap) {
    likelihood <- function(x) sum(events * log(x + gap) - (x + gap) * exposure)
    limits <- c(0, max(events / exposure))
    best <- optimize(likelihood, limits, maximum = TRUE, tol = margin * 1e-6)
    list(pair = best$maximum + gap, value = best$objective)
  })
  fits[[which.max(vapply(fits, `[[`, 0, "value"))]]$pair
}

pvalue <- function(cause, events, exposure, n, horizon, margin, resamples) {
  null <- events / exposure
  observed <- abs(diff(null[, cause]))
  null[, cause] <- null_pair(events[, cause], exposure, margin)
  replicates <- numeric(resamples)
  for (b in seq_len(resamples)) {
    first <- estimate_anew(n[1], null[1, ], horizon, cause)
    second <- estimate_anew(n[2], null[2, ], horizon, cause)
    replicates[b] <- abs(first - second)
  }
  mean(replicates <= observed)
}

given <- as.numeric(commandArgs(trailingOnly = TRUE))
events <- matrix(given[-(1:7)], nrow = 2, byrow = TRUE)
set.seed(1)
spent <- system.time(
  pvalues <- vapply(
    seq_len(ncol(events)), pvalue, 0,
    events = events, exposure = given[6:7], n = given[4:5],
    horizon = given[3], margin = given[2], resamples = given[1]
  )
)
cat(spent[["user.self"]] + spent[["sys.self"]], pvalues, "\n")
