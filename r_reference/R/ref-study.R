# A protocol case, checked and cut at the horizon, is a "study".

numbers <- function(x) as.numeric(unlist(x))

refuse <- function(...) {
  stop(errorCondition(.makeMessage(...), class = "crsimxval_refusal"))
}

one_of <- function(value, choices, name) {
  value <- if (is.null(value)) choices[1] else unlist(value)
  if (length(value) != 1 || !value %in% choices) {
    refuse("`", name, "` must be one of ", toString(choices), ".")
  }
  value
}

as_study <- function(case) {
  study <- read_data(case)
  check_model_options(case)
  study$scale <- one_of(
    case$scale, c("difference", "ratio", "incidence"), "scale"
  )
  study$combine <- one_of(case$combine, c("each", "max"), "combine")
  study$window <- numbers(case$window)
  study <- c(study, read_model(case, study))
  study$groups <- lapply(study$groups, tally, study)
  check_design(study)
  study$tests <- list_tests(case, study)
  study$censoring <- resolve_censoring(case$censoring, study)
  study
}

read_data <- function(case) {
  if (length(case$groups) != 2) {
    refuse("`groups` must hold two groups.")
  }
  k <- numbers(case$n_causes)
  if (!is_count(k)) {
    refuse("`n_causes` must be a whole number of at least 1.")
  }
  exits <- numbers(lapply(case$groups, `[[`, "exit"))
  horizon <- settle(c(numbers(case$horizon), Inf)[1], exits)
  if (!isTRUE(horizon > 0)) {
    refuse("`horizon` must be positive or NULL.")
  }
  landmark <- settle(numbers(case$landmark), exits)
  if (length(landmark) > 1 || !isTRUE(all(landmark >= 0, landmark < horizon))) {
    refuse("`landmark` must be one time, from 0 and before the horizon.")
  }
  groups <- unname(lapply(case$groups, read_group, k, horizon, landmark))
  list(
    groups = groups, k = k, horizon = horizon, start = c(landmark, 0)[1],
    has_subjects = !is.null(groups[[1]]$exit) && !is.null(groups[[2]]$exit)
  )
}

# A time that misses a six-digit decimal or an exit by rounding alone is that.
settle <- function(times, exits) {
  vapply(times, function(time) {
    if (!is.finite(time) || time <= 0) {
      return(time)
    }
    is_near <- function(other) abs(other - time) <= 1e-12 * time
    # Powers of ten are exact only above 1, so this rounds once.
    places <- 5 - floor(log10(time))
    up <- 10^max(places, 0)
    down <- 10^max(-places, 0)
    decimal <- round(time * up / down) * down / up
    if (isTRUE(is_near(decimal))) {
      time <- decimal
    }
    near <- exits[which(is_near(exits))]
    if (length(near) == 0 || time %in% near) time else max(near)
  }, 0)
}

is_count <- function(x) {
  is.numeric(x) && length(x) == 1 && is.finite(x) && x >= 1 && x == round(x)
}

read_group <- function(group, k, horizon, landmark) {
  if (is.null(group$exit)) {
    return(read_counts(group, k))
  }
  subjects <- as_subjects(
    numbers(group$exit), numbers(group$status), numbers(group$entry)
  )
  if (any(subjects$status > k)) {
    refuse("`status` must not exceed `n_causes`.")
  }
  n <- length(subjects$exit)
  subjects$prior <- read_weight(group$weight, n)
  subjects$cluster <- read_column(group$cluster, n, "`cluster`")
  kept <- subjects$entry < horizon & subjects$exit > c(landmark, -1)[1]
  subjects$status[subjects$exit > horizon] <- 0
  subjects$exit <- pmin(subjects$exit, horizon)
  # No one kept leaves by the landmark, so entry by then is as good as at 0.
  subjects$entry[subjects$entry <= c(landmark, 0)[1]] <- 0
  subjects <- lapply(subjects, `[`, kept)
  subjects$weight <- rescaled(subjects$prior)
  subjects$covariates <- lapply(group$covariates, function(column) {
    read_column(column, n, "Each of `covariates`")[kept]
  })
  c(subjects, n = sum(kept))
}

read_column <- function(column, n, name) {
  column <- unlist(column, use.names = FALSE)
  if (length(column) == 0) {
    return(NULL)
  }
  if (length(column) != n || anyNA(column) || any(is.infinite(column))) {
    refuse(name, " needs one value a subject, none missing or infinite.")
  }
  column
}

read_weight <- function(weight, n) {
  weight <- numbers(weight)
  if (length(weight) == 0) {
    return(NULL)
  }
  if (length(weight) != n || !are_rates(weight) || all(weight == 0)) {
    refuse("`weight` needs one number a subject: none negative, not all 0.")
  }
  weight
}

# Weights spread evenly about 1, so that their squares are all in range.
rescaled <- function(weight) {
  if (!any(weight > 0)) {
    return(weight)
  }
  ends <- range(weight[weight > 0])
  if (diff(log10(ends)) > 301) {
    refuse("The weights span over 300 powers of ten.")
  }
  weight / prod(sqrt(ends))
}

read_counts <- function(group, k) {
  n <- numbers(group$n)
  events <- numbers(group$events)
  if (!is_count(n) || length(events) != k || !isTRUE(sum(events) <= n)) {
    refuse("Counts need `n`, and `events` for each cause, at most `n` in all.")
  }
  list(n = n, events = matrix(events), exposure = numbers(group$exposure))
}

as_subjects <- function(exit, status, entry) {
  if (!all(vapply(list(exit, status, entry), is.numeric, NA))) {
    refuse("Times and statuses must be numbers, with status 0 for censored.")
  }
  if (length(entry) <= 1) {
    entry <- rep(c(entry, 0)[1], length(exit))
  }
  if (length(status) != length(exit) || length(entry) != length(exit)) {
    refuse("Entry times, exit times and statuses must have the same length.")
  }
  valid <- is.finite(entry + exit + status) & entry >= 0 & exit >= entry &
    status >= 0 & status == round(status)
  if (!all(valid)) {
    refuse(
      "Row ", which(!valid)[1], " needs finite times with 0 <= entry <= exit ",
      "and a status of 0 (censored), 1, 2, ..."
    )
  }
  list(entry = entry, exit = exit, status = status)
}

read_model <- function(case, study) {
  model <- as.character(unlist(case$model))
  if (length(model) == 0) {
    model <- rep("constant", study$k)
  }
  if (length(model) != study$k) {
    refuse("`model` must name one family for each cause.")
  }
  kind <- if (all(model == "constant")) {
    "constant"
  } else if (all(model == "piecewise")) {
    "piecewise"
  } else if (all(model %in% c("constant", "weibull", "gompertz"))) {
    "smooth"
  } else {
    refuse(
      "`model` must be all piecewise, or a mix of constant, weibull and ",
      "gompertz."
    )
  }
  breaks <- if (kind == "piecewise") numbers(case$breaks) else numeric(0)
  breaks <- settle(breaks, pooled(study, "exit"))
  if (!isTRUE(all(diff(c(0, breaks, Inf)) > 0))) {
    refuse("`breaks` must be positive and increasing.")
  }
  list(
    kind = kind, breaks = breaks,
    families = lapply(model, hazard_family, breaks)
  )
}

# Adds N (causes by intervals) and S (by interval), the paper's statistics.
tally <- function(group, study) {
  if (is.null(group$exit)) {
    return(group)
  }
  k <- study$k
  breaks <- study$breaks
  if (length(breaks) == 0) {
    group$events <- matrix(tabulate(group$status, k), k)
    group$exposure <- sum(group$exit - group$entry)
    return(group)
  }
  cell <- group$status + k * (interval_of(group$exit, breaks) - 1)
  group$events <- matrix(
    tabulate(cell[group$status > 0], k * (length(breaks) + 1)), k
  )
  group$exposure <- colSums(time_in_intervals(group$entry, group$exit, breaks))
  group
}

check_model_options <- function(case) {
  given <- c(
    alternative = any(unlist(case$alternative) != "two-sided"),
    landmark = length(case$landmark) > 0,
    cluster = length(pooled(case, "cluster")) > 0,
    covariates = length(pooled(case, "covariates")) > 0
  )
  if (any(given)) {
    refuse(
      "A bootstrap test cannot use `", names(which(given))[1], "`. Choose ",
      "the scale \"risk\" or the model \"cox\"."
    )
  }
}

check_design <- function(study) {
  if (length(pooled(study, "weight")) > 0) {
    refuse("A ", study$kind, " model cannot use weights.")
  }
  scales <- switch(study$kind,
    constant = c("difference", "ratio", "incidence"),
    piecewise = c("difference", "ratio"),
    smooth = "difference"
  )
  if (!study$scale %in% scales) {
    refuse("A ", study$kind, " model has no ", study$scale, " scale.")
  }
  if (study$scale == "incidence" && is.infinite(study$horizon)) {
    refuse("The incidence scale needs a `horizon`.")
  }
  if (study$kind != "constant" && !study$has_subjects) {
    refuse("A ", study$kind, " model needs subjects, not counts alone.")
  }
  for (group in study$groups) {
    if (!isTRUE(all(group$exposure > 0))) {
      refuse("Each group needs person-time, in every interval if piecewise.")
    }
  }
  if (study$kind == "smooth") {
    check_window(study)
  }
}

check_window <- function(study) {
  window <- study$window
  if (length(window) != 2 || !isTRUE(window[1] >= 0 && diff(window) > 0)) {
    refuse("`window` must be a start and a later end.")
  }
  for (family in study$families) {
    if (!is.null(family$axis) && !all(is.finite(family$axis(window)))) {
      refuse("`window` must be finite, and start above 0 for a Weibull model.")
    }
  }
}

components_of <- function(study) unlist(study$tests, recursive = FALSE)

# A component is a cause, an interval and the bound on its distance. A test is
# a list of components.
list_tests <- function(case, study) {
  causes <- if (is.null(case$causes)) seq_len(study$k) else numbers(case$causes)
  margins <- numbers(case$margins)
  if (length(causes) == 0 || !all(causes %in% seq_len(study$k))) {
    refuse("`causes` must lie between 1 and `n_causes`.")
  }
  if (length(margins) != length(causes)) {
    refuse("`margins` needs one value for each tested cause.")
  }
  bounds <- as_bounds(margins, study$scale, "margins")
  intervals <- seq_len(length(study$breaks) + 1)
  components <- Map(
    list,
    cause = rep(causes, each = length(intervals)), interval = intervals,
    bound = rep(bounds, each = length(intervals))
  )
  if (study$combine == "max") list(components) else lapply(components, list)
}

is_ratio <- function(scale) scale %in% c("ratio", "risk-ratio")

# Margins as distances: a ratio's is its log.
as_bounds <- function(margins, scale, name) {
  least <- if (is_ratio(scale)) 1 else 0
  most <- if (scale == "incidence") 1 else Inf
  if (!isTRUE(all(margins > least & margins < most))) {
    refuse("`", name, "` must be above ", least, " and below ", most, ".")
  }
  if (is_ratio(scale)) log(margins) else margins
}

on_margin_scale <- function(distance, study) {
  if (is_ratio(study$scale)) exp(distance) else distance
}
