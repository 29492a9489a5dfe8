# The tests by limits: a contrast is within its margin if its pointwise limits
# are, at every time compared and on the sides asked for.

ref_risks <- function(case) {
  study <- identified_study(case)
  alpha <- read_alpha(case$alpha)
  rows <- lapply(components_of(study), limits_row, study, alpha)
  merged <- merged_study(study, case$any_event)
  any_event <- if (!is.null(merged)) {
    row <- limits_row(components_of(merged)[[1]], merged, alpha)
    replace(row, "cause", "any")
  }
  tested <- c(rows, if (length(case$any_event) > 0) list(any_event))
  as_distance <- if (is_ratio(study$scale)) log else identity
  scaled <- function(row) as_distance(row$statistic) / as_distance(row$margin)
  adjusted <- !is.null(study$propensity)
  c(decision(largest_pvalue(tested), alpha), list(
    statistic = max(vapply(tested, scaled, 0)),
    groups = lapply(study$groups, group_row),
    causes = rows, any_event = any_event,
    risks = risk_table(study, case, alpha),
    balance = if (adjusted) balance_table(study$propensity),
    crude = if (adjusted) crude_table(case, alpha)
  ))
}

identified_study <- function(case) {
  study <- as_limits_study(case)
  gap <- if (study$kind != "cox") unidentified(study, study$end)
  if (!is.null(gap)) {
    refuse(gap)
  }
  study
}

as_limits_study <- function(case) {
  at <- numbers(case[["at"]])
  if (length(case$horizon) == 0 && length(at) > 0) {
    case$horizon <- max(at)
  }
  study <- read_data(case)
  if (!study$has_subjects) {
    refuse("A test by limits needs subjects, not counts alone.")
  }
  study <- c(study, read_estimand(case), combine = "max")
  study$at <- sort(unique(settle(at, pooled(study, "exit"))), na.last = TRUE)
  study$end <- if (length(at) > 0) max(study$at) else study$horizon
  check_times(study)
  study$tests <- list(with_sides(list_tests(case, study)[[1]], case))
  study$groups <- lapply(study$groups, function(group) {
    if (!any(weights_of(group) > 0)) {
      refuse("Each group needs subjects between the start and the horizon.")
    }
    group <- tally(group, study)
    group$exposure <- sum(group$exit - pmax(group$entry, study$start))
    group
  })
  with_risk_sets(with_clusters(with_propensity(study, case)))
}

read_estimand <- function(case) {
  if (any(unlist(case$model) == "cox")) {
    return(list(kind = "cox", scale = one_of(case$scale, "ratio", "scale")))
  }
  scale <- one_of(case$scale, c("incidence", model_free_scales), "scale")
  list(
    kind = "nonparametric", scale = if (scale == "risk") "incidence" else scale
  )
}

check_times <- function(study) {
  if (study$kind != "cox" && is.infinite(study$horizon)) {
    refuse("The model-free test needs a `horizon`.")
  }
  if (length(study$at) > 0 && study$scale %in% c("time-lost", "ratio")) {
    refuse("Only risks and their ratios can be compared `at` chosen times.")
  }
  if (!isTRUE(all(study$at >= study$start & study$at <= study$horizon))) {
    refuse("`at` must lie between ", study$start, " and the horizon.")
  }
}

with_sides <- function(components, case) {
  sides <- unlist(case$alternative, use.names = FALSE)
  if (!length(sides) %in% c(0, 1, length(components))) {
    refuse("`alternative` needs one value, or one for each tested cause.")
  }
  Map(function(component, side) {
    choices <- c("two-sided", "less", "greater")
    c(component, alternative = one_of(side, choices, "alternative"))
  }, components, if (is.null(sides)) list(NULL) else sides)
}

# Student's t with infinite degrees of freedom is the normal.
degrees_of_freedom <- function(study) min(study$degrees_of_freedom, Inf)

critical_value <- function(alpha, study) {
  stats::qt(alpha, degrees_of_freedom(study), lower.tail = FALSE)
}

# How far values lie towards the margin: `up` counts against "less", and `down`
# against "greater". What is undefined could be anywhere.
towards_margin <- function(up, down, alternative) {
  found <- switch(alternative,
    less = up,
    greater = -down,
    pmax(up, -down)
  )
  replace(found, is.na(found), Inf)
}

# The largest distance that the limits allow, and the largest that they prove.
outer_limit <- function(limits, alternative) {
  max(towards_margin(limits$upper, limits$lower, alternative))
}

inner_limit <- function(limits, alternative) {
  max(towards_margin(limits$lower, limits$upper, alternative))
}

# The level at which the bound is the margin. `limits` is a function of z.
limits_pvalue <- function(limits, component, study) {
  side <- component$alternative
  excess <- function(limit, z) {
    # Root-finding needs finite values.
    max(min(limit(limits(z), side) - component$bound, 1e300), -1e300)
  }
  degrees <- degrees_of_freedom(study)
  # Beyond 37 the normal tail underflows; Student's is far longer.
  most <- if (is.finite(degrees)) 2^20 else 37
  root <- function(f) min(falling_root(f, 2 * most), most, na.rm = TRUE)
  estimate <- limits(0)$estimate
  if (anyNA(estimate) || study$kind == "cox" && is.infinite(estimate)) {
    1
  } else if (excess(outer_limit, 0) < 0) {
    stats::pt(-root(function(z) -excess(outer_limit, z)), degrees)
  } else {
    stats::pt(root(function(z) excess(inner_limit, z)), degrees)
  }
}

# A comparison has `limits`, a function of z, for all the times compared; and
# `figures`, a function of z and the alternative, for the rest of its row.
comparison <- function(cause, study) {
  switch(study$scale,
    incidence = risk_comparison(cause, study, difference_limits),
    "risk-ratio" = risk_comparison(cause, study, ratio_limits),
    "time-lost" = loss_comparison(cause, study),
    ratio = cox_comparison(cause, study)
  )
}

limits_row <- function(component, study, alpha,
                       compared = comparison(component$cause, study)) {
  z <- critical_value(alpha, study)
  side <- component$alternative
  figures <- compared$figures(z, side)
  estimate <- compared$limits(0)$estimate[figures$place]
  tested <- !is.null(component$bound)
  outcome <- if (tested) {
    pvalue <- limits_pvalue(compared$limits, component, study)
    list(pvalue = pvalue, how = exactly(0))
  }
  shown <- function(distance) on_margin_scale(distance, study)
  c(
    list(
      cause = component$cause, alternative = side,
      events = counts_of(component, study$groups)$events,
      statistic = shown(towards_margin(estimate, estimate, side)),
      margin = if (tested) shown(component$bound),
      bound = shown(outer_limit(compared$limits(z), side))
    ),
    figures[names(figures) != "place"], decision(outcome, alpha)
  )
}

risk_comparison <- function(cause, study, contrast) {
  if (length(study$at) > 0 || study$scale == "risk-ratio") {
    times <- shown <- if (length(study$at) > 0) study$at else study$horizon
    pair <- risk_pair(cause, study, times)
    reported <- seq_along(times)
  } else {
    jumps <- unique(event_times(cause, study))
    # A flat step of no risk comes first, unless there are events at the start.
    flat <- !any(jumps == study$start)
    times <- c(if (flat) -Inf, jumps)
    # The limits widen along each flat step, so are widest at its right end.
    pair <- risk_pair(cause, study, times, c(times[-1], study$horizon))
    reported <- if (length(jumps) > 0) flat + seq_along(jumps) else 1
    times[is.infinite(times)] <- study$horizon
    quarters <- study$start + (study$horizon - study$start) * (1:3) / 4
    shown <- c(settle(quarters, pooled(study, "exit")), study$horizon)
  }
  figures <- function(z, alternative) {
    estimate <- contrast(pair, 0)$estimate[reported]
    apart <- towards_margin(estimate, estimate, alternative)
    place <- reported[apart >= max(apart) - 1e-12][1]
    row_at <- function(time, there = risk_pair(cause, study, time)) {
      limits <- lapply(contrast(there, z), on_margin_scale, study)
      figures_at(time, there, limits)
    }
    widest <- risk_pair(cause, study, times[place])
    slopes <- c(1, -1) / if (is_ratio(study$scale)) risks_of(widest) else 1
    table <- lapply(shown, row_at)
    c(row_at(times[place], widest)[c("time", "estimate", "interval")], list(
      place = place, std_error = combined_error(widest$plain, slopes),
      risk = table[[length(table)]]$risk, at = table
    ))
  }
  list(limits = function(z) contrast(pair, z), figures = figures)
}

loss_comparison <- function(cause, study) {
  span <- study$horizon - study$start
  pair <- loss_pair(cause, study)
  pair$points <- lapply(pair$points, c, is_mean = TRUE)
  limits <- function(z) lapply(difference_limits(pair, z), `*`, span)
  figures <- function(z, alternative) {
    row <- figures_at(study$horizon, pair, limits(z))
    row$risk <- risks_of(risk_pair(cause, study, study$horizon))
    c(row, list(
      place = 1, std_error = combined_error(pair$plain, c(span, -span)),
      time_lost = span * risks_of(pair), at = list()
    ))
  }
  list(limits = limits, figures = figures)
}

# The estimates without adjustment, at the last time compared.
crude_table <- function(case, alpha) {
  case$groups <- lapply(case$groups, replace, "covariates", NULL)
  case$target <- NULL
  study <- as_limits_study(case)
  if (study$scale == "incidence") {
    study$at <- study$end
  }
  z <- critical_value(alpha, study)
  lapply(components_of(study), function(component) {
    row <- comparison(component$cause, study)$figures(z, "two-sided")
    if (length(row$at) > 0) {
      row <- row$at[[length(row$at)]]
    }
    c(component["cause"], row[c("time", "estimate", "interval")])
  })
}
