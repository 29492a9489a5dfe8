# The engine's check of constant intensities, as R data with R advice.

# The test has already warned; this is the whole check, for `result$check`.
run_check <- function(engine, data, horizon, seed) {
  check <- engine$check_constant_hazards(data, horizon = horizon, rng = seed)
  fields <- c("departure_found", "pvalue", "remedies")
  found <- read_result(check, fields)
  for (remedy in found$remedies) {
    found$text <- gsub(
      remedy$command, as_r_call(remedy$options), found$text,
      fixed = TRUE
    )
  }
  found[c("departure_found", "pvalue", "text")]
}

# Text to show, never to evaluate.
as_r_call <- function(options) {
  values <- vapply(options, function(value) deparse1(unlist(value)), "")
  paste0(
    "similarity_test(formula, data, margin = M, ",
    toString(paste(names(options), "=", values)), ")"
  )
}
