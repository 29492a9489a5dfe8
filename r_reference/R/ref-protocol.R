# Algorithm 1 of Binder, Moellenhoff, Sigle and Dette (2022), offered as the
# four functions of crsim-xval's implementation protocol.

ref_estimate <- function(case) {
  study <- as_study(case)
  groups <- study$groups
  estimates <- observed_estimates(study)
  result <- list(
    n = vapply(groups, `[[`, 0, "n"),
    events = lapply(groups, function(group) rowSums(group$events)),
    exposure = vapply(groups, function(group) sum(group$exposure), 0),
    parameters = report_parameters(estimates, study),
    log_likelihood = log_likelihood(estimates, study),
    censoring = study$censoring
  )
  if (study$kind == "constant") {
    result$censoring_law <- lapply(groups, censoring_law, study)
  }
  result$tests <- lapply(study$tests, function(test) {
    null <- null_parameters(estimates, test, study)
    list(
      statistic = test_statistic(estimates, test, study),
      null_parameters = report_parameters(null, study),
      null_log_likelihood = log_likelihood(null, study)
    )
  })
  result
}

ref_curves <- function(case) {
  data <- read_data(case)
  if (!data$has_subjects) {
    refuse("Curves need subjects, not counts alone.")
  }
  of_group <- function(group) lapply(seq_len(data$k), cause_curves, group)
  unlist(lapply(data$groups, of_group), recursive = FALSE)
}

ref_replay <- function(case, draws) {
  study <- as_study(case)
  n_resamples <- numbers(draws$n_resamples)
  uniforms <- lapply(draws$uniforms, lapply, numbers)
  check_draws(draws, uniforms, n_resamples, study)
  estimates <- observed_estimates(study)
  simulators <- lapply(study$groups, group_simulator, study)
  tests <- Map(function(test, reported) {
    null <- read_parameters(reported, study)
    simulate <- function(g, b) {
      n <- study$groups[[g]]$n
      own <- lapply(uniforms[[g]], `[`, (b - 1) * n + seq_len(n))
      simulators[[g]](null[[g]], own)
    }
    subjects <- lapply(1:2, function(g) {
      first <- simulate(g, 1)
      list(time = first$exit, status = first$status)
    })
    outcome <- resample(simulate, n_resamples, estimates, test, study)
    c(list(subjects = subjects), outcome)
  }, study$tests, draws$null_parameters)
  intersection_union(tests)
}

ref_bootstrap <- function(case, n_resamples, seed) {
  if (!is_count(n_resamples)) {
    refuse("`n_resamples` must be a whole number of at least 1.")
  }
  study <- as_study(case)
  estimates <- observed_estimates(study)
  tests <- with_own_stream(seed, lapply(study$tests, function(test) {
    null <- null_parameters(estimates, test, study)
    bootstrap(null, n_resamples, estimates, test, study)
  }))
  intersection_union(tests)
}

# Step (i).
observed_estimates <- function(study) {
  estimates <- fit_groups(study$groups, study)
  for (g in 1:2) {
    failed <- which(vapply(estimates[[g]], anyNA, NA))
    if (length(failed) > 0) {
      refuse(
        "The likelihood of cause ", failed[1], " in group ", g, " has no ",
        "maximum in its family. Choose another `model` for it."
      )
    }
  }
  estimates
}

bootstrap <- function(null, n_resamples, estimates, test, study) {
  simulators <- lapply(study$groups, group_simulator, study)
  simulate <- function(g, b) {
    simulators[[g]](null[[g]], draw_uniforms(study$groups[[g]]$n))
  }
  resample(simulate, n_resamples, estimates, test, study)
}

# Steps (iib) and (iic), B times. `simulate(g, b)` gives group g of replicate b.
resample <- function(simulate, n_resamples, estimates, test, study) {
  causes <- unique(vapply(test, `[[`, 0, "cause"))
  if (study$scale == "incidence") {
    causes <- seq_len(study$k)
  }
  replicates <- vapply(seq_len(n_resamples), function(b) {
    groups <- list(tally(simulate(1, b), study), tally(simulate(2, b), study))
    test_statistic(fit_groups(groups, study, causes), test, study)
  }, 0)
  replicates[is.na(replicates)] <- NaN
  observed <- test_statistic(estimates, test, study)
  # A replicate that failed counts against similarity.
  as_close <- is.nan(replicates) | replicates <= with_ties(observed)
  list(replicates = replicates, pvalue = mean(as_close))
}

# Values equal to the observed one count, whatever their rounding.
with_ties <- function(observed) observed * (1 + 1e-9)

# Step (iii).
intersection_union <- function(tests) {
  list(tests = tests, pvalue = max(vapply(tests, `[[`, 0, "pvalue")))
}

report_parameters <- function(parameters, study) {
  lapply(parameters, function(group) {
    Map(function(family, par) family$report(par), study$families, group)
  })
}

read_parameters <- function(reported, study) {
  lapply(reported, function(group) {
    Map(function(family, par) family$read(numbers(par)), study$families, group)
  })
}

check_draws <- function(draws, uniforms, n_resamples, study) {
  if (length(draws$null_parameters) != length(study$tests)) {
    refuse("`draws` needs one set of `null_parameters` for each test.")
  }
  for (g in 1:2) {
    sizes <- lengths(uniforms[[g]][c("time", "cause", "follow_up", "dropout")])
    if (any(sizes != n_resamples * study$groups[[g]]$n)) {
      refuse("`draws` needs n_resamples * n of each uniform in group ", g, ".")
    }
  }
}
