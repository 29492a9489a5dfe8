# The engine's check of constant intensities, as R data with R advice.

# Every cause is checked, since untested ones shape the person-time too.
run_check <- function(engine, data, horizon, seed) {
  check <- engine$check_constant_hazards(data, horizon = horizon, rng = seed)
  fields <- c("departure_found", "pvalue", "remedies", "warnings")
  found <- read_result(check, fields)
  for (remedy in found$remedies) {
    found$text <- gsub(
      remedy$command, as_r_call(remedy$options), found$text,
      fixed = TRUE
    )
  }
  found
}

# Text to show, never to evaluate.
as_r_call <- function(options) {
  values <- vapply(options, function(value) deparse1(unlist(value)), "")
  paste0(
    "similarity_test(formula, data, margin = M, ",
    toString(paste(names(options), "=", values)), ")"
  )
}

departure_notice <- list(code = "non-constant-intensities", message = paste(
  "The intensities change over time. This test assumes they are constant, so",
  "its conclusion may be wrong. cat(result$check$text) shows where, by how",
  "much, and what to run instead."
))

# Adds the check's findings to the test's warnings, and to what prints.
with_check <- function(result, check) {
  notices <- setdiff(check$warnings, result$warnings)
  if (check$departure_found) {
    notices <- c(list(departure_notice), notices)
  }
  for (notice in notices) {
    lines <- strwrap(
      paste0("Warning (", notice$code, "): ", notice$message),
      width = 100
    )
    result$text <- paste(c(result$text, "", lines), collapse = "\n")
  }
  result$warnings <- c(result$warnings, notices)
  result$check <- check[c("departure_found", "pvalue", "text")]
  result
}
