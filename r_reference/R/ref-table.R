# The whole table of a result, worked out from the user's question.

ref_test <- function(question, n_resamples, seed) {
  if (!is.numeric(n_resamples) || !is_count(n_resamples + 1)) {
    refuse("`n_resamples` must be a whole number, or 0 for none.")
  }
  case <- as_case(question)
  check <- !isFALSE(as.logical(unlist(question$check)))
  result <- if (is_by_limits(case)) {
    ref_risks(case)
  } else {
    model_table(case, check, n_resamples, seed)
  }
  if (!check && !all(case$model == "nonparametric")) {
    result["risks"] <- list(NULL)
  }
  named <- function(row, field, name) replace(row, field, as.character(name))
  result$groups <- Map(named, result$groups, "name", question$group_names)
  for (table in names(Filter(length, result[c("causes", "risks", "crude")]))) {
    result[[table]] <- lapply(result[[table]], function(row) {
      named(row, "cause", question$cause_names[[row$cause]])
    })
  }
  result
}

is_by_limits <- function(case) {
  all(case$model == "nonparametric") || all(case$model == "cox")
}

model_table <- function(case, check, n_resamples, seed) {
  study <- as_study(case)
  alpha <- read_alpha(case$alpha)
  found <- bootstrap_table(study, alpha, n_resamples, seed)
  merged <- merged_study(study, case$any_event)
  any_event <- NULL
  if (length(case$any_event) > 0) {
    together <- bootstrap_table(merged, alpha, n_resamples, seed)
    overall <- decision(largest_pvalue(list(found, together)), alpha)
    found[names(overall)] <- overall
    found$statistic <- max(found$statistic, together$statistic)
    any_event <- together$causes[[1]]
  } else if (!is.null(merged)) {
    untested <- list(NULL)
    any_event <- cause_rows(merged, observed_estimates(merged), untested, alpha)
    any_event <- any_event[[1]]
  }
  checked <- check && study$has_subjects
  c(found, list(
    censoring = study$censoring,
    groups = lapply(study$groups, group_row),
    any_event = if (!is.null(any_event)) replace(any_event, "cause", "any"),
    risks = if (checked) risk_table(with_risk_sets(study), case, alpha),
    second_opinion = if (checked) second_opinion(case, study, alpha),
    balance = NULL, crude = NULL
  ))
}

# The study with the tested causes as cause 1, and any others as cause 2. It is
# NULL where they have no joint row. Its bound is NULL if there is no `margin`.
merged_study <- function(study, margin) {
  components <- components_of(study)
  tested <- unique(vapply(components, `[[`, 0, "cause"))
  sides <- unique(lapply(components, `[[`, "alternative"))
  margin <- numbers(margin)
  possible <- length(tested) > 1 && length(sides) == 1 && study$kind != "smooth"
  if (length(margin) > possible) {
    refuse(
      "`any_event` is one margin, for two or more tested causes with one ",
      "`alternative`, and no Weibull or Gompertz model."
    )
  }
  if (!possible) {
    return(NULL)
  }
  codes <- ifelse(seq_len(study$k) %in% tested, 1, 2)
  study$k <- max(codes)
  study$families <- study$families[seq_len(study$k)]
  study$groups <- lapply(study$groups, function(group) {
    group$events <- unname(rowsum(group$events, codes))
    if (!is.null(group$status)) {
      group$status <- c(0, codes)[group$status + 1]
    }
    group
  })
  bound <- if (length(margin) > 0) as_bounds(margin, study$scale, "any_event")
  study$combine <- "each"
  study$tests <- lapply(seq_len(length(study$breaks) + 1), function(i) {
    list(list(cause = 1, interval = i, bound = bound, alternative = sides[[1]]))
  })
  study
}

bootstrap_table <- function(study, alpha, n_resamples, seed) {
  estimates <- observed_estimates(study)
  outcomes <- with_own_stream(seed, lapply(study$tests, function(test) {
    null <- null_parameters(estimates, test, study)
    found <- test_pvalue(null, n_resamples, estimates, test, study)
    c(found, list(null = null))
  }))
  scaled <- function(part) distance(estimates, part, study) / part$bound
  c(decision(largest_pvalue(outcomes), alpha), list(
    statistic = max(vapply(components_of(study), scaled, 0)),
    causes = cause_rows(study, estimates, outcomes, alpha)
  ))
}

cause_rows <- function(study, estimates, outcomes, alpha) {
  components <- components_of(study)
  rows <- Map(function(component, outcome) {
    c(
      comparison_figures(component, estimates, outcome$null, study, alpha),
      decision(if (study$combine == "each") outcome, alpha)
    )
  }, components, outcomes)
  causes <- vapply(components, `[[`, 0, "cause")
  lapply(unique(causes), function(cause) {
    cause_row(cause, rows[causes == cause], estimates, study, alpha)
  })
}

# An outcome is a `pvalue` and `how` it was got. It is NULL if there is none.
test_pvalue <- function(null, n_resamples, estimates, test, study) {
  exact <- NULL
  has_closed_form <- study$kind == "constant" && study$scale != "incidence"
  if (has_closed_form && length(test) == 1) {
    observed <- distance(estimates, test[[1]], study)
    exact <- exact_pvalue(null, observed, test[[1]]$cause, study)
  }
  if (!is.null(exact)) {
    list(pvalue = exact, how = exactly(exact_error))
  } else if (n_resamples > 0) {
    list(
      pvalue = bootstrap(null, n_resamples, estimates, test, study)$pvalue,
      how = list(method = "resampled", n_resamples = n_resamples)
    )
  }
}

exactly <- function(error) list(method = "exact", error = error)

# The largest of several p-values is known as well as the least well known.
largest_pvalue <- function(outcomes) {
  pvalues <- unlist(lapply(outcomes, `[[`, "pvalue"))
  if (length(pvalues) < length(outcomes)) {
    return(NULL)
  }
  hows <- lapply(outcomes, `[[`, "how")
  errors <- vapply(hows, function(how) c(how$error, Inf)[1], 0)
  list(pvalue = max(pvalues), how = hows[[which.max(errors)]])
}

decision <- function(outcome, alpha) {
  pvalue <- outcome$pvalue
  list(
    similar = if (!is.null(pvalue)) pvalue < alpha,
    pvalue = pvalue, how = outcome$how
  )
}

group_row <- function(group) {
  list(
    n = group$n, exposure = sum(group$exposure),
    censored = count_censored(group),
    effective_n = if (!is.null(group$weight)) effective_size(group),
    clusters = if (!is.null(group$cluster)) length(unique(group$cluster))
  )
}

# `rows` are the cause's comparisons, one for each interval.
cause_row <- function(cause, rows, estimates, study, alpha) {
  row <- rows[[which.max(vapply(rows, `[[`, 0, "statistic"))]]
  row$events <- Reduce(`+`, lapply(rows, `[[`, "events"))
  overall <- decision(largest_pvalue(rows), alpha)
  row[names(overall)] <- overall
  pieces <- parameters <- list()
  if (study$kind == "piecewise") {
    edges <- c(0, study$breaks, last_time(study))
    pieces <- lapply(seq_along(rows), function(i) {
      counts <- counts_of(list(cause = cause, interval = i), study$groups)
      c(rows[[i]], start = edges[i], end = edges[i + 1], counts["exposure"])
    })
  }
  if (study$kind == "smooth") {
    family <- study$families[[cause]]
    parameters <- lapply(estimates, function(group) {
      as.list(stats::setNames(family$report(group[[cause]]), family$labels))
    })
  }
  c(list(cause = cause), row, list(
    pieces = pieces, parameters = parameters, alternative = "two-sided",
    std_error = NULL
  ))
}

comparison_figures <- function(component, estimates, null, study, alpha) {
  cause <- component$cause
  counts <- counts_of(component, study$groups)
  z <- stats::qnorm(alpha, lower.tail = FALSE)
  contrast <- if (study$scale == "incidence") {
    incidence_contrast(cause, estimates, study, z)
  } else if (study$kind == "smooth") {
    hazard_contrast(cause, estimates, study, z)
  } else {
    rate_contrast(counts, study$scale, z)
  }
  intensities <- function(parameters) {
    vapply(parameters, function(group) {
      if (study$kind == "smooth") {
        study$families[[cause]]$hazard(group[[cause]], contrast$time)
      } else {
        group[[cause]][component$interval]
      }
    }, 0)
  }
  shown <- function(x) if (!is.null(x)) on_margin_scale(x, study)
  list(
    events = counts$events, intensity = intensities(estimates),
    null_intensity = if (!is.null(null)) intensities(null),
    estimate = shown(contrast$estimate), interval = shown(contrast$interval),
    statistic = shown(distance(estimates, component, study)),
    margin = shown(component$bound), time = contrast$time
  )
}

# A contrast is the signed `estimate`, its `interval`, and perhaps a `time`.
rate_contrast <- function(counts, scale, z) {
  rates <- counts$events / counts$exposure
  list(
    estimate = -diff(if (scale == "ratio") log(rates) else rates),
    interval = score_interval(counts, z, scale)
  )
}

# `groups` has a column a group: its value at `time`, and that value's variance.
delta_contrast <- function(groups, time, z) {
  estimate <- groups[1, 1] - groups[1, 2]
  half <- z * sqrt(sum(groups[2, ]))
  list(estimate = estimate, interval = estimate + c(-half, half), time = time)
}

hazard_contrast <- function(cause, estimates, study, z) {
  family <- study$families[[cause]]
  fits <- lapply(estimates, `[[`, cause)
  time <- study$window[1]
  if (!is.null(family$axis)) {
    time <- hazard_gap(fits[[1]], fits[[2]], family, study$window)$x
  }
  delta_contrast(mapply(function(par, group) {
    c(family$hazard(par, time), family$variance(group, cause, par, time))
  }, fits, study$groups), time, z)
}

incidence_contrast <- function(cause, estimates, study, z) {
  gap <- incidence_gap(estimates, cause, study$horizon)
  time <- if (gap$value > 0) gap$x else study$horizon
  contrast <- delta_contrast(mapply(function(parameters, group) {
    intensities <- unlist(parameters)
    total <- sum(intensities)
    risk <- incidence(intensities, cause, time)
    by_rivals <- -risk * decay_mean(total, time)
    by_own <- decay_integral(total, time) + by_rivals
    own <- max(group$events[cause], 1)
    rivals <- max(sum(group$events[-cause]), study$k > 1)
    c(risk, (by_own^2 * own + by_rivals^2 * rivals) / group$exposure^2)
  }, estimates, study$groups), time, z)
  contrast$interval <- pmin(pmax(contrast$interval, -1), 1)
  contrast
}
