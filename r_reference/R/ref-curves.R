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
at_risk_on_entry <- function(subjects) {
  subjects$entry == 0 | subjects$entry == subjects$exit
}

# The run of the increasing `times` at which each subject is at risk: those
# after the first `before`, up to the `last`.
risk_spans <- function(subjects, times) {
  list(
    before = findInterval(subjects$entry, times) -
      (at_risk_on_entry(subjects) & subjects$entry %in% times),
    last = findInterval(subjects$exit, times)
  )
}

# For i in 1, ..., n, the sum of the values whose index is i or more. Summing
# from the end keeps the digits of a thin tail.
sum_from <- function(values, index, n) {
  latest_first <- order(index, decreasing = TRUE)
  c(0, cumsum(values[latest_first]))[rev(cumsum(rev(tabulate(index, n)))) + 1]
}

sum_at_risk <- function(values, spans, n) {
  sum_from(values, spans$last, n) - sum_from(values, spans$before, n)
}

count_at_risk <- function(subjects, times) {
  ones <- rep(1, length(subjects$exit))
  sum_at_risk(ones, risk_spans(subjects, times), length(times))
}

weights_of <- function(subjects) {
  if (is.null(subjects$weight)) 1 + 0 * subjects$exit else subjects$weight
}

# At each event time: the weight at risk, the hazards of the cause and of all
# causes, and the chance of no event before it.
hazard_steps <- function(cause, subjects, weight = weights_of(subjects)) {
  times <- sort(unique(subjects$exit[subjects$status > 0 & weight > 0]))
  spans <- risk_spans(subjects, times)
  at_risk <- sum_at_risk(weight, spans, length(times))
  sum_of <- function(chosen) {
    chosen <- chosen & weight > 0
    index <- c(seq_along(times), spans$last[chosen])
    as.vector(rowsum(c(0 * times, weight[chosen]), index))
  }
  total <- sum_of(subjects$status > 0) / at_risk
  # Sums of weights are rounded, so counts tell when a risk set empties.
  counted <- sum_at_risk(as.numeric(weight > 0), spans, length(times))
  ended <- tabulate(spans$last[subjects$status > 0 & weight > 0], length(times))
  total[ended == counted] <- 1
  list(
    times = times, spans = spans, at_risk = at_risk, total = total,
    own = sum_of(subjects$status == cause) / at_risk,
    surviving = cumprod(c(1, 1 - total))[seq_along(times)]
  )
}

# A function of time that gives the Aalen-Johansen `risk` and its `variance`.
risk_curve <- function(cause, subjects) {
  steps <- hazard_steps(cause, subjects)
  risk <- pmin(cumsum(steps$surviving * steps$own), 1)
  variance <- if (is.null(subjects$weight)) {
    incidence_variance(steps$own, steps$total, steps$surviving, steps$at_risk)
  } else {
    jackknife_variance(risk, steps, cause, subjects)
  }
  function(t) {
    i <- findInterval(t, steps$times) + 1
    list(risk = c(0, risk)[i], variance = c(0, variance)[i])
  }
}

cause_curves <- function(cause, subjects) {
  steps <- hazard_steps(cause, subjects, weight = 1 + 0 * subjects$exit)
  seen <- steps$own > 0
  own <- steps$own[seen]
  at_risk <- steps$at_risk[seen]
  incidence <- risk_curve(cause, subjects)(steps$times[seen])
  list(
    time = steps$times[seen],
    at_risk = at_risk,
    nelson_aalen = cumsum(own),
    var_aalen = cumsum(own / at_risk),
    var_greenwood = cumsum(own * (1 - own) / at_risk),
    aalen_johansen = incidence$risk,
    var_aalen_johansen = incidence$variance
  )
}

# The infinitesimal jackknife: the sum over subjects of (weight * dF/dweight)^2.
# A subject's derivative at t is a - F(t) * b, where a and b add up terms over
# the event times so far at which they were at risk. Those terms are the same
# for all but the subject's own event, so running sums give the whole curve.
jackknife_variance <- function(risk, steps, cause, subjects) {
  n <- length(risk)
  spans <- steps$spans
  per_survivor <- ifelse(steps$total < 1, 1 / (1 - steps$total), 0)
  b_event <- per_survivor / steps$at_risk
  a_event <- risk * b_event
  a_own <- steps$surviving / steps$at_risk
  a_shared <- -cumsum(steps$total * a_event + steps$own * a_own)
  b_shared <- -cumsum(steps$total * b_event)
  on_entry <- function(x) c(0, x)[spans$before + 1]
  on_exit <- function(x) c(0, x)[spans$last + 1]
  a_missed <- on_entry(a_shared)
  b_missed <- on_entry(b_shared)
  failed <- subjects$status > 0
  a <- on_exit(a_shared) - a_missed + failed * on_exit(a_event) +
    (subjects$status == cause) * on_exit(a_own)
  b <- on_exit(b_shared) - b_missed + failed * on_exit(b_event)

  squared <- subjects$weight^2
  gone <- function(x) {
    rev(sum_from(squared * x, n + 1 - pmax(spans$last, 1), n))
  }
  # Those at risk at the next event time.
  staying <- function(x) c(sum_at_risk(squared * x, spans, n), 0)[-1]
  squares <- function(over, a, b) {
    over(a^2) - 2 * risk * over(a * b) + risk^2 * over(b^2)
  }
  shared <- a_shared - risk * b_shared
  variance <- squares(gone, a, b) + squares(staying, a_missed, b_missed) +
    shared^2 * staying(1) -
    2 * shared * (staying(a_missed) - risk * staying(b_missed))
  pmax(variance, 0)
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
