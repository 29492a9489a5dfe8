# The front end's functions. Each hands its arguments to its Python namesake.

similarity_test <- function(formula, data, margin, causes = NULL,
                            horizon = NULL, censoring = "auto", alpha = 0.05,
                            method = "bootstrap", n_resamples = 10000,
                            seed = NULL, scale = "difference",
                            combine = "each", model = "constant",
                            breaks = NULL, window = NULL, censored = NULL,
                            uncensored = FALSE, compare = NULL,
                            missing = NULL, drop_missing = FALSE,
                            check = TRUE, ..., at = NULL, subset = NULL,
                            weights = NULL, id = NULL, frequency = NULL,
                            rounded = NULL, na.action = NULL, # nolint
                            alternative = NULL, any_event = NULL,
                            landmark = NULL, adjust = NULL, target = NULL,
                            cluster = NULL, cause_names = NULL,
                            group_names = NULL, time_unit = NULL) {
  analyse("similarity_test", environment(), parent.frame())
}

check_constant_hazards <- function(formula, data, margin = NULL, ...,
                                   scale = NULL, causes = NULL, horizon = NULL,
                                   alpha = 0.05, n_resamples = 10000,
                                   seed = NULL) {
  analyse("check_constant_hazards", environment(), parent.frame())
}

smallest_margins <- function(formula, data, ..., scale = NULL, model = NULL,
                             horizon = NULL, method = NULL) {
  analyse("smallest_margins", environment(), parent.frame())
}

pool_groups <- function(formula, data, margin, ..., by = NULL,
                        reference = NULL, path = NULL) {
  analyse("pool_groups", environment(), parent.frame())
}

write_report <- function(formula, data, margin, path, ..., xval = TRUE) {
  analyse("write_report", environment(), parent.frame())
}

similarity_power <- function(intensities = NULL, n, margin, ..., risks = NULL,
                             scale = NULL, model = NULL, at = NULL,
                             causes = NULL, horizon = NULL, censoring_rate = 0,
                             alpha = 0.05, n_simulations = NULL, curve = FALSE,
                             seed = NULL) {
  plan_study("power", environment())
}

similarity_sample_size <- function(intensities = NULL, margin, ..., power = 0.8,
                                   allocation = 1, risks = NULL, scale = NULL,
                                   model = NULL, at = NULL, causes = NULL,
                                   horizon = NULL, censoring_rate = 0,
                                   alpha = 0.05, n_simulations = NULL,
                                   curve = FALSE, seed = NULL) {
  plan_study("sample_size", environment())
}

expect_conforms <- function(path, n_resamples = 1000, seed = 0) {
  options <- as_options(arguments_in(environment())$values)
  names(options)[names(options) == "path"] <- "implementation"
  result <- ask_engine("conform", options)
  testthat::expect(result$agree, result$text)
  invisible(result)
}

# `frame` is that of the exported function, and `caller` is where it was called.
analyse <- function(name, frame, caller) {
  given <- arguments_in(frame)
  if (name != "pool_groups" && !is.null(given$terms[["by"]])) {
    reject("`by` is for pool_groups(). For one subgroup, give `subset`.")
  }
  call <- match.call(
    sys.function(sys.parent()), sys.call(sys.parent()), envir = caller
  )
  input <- read_input(given, caller, call, name != "check_constant_hazards")
  values <- given$values
  values[c("formula", "data", reading_arguments)] <- NULL
  is_seedless <- identical(values[["model"]], "nonparametric") &&
    name != "write_report"
  options <- as_options(
    if (is_seedless) values else with_seed(values), input$unit
  )
  result <- ask_engine(name, options, input)
  result$time_unit <- input$unit
  if (given$is_piped) {
    call[c("formula", "data")] <- call[c("data", "formula")]
  }
  result$call <- call
  raise_warnings(result)
}

plan_study <- function(name, frame) {
  given <- arguments_in(frame)
  if (length(given$terms) > 0) {
    reject("`", names(given$terms)[1], "` does not apply here. Leave it out.")
  }
  options <- as_options(with_seed(given$values))
  result <- ask_engine(name, options)
  # plot() asks again, if it needs the curve.
  attr(result, "question") <- list(name = name, options = options)
  raise_warnings(result)
}

# Drawn from R's stream, so that set.seed() repeats a result.
with_seed <- function(values) {
  if (is.null(values[["seed"]])) {
    values$seed <- sample.int(.Machine$integer.max, 1)
  }
  values
}
