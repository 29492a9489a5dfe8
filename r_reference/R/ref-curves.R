# Nelson-Aalen and Aalen-Johansen estimators, with the conventions of the mvna
# and etm packages: ties are pooled and times are compared exactly.

nelson_aalen <- function(time, status, cause = 1, entry = 0) {
  curve <- curve_frame(time, status, cause, entry)
  curve[c("time", "at_risk", "nelson_aalen", "var_aalen", "var_greenwood")]
}

aalen_johansen <- function(time, status, cause = 1, entry = 0) {
  curve <- curve_frame(time, status, cause, entry)
  curve[c("time", "at_risk", "aalen_johansen", "var_aalen_johansen")]
}

curve_frame <- function(time, status, cause, entry) {
  if (!is_count(cause)) {
    refuse("`cause` must be one status code: 1, 2, ...")
  }
  as.data.frame(cause_curves(cause, as_subjects(time, status, entry)))
}

count_at <- function(values, times) {
  tabulate(match(values, times), length(times))
}

# At risk means entry < t <= exit. Those who enter at 0, or leave the instant
# they enter, are at risk at their entry as well.
count_at_risk <- function(subjects, times) {
  below <- function(values) findInterval(times, sort(values), left.open = TRUE)
  at_once <- subjects$entry == 0 | subjects$entry == subjects$exit
  entered <- below(subjects$entry) + count_at(subjects$entry[at_once], times)
  as.numeric(entered - below(subjects$exit))
}

cause_curves <- function(cause, subjects) {
  event_times <- subjects$exit[subjects$status > 0]
  times <- sort(unique(event_times))
  at_risk <- count_at_risk(subjects, times)
  own <- count_at(subjects$exit[subjects$status == cause], times) / at_risk
  total <- count_at(event_times, times) / at_risk
  surviving <- cumprod(c(1, 1 - total))[seq_along(times)]
  curves <- list(
    time = times,
    at_risk = at_risk,
    nelson_aalen = cumsum(own),
    var_aalen = cumsum(own / at_risk),
    var_greenwood = cumsum(own * (1 - own) / at_risk),
    aalen_johansen = cumsum(surviving * own),
    var_aalen_johansen = incidence_variance(own, total, surviving, at_risk)
  )
  lapply(curves, `[`, own > 0)
}

# The Greenwood-type variance. Each event time takes (S, F) to (S * (1 - total),
# F + S * own), with multinomial increments; the delta method carries their
# covariance along. Unlike the summed formula, it stays finite when a risk set
# empties.
incidence_variance <- function(own, total, surviving, at_risk) {
  variance <- numeric(length(own))
  var_s <- 0
  var_f <- 0
  covariance <- 0
  for (i in seq_along(own)) {
    noise <- surviving[i]^2 / at_risk[i]
    stay <- 1 - total[i]
    var_f <- var_f +
      own[i] * (2 * covariance + own[i] * var_s + (1 - own[i]) * noise)
    covariance <- stay * (covariance + own[i] * (var_s - noise))
    var_s <- stay * (stay * var_s + total[i] * noise)
    variance[i] <- max(var_f, 0)
  }
  variance
}
