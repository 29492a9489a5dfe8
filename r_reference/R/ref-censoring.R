# Which censoring model the bootstrap uses, and its law in each group.

resolve_censoring <- function(name, study) {
  name <- one_of(
    name, c("auto", "none", "administrative", "exponential", "kaplan-meier"),
    "censoring"
  )
  if (name == "auto") {
    name <- choose_censoring(study)
  }
  if (!study$has_subjects) {
    no_end <- name == "administrative" && is.infinite(study$horizon)
    if (name == "kaplan-meier" || no_end) {
      refuse("Censored counts need a `horizon` or exponential censoring.")
    }
  }
  name
}

choose_censoring <- function(study) {
  uncensored <- all(vapply(study$groups, count_censored, 0) == 0)
  if (uncensored && is.infinite(study$horizon)) {
    return("none")
  }
  one_end <- uncensored || length(shared_censoring_time(study)) == 1
  if (!study$has_subjects || (one_end && all(pooled(study, "entry") == 0))) {
    "administrative"
  } else {
    "kaplan-meier"
  }
}

pooled <- function(study, column) unlist(lapply(study$groups, `[[`, column))

count_censored <- function(group) group$n - sum(group$events)

# The one time, exceeded by no exit, at which all censoring happens; or NULL.
shared_censoring_time <- function(study) {
  exit <- pooled(study, "exit")
  times <- unique(exit[pooled(study, "status") == 0])
  if (length(times) == 1 && times == max(exit)) times
}

last_time <- function(study) {
  if (is.finite(study$horizon)) study$horizon else max(pooled(study, "exit"))
}

administrative_end <- function(study) {
  c(shared_censoring_time(study), last_time(study))[1]
}

dropout_rate <- function(group, study) {
  if (study$censoring != "exponential") {
    return(0)
  }
  count_censored(group) / sum(group$exposure)
}

# The discrete hazard of censoring. At a tie, events leave the risk set first.
censoring_hazard <- function(subjects) {
  censored <- subjects$status == 0
  times <- sort(unique(subjects$exit[censored]))
  exposed <- count_at_risk(subjects, times) -
    count_at(subjects$exit[!censored], times)
  list(
    times = times, hazard = count_at(subjects$exit[censored], times) / exposed
  )
}

# Constant intensities have no memory, so their law is one of durations: the
# smaller of an exponential time and a draw from `times`.
censoring_law <- function(group, study) {
  entry <- if (study$has_subjects) group$entry else 0
  discrete <- switch(study$censoring,
    none = empirical_law(Inf),
    administrative = empirical_law(administrative_end(study) - entry),
    exponential = empirical_law(study$horizon - entry),
    reverse_kaplan_meier(group$exit - entry, group$status)
  )
  c(list(rate = dropout_rate(group, study)), discrete)
}

empirical_law <- function(values) {
  times <- sort(unique(values))
  list(times = times, probabilities = count_at(values, times) / length(values))
}

reverse_kaplan_meier <- function(duration, status) {
  steps <- censoring_hazard(as_subjects(duration, status, 0))
  # A last hazard of 1 puts whatever mass is left on the longest duration.
  probabilities <- cumprod(c(1, 1 - steps$hazard)) * c(steps$hazard, 1)
  times <- c(steps$times, max(duration))
  kept <- probabilities > 0
  list(times = times[kept], probabilities = probabilities[kept])
}

# For time-varying intensities: a function that turns uniforms into each
# subject's censoring time, on the study's own time scale.
censoring_sampler <- function(group, study) {
  if (study$censoring == "kaplan-meier") {
    return(kaplan_meier_sampler(group))
  }
  administrative <- study$censoring == "administrative"
  end <- if (administrative) administrative_end(study) else last_time(study)
  rate <- dropout_rate(group, study)
  function(uniforms) pmin.int(group$entry - log(uniforms$dropout) / rate, end)
}

kaplan_meier_sampler <- function(group) {
  steps <- censoring_hazard(group)
  # With delayed entry a hazard of 1 need not be the last. A finite jump that no
  # exponential draw can clear keeps the sums usable for later entrants.
  cumulative <- cumsum(pmin(-log1p(-steps$hazard), 1000))
  missed <- ifelse(group$entry > 0, findInterval(group$entry, steps$times), 0)
  at_entry <- c(0, cumulative)[missed + 1]
  times <- c(steps$times, max(group$exit))
  function(uniforms) {
    times[findInterval(at_entry - log(uniforms$follow_up), cumulative) + 1]
  }
}
