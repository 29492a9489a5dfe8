# The fast Python engine, called through reticulate. Only scalars and plain
# lists cross over: reticulate mangles NA, difftime and NumPy 2 arrays.

similarity_test <- function(formula, data, margin, causes = NULL,
                            horizon = NULL, censoring = "auto", alpha = 0.05,
                            method = "bootstrap", n_resamples = 10000,
                            seed = NULL, scale = "difference",
                            combine = "each", model = "constant",
                            breaks = NULL, window = NULL, censored = NULL,
                            uncensored = FALSE, compare = NULL,
                            missing = NULL, drop_missing = FALSE,
                            check = TRUE) {
  flags <- list(uncensored = uncensored, drop_missing = drop_missing)
  check_scalars(c(flags, list(check = check)), is.logical, "TRUE or FALSE")
  choices <- list(
    censoring = censoring, method = method, scale = scale, combine = combine
  )
  check_scalars(choices, is.character, "one string")
  check_scalars(list(alpha = alpha), is.numeric, "one number")
  input <- read_formula(formula, data, drop_missing)
  if (is.null(compare) && length(input$group_levels) == 2) {
    compare <- input$group_levels
  }
  if (is.null(seed)) {
    seed <- sample.int(.Machine$integer.max, 1)
  }
  integers <- list(n_resamples = n_resamples, seed = seed)
  check_scalars(integers, is_index, "a whole number from 0 to 2^31 - 1")
  if (length(horizon) > 1) {
    refuse("`horizon` must be one time.")
  }

  titles <- column_titles(input$titles)
  columns <- stats::setNames(lapply(input$columns, plain_list), titles)
  reading <- c(flags, as.list(titles), list(
    censored = label_list(censored, "censored"),
    missing = label_list(missing, "missing"),
    compare = label_list(compare, "compare", "group")
  ))
  testing <- c(choices, list(
    margin = by_cause(margin, "margin", is.numeric, "a number"),
    model = by_cause(model, "model", is.character, "a family's name"),
    causes = label_list(causes, "causes"),
    horizon = time_list(horizon, input$unit, "horizon")[[1]],
    breaks = time_list(breaks, input$unit, "breaks"),
    window = time_list(window, input$unit, "window"),
    alpha = alpha, n_resamples = as.integer(n_resamples),
    rng = as.integer(seed), check = check
  ))
  result <- run_engine(
    columns, reading, testing,
    check = check && all(unlist(model) == "constant")
  )
  result$time_unit <- input$unit
  for (notice in result$warnings) {
    warning(as_r_advice(notice$message), call. = FALSE)
  }
  structure(result, class = "crsimxval_test")
}

check_scalars <- function(values, is_valid, expected) {
  for (name in names(values)) {
    value <- values[[name]]
    if (length(value) != 1 || anyNA(value) || !is_valid(value)) {
      refuse("`", name, "` must be ", expected, ".")
    }
  }
}

is_index <- function(x) is.numeric(x) && is_count(x + 1) && x < 2^31

# The engine's messages quote column names, so it gets the formula's own terms,
# unless it could confuse them or take one for a column with a fixed meaning.
column_titles <- function(titles) {
  keys <- tolower(titles)
  reserved <- keys %in% c("entry", "from", "id") & keys != names(titles)
  if (anyDuplicated(keys) || any(reserved)) {
    titles[] <- names(titles)
  }
  enc2utf8(titles)
}

# NULL becomes None, the one missing value that arrives intact.
plain_list <- function(x) {
  values <- as.list(unname(x))
  values[is.na(x)] <- list(NULL)
  values
}

label_list <- function(x, name, role = "status") {
  if (is.null(x)) {
    return(NULL)
  }
  labels <- as_label(x, name, role)
  if (length(labels) == 0 || anyNA(labels)) {
    refuse("`", name, "` must be labels, none of them NA or blank.")
  }
  plain_list(labels)
}

time_list <- function(x, unit, name) {
  if (is.null(x)) {
    return(NULL)
  }
  times <- as_time(x, unit, name)
  if (length(times) == 0 || anyNA(times)) {
    refuse("`", name, "` must not be empty or NA.")
  }
  plain_list(times)
}

# Several values need names: R's order of the causes may not be the engine's.
by_cause <- function(x, name, is_valid, expected) {
  x <- if (is.list(x) && all(lengths(x) == 1)) unlist(x) else x
  labels <- names(x)
  named <- length(x) > 0 && length(unique(setdiff(labels, c("", NA)))) ==
    length(x)
  single <- length(x) == 1 && is.null(labels)
  if (!is_valid(x) || anyNA(x) || !(named || single)) {
    refuse(
      "`", name, "` must be ", expected, ", or one for each cause with the ",
      "causes as names."
    )
  }
  if (single) x else stats::setNames(as.list(x), enc2utf8(labels))
}

import_engine <- function() {
  if (!requireNamespace("reticulate", quietly = TRUE)) {
    refuse("Install the R package reticulate to call the Python engine.")
  }
  tryCatch(
    reticulate::import("crsim_xval", convert = FALSE),
    error = function(error) {
      refuse(
        "The Python package crsim-xval could not be loaded. Restart R with ",
        "RETICULATE_PYTHON set to the Python that has it. reticulate said: ",
        conditionMessage(error)
      )
    }
  )
}

# reticulate passes names through the native encoding, which may not hold them.
as_dict <- function(x) {
  if (!is.list(x) || is.null(names(x))) {
    return(x)
  }
  python <- reticulate::import_builtins(convert = FALSE)
  python$dict(Map(list, names(x), x, USE.NAMES = FALSE))
}

run_engine <- function(columns, reading, testing, check) {
  engine <- import_engine()
  given <- function(options) lapply(Filter(Negate(is.null), options), as_dict)
  tryCatch(
    {
      data <- do.call(engine$load, c(list(columns), given(reading)))
      result <- read_result(
        do.call(engine$similarity_test, c(list(data), given(testing)))
      )
      if (check) {
        result$check <- run_check(engine, data, testing$horizon, testing$rng)
      }
      result
    },
    error = function(error) {
      said <- conditionMessage(error)
      # Anything but bad input is a fault, and keeps its Python details.
      if (!grepl("^[[:alnum:]_.]*InputError: ", said)) {
        stop(error)
      }
      refuse(as_r_advice(trimws(reticulate::py_last_error()$value)))
    }
  )
}

# A Python result's JSON fields, all by default, and its printed form as `text`.
read_result <- function(result, fields = NULL) {
  python <- reticulate::import_builtins(convert = FALSE)
  document <- result$to_dict()
  if (is.null(fields)) {
    values <- reticulate::py_to_r(document)
  } else {
    read <- function(field) reticulate::py_to_r(document$get(field))
    values <- sapply(fields, read, simplify = FALSE)
  }
  c(values, text = reticulate::py_to_r(python$str(result)))
}

# The engine's advice names command-line flags.
as_r_advice <- function(text) {
  arguments <- paste(names(formals(similarity_test)), collapse = "|")
  wording <- c(
    "drop-missing" = "`drop_missing = TRUE`",
    uncensored = "`uncensored = TRUE`", resamples = "`n_resamples`",
    "(time|status|group|entry)" = "`formula`",
    "(breaks|window|compare) (\\w+),(\\w+)" = "`\\1 = c(\\2, \\3)`",
    "model (piecewise|weibull|gompertz)" = "`model = \"\\1\"`",
    stats::setNames("`\\1`", paste0("(", arguments, ")"))
  )
  for (flag in names(wording)) {
    pattern <- paste0("(?<=[\\s(])--", flag, "\\b")
    text <- gsub(pattern, wording[[flag]], text, perl = TRUE)
  }
  text
}
