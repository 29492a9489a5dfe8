subjects <- function(exit, status, entry = 0 * exit) {
  list(entry = entry, exit = exit, status = status)
}

counts <- function(events, exposure, n = 1000) {
  list(n = n, events = events, exposure = exposure)
}

make_case <- function(groups, margin, ..., k = 2, causes = seq_len(k)) {
  list(
    groups = groups, n_causes = k, causes = causes,
    margins = rep_len(margin, length(causes)), ...
  )
}

# Ties between causes, between an event and a censoring, and an event at 0.
tiny_groups <- function() {
  list(
    subjects(c(1, 1, 1, 2, 3), c(1, 2, 0, 1, 0)),
    subjects(c(0, 1, 2, 3, 4), c(1, 1, 2, 0, 2))
  )
}

etm_groups <- function(name) {
  found <- new.env()
  utils::data(list = name, package = "etm", envir = found)
  data <- found[[name]]
  if (name == "fourD") {
    columns <- data.frame(entry = 0, exit = data$time, status = data$status)
    unname(split(columns, data$sex))
  } else {
    columns <- data.frame(data[c("entry", "exit")], status = data$cause)
    unname(split(columns, data$group))
  }
}

read_fixture <- function(name) {
  utils::read.csv(testthat::test_path("fixtures", name), comment.char = "#")
}

# Two causes with Weibull hazards, dropout and, if asked, delayed entry.
random_groups <- function(n, shape, delayed = FALSE) {
  lapply(n, function(size) {
    entry <- delayed * runif(size, 0, 0.4) * rbinom(size, 1, 0.7)
    event <- (entry^shape + rexp(size))^(1 / shape)
    end <- pmin(entry + rexp(size, 0.3), 2)
    cause <- sample(1:2, size, replace = TRUE)
    list(entry = entry, exit = pmin(event, end), status = cause * (event < end))
  })
}

# Unlike expect_equal(), this holds every element to the relative tolerance.
expect_close <- function(actual, expected, tolerance) {
  actual <- unlist(actual)
  expected <- unlist(expected)
  testthat::expect_length(actual, length(expected))
  error <- ifelse(actual == expected, 0, abs(actual / expected - 1))
  testthat::expect_lt(max(error), tolerance)
}

# Within four binomial standard errors, and one count for the rarest outcomes.
expect_share <- function(observed, expected, n) {
  allowed <- 4 * sqrt(expected * (1 - expected) / n) + 1 / n
  testthat::expect_lt(max(abs(observed - expected) / allowed), 1)
}

# The constrained intensities of one cause, from counts.
null_pair <- function(events, exposure, margin, ...) {
  groups <- Map(counts, events, exposure)
  fit <- ref_estimate(make_case(groups, margin, k = 1, horizon = 1, ...))
  unlist(fit$tests[[1]]$null_parameters)
}

# Calls compare(group, cause, curve) for every curve of both real data sets.
for_real_curves <- function(compare, names = c("fourD", "abortion")) {
  for (group in unlist(lapply(names, etm_groups), recursive = FALSE)) {
    for (cause in seq_len(max(group$status))) {
      compare(group, cause, cause_curves(cause, group))
    }
  }
}

ask <- function(groups, margin, ..., k = 2, n_resamples = 0) {
  question <- list(
    groups = groups, group_names = list("one", "two"),
    cause_names = as.list(letters[seq_len(k)]), margin = margin, ...
  )
  ref_test(question, n_resamples, seed = 1)
}

field <- function(rows, name) unlist(lapply(rows, `[[`, name))
