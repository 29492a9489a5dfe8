# Runs the calls in calls.json, and writes what each gave to records.json.

library(crsimxval)
asked <- jsonlite::read_json("calls.json")
run <- function(code) eval(parse(text = code), globalenv())

record <- function(code) {
  raised <- character(0)
  keep <- function(warning) {
    raised <<- c(raised, class(warning)[1])
    invokeRestart("muffleWarning")
  }
  x <- tryCatch(
    withCallingHandlers(run(code), warning = keep), error = identity
  )
  if (inherits(x, "error")) {
    return(list(error = conditionMessage(x)))
  }
  if (!inherits(x, "crsimxval_result")) {
    return(list(value = x))
  }
  list(
    result = bare(x), frame = as.data.frame(x), raised = I(raised),
    printed = paste(capture.output(print(x)), collapse = "\n")
  )
}

bare <- function(x) {
  if (is.list(x)) lapply(x, bare) else if (is.call(x)) deparse1(x) else x
}

invisible(run(asked$setup))
jsonlite::write_json(
  lapply(asked$calls, record), "records.json",
  auto_unbox = TRUE, digits = NA, null = "null", na = "null"
)
