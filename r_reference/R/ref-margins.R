# The smallest margins, and each cause's p-value against the margin.

ref_margins <- function(question, n_resamples, seed) {
  grid <- question$grid
  # Any valid margin serves to read the question.
  question$margin <- if (any(is_ratio(unlist(question$scale)))) 2 else 0.5
  case <- as_case(question)
  alpha <- read_alpha(case$alpha)
  by_limits <- is_by_limits(case)
  study <- if (by_limits) identified_study(case) else as_study(case)
  rows <- lapply(seq_along(case$causes), function(i) {
    label <- question$cause_names[[case$causes[i]]]
    margins <- numbers(grid[[label]])
    row <- if (by_limits) {
      limits_curve(components_of(study)[[i]], margins, study, alpha)
    } else {
      bootstrap_curve(case$causes[i], margins, case, alpha, n_resamples, seed)
    }
    c(list(cause = label, margins = margins), row)
  })
  list(
    margin = if (by_limits) max(vapply(rows, `[[`, 0, "margin")),
    censoring = study$censoring, causes = rows
  )
}

limits_curve <- function(component, margins, study, alpha) {
  compared <- comparison(component$cause, study)
  component$bound <- NULL
  row <- limits_row(component, study, alpha, compared)
  # A curve may run up to a margin that no test would take.
  bounds <- if (is_ratio(study$scale)) log(margins) else margins
  pvalues <- vapply(bounds, function(bound) {
    limits_pvalue(compared$limits, c(component, bound = bound), study)
  }, 0)
  c(curve_figures(row, study), list(
    # A one-sided bound may be on the good side, where every margin passes.
    margin = max(row$bound, on_margin_scale(0, study)),
    pvalues = pvalues, how = rep(list(exactly(0)), length(margins))
  ))
}

# The smallest margin of a bootstrap comes from a search, which is not repeated.
bootstrap_curve <- function(cause, margins, case, alpha, n_resamples, seed) {
  study_at <- function(margin) {
    case[c("causes", "margins", "combine")] <- list(cause, margin, "each")
    as_study(case)
  }
  tests <- lapply(margins, function(margin) {
    bootstrap_table(study_at(margin), alpha, n_resamples, seed)
  })
  study <- study_at(case$margins[1])
  row <- cause_rows(study, observed_estimates(study), list(NULL), alpha)[[1]]
  c(curve_figures(row, study), list(
    margin = NULL,
    pvalues = vapply(tests, function(test) c(test$pvalue, NaN)[1], 0),
    how = lapply(tests, `[[`, "how")
  ))
}

curve_figures <- function(row, study) {
  ends <- if (is_ratio(study$scale)) log(row$interval) else row$interval
  resolution <- on_margin_scale(diff(ends) / 2, study)
  c(row[c("statistic", "interval")], resolution = resolution)
}
