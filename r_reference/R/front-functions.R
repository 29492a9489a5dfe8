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
                            group_names = NULL, time_unit = NULL,
                            copies = NULL) {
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
                             seed = NULL, alternative = NULL, any_event = NULL,
                             accrual = NULL, follow_up = NULL, shape = NULL,
                             pilot = NULL, data = NULL) {
  plan_study("power", environment(), parent.frame())
}

similarity_sample_size <- function(intensities = NULL, margin, ..., power = 0.8,
                                   allocation = 1, risks = NULL, scale = NULL,
                                   model = NULL, at = NULL, causes = NULL,
                                   horizon = NULL, censoring_rate = 0,
                                   alpha = 0.05, n_simulations = NULL,
                                   curve = FALSE, seed = NULL,
                                   alternative = NULL, any_event = NULL,
                                   accrual = NULL, follow_up = NULL,
                                   shape = NULL, pilot = NULL, data = NULL) {
  plan_study("sample_size", environment(), parent.frame())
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
  call <- call_of(sys.parent(), caller)
  input <- read_input(given, caller, call, name != "check_constant_hazards")
  result <- ask_engine(name, other_options(given, input), input)
  result$time_unit <- input$unit
  if (given$is_piped) {
    call[c("formula", "data")] <- call[c("data", "formula")]
  }
  result$call <- call
  raise_warnings(result)
}

unplanned <- c("adjust", "cluster")

plan_study <- function(name, frame, caller) {
  given <- arguments_in(frame)
  call <- call_of(sys.parent(), caller)
  input <- read_pilot(given, caller, call)
  options <- other_options(given, input)
  if (is.null(input)) { # for the engine to refuse, with its reason
    options[intersect(unplanned, names(c(given$values, given$terms)))] <- "x"
  }
  result <- ask_engine(name, options, input)
  options$rng <- result$seed
  # plot() asks again, if it needs the curve. A pilot's data are not kept.
  if (is.null(input)) {
    attr(result, "question") <- list(name = name, options = options)
  }
  result$call <- call
  raise_warnings(result)
}

# The call of the function in frame number `at`, with its arguments named.
call_of <- function(at, caller) {
  match.call(sys.function(at), sys.call(at), envir = caller)
}

other_options <- function(given, input) {
  values <- given$values
  values[c("formula", "data", "pilot", reading_arguments)] <- NULL
  as_options(values, input$unit)
}

read_pilot <- function(given, caller, call) {
  pilot <- given$values[["pilot"]]
  if (is.null(pilot)) {
    reading <- intersect(names(given$values), c("data", reading_arguments))
    for (name in setdiff(c(names(given$terms), reading), unplanned)) {
      reject("`", name, "` applies only to a `pilot`. Leave it out.")
    }
    return(NULL)
  }
  if (!inherits(pilot, "formula")) {
    reject(
      "`pilot` must be a formula, as in pilot = Surv(time, status) ~ 1, ",
      "data = earlier_study."
    )
  }
  given$values$formula <- pilot
  read_input(given, caller, call, needs_group = FALSE)
}
