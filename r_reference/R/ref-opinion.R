# The second opinion: a model-based claim, tested again with less assumed.

second_opinion <- function(case, study, alpha) {
  found <- if (study$scale == "incidence") {
    opinion_on_risks(as_limits_study(case), alpha)
  } else {
    opinion_on_thirds(study, alpha)
  }
  verdict <- if (isTRUE(found$pvalue < alpha)) {
    "confirmed"
  } else if (found$contradicted) {
    "contradicted"
  } else {
    "unconfirmed"
  }
  list(verdict = verdict, pvalue = found$pvalue, breaks = found$breaks)
}

opinion_on_risks <- function(study, alpha) {
  if (!is.null(unidentified(study, study$end))) {
    return(list(pvalue = NaN, contradicted = FALSE))
  }
  components <- components_of(study)
  z <- stats::qnorm(alpha / (10 * length(components)), lower.tail = FALSE)
  contradicts <- function(component) {
    times <- event_times(component$cause, study)
    if (length(times) == 0) {
      return(FALSE)
    }
    deciles <- times[ceiling(length(times) * (1:10) / 10)]
    pair <- risk_pair(component$cause, study, deciles)
    inner_limit(difference_limits(pair, z), "two-sided") > component$bound
  }
  rows <- lapply(components, limits_row, study, alpha)
  list(
    pvalue = max(vapply(rows, `[[`, 0, "pvalue")),
    contradicted = any(vapply(components, contradicts, NA))
  )
}

opinion_on_thirds <- function(study, alpha) {
  span <- if (length(study$window) == 2) study$window else c(0, Inf)
  clip <- function(t) pmin(pmax(t, span[1]), span[2])
  breaks <- person_time_thirds(
    clip(pooled(study, "entry")), clip(pooled(study, "exit"))
  )
  groups <- lapply(study$groups, function(group) {
    # A cut that falls on a tie must not split it by rounding.
    third <- interval_of(group$exit, breaks * (1 + 1e-9))
    inside <- group$exit == clip(group$exit)
    spent <- time_in_intervals(clip(group$entry), clip(group$exit), breaks)
    events <- lapply(1:3, function(i) {
      tabulate(group$status[inside & third == i], study$k)
    })
    list(events = do.call(cbind, events), exposure = colSums(spent))
  })
  tested <- Filter(function(part) part$interval == 1, components_of(study))
  excess <- vapply(tested, function(component) {
    vapply(1:3, function(third) {
      component$interval <- third
      score_excess(counts_of(component, groups), component$bound, study$scale)
    }, 0)
  }, numeric(3))
  against <- stats::pnorm(excess, lower.tail = FALSE)
  list(
    pvalue = if (anyNA(excess)) 1 else stats::pnorm(max(excess)),
    contradicted = any(against < alpha / length(excess), na.rm = TRUE),
    breaks = breaks
  )
}

# The earliest times by which a third and two thirds of it have accrued.
person_time_thirds <- function(entry, exit) {
  times <- sort(unique(c(entry, exit)))
  present <- cumsum(count_at(entry, times) - count_at(exit, times))
  accrued <- c(0, cumsum(present[-length(times)] * diff(times)))
  targets <- max(accrued) * (1:2) / 3
  if (targets[1] == 0) {
    return(rep(times[1], 2))
  }
  # Rounding must not carry a cut across a gap in which no one is at risk.
  i <- findInterval(targets * (1 - 1e-12), accrued, left.open = TRUE)
  pmin(times[i] + (targets - accrued[i]) / present[i], times[i + 1])
}
