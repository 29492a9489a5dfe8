# Results as R objects, and their tables.

result_classes <- c(
  SimilarityResult = "crsimxval_test", CheckResult = "crsimxval_check",
  MarginsResult = "crsimxval_margins", PoolingResult = "crsimxval_pool",
  PowerResult = "crsimxval_power", SampleSizeResult = "crsimxval_power",
  Report = "crsimxval_report", CrossValidation = "crsimxval_agreement",
  Conformance = "crsimxval_agreement"
)

as_result <- function(reply) {
  result <- reply$fields
  result[names(reply$parts)] <- lapply(reply$parts, as_result)
  result$text <- reply$text
  result$p.value <- result[["pvalue"]]
  check <- if (!is.null(reply[["check"]])) {
    list2env(list(deferred = reply$check), parent = emptyenv())
  }
  structure(
    result,
    table = as_frame(reply$tables$summary), drawing = reply$figure,
    tables = lapply(reply$tables[names(reply$tables) != "summary"], as_frame),
    check = check,
    class = c(result_classes[[reply$kind]], "crsimxval_result")
  )
}

# A test's whole check is worked out when it is first read, and then kept.
`[[.crsimxval_test` <- function(x, i, ...) {
  check <- attr(x, "check")
  if (!identical(i, "check") || is.null(check) || i %in% names(x)) {
    return(NextMethod())
  }
  if (is.null(check$result)) {
    if (x$version != getNamespaceVersion("crsimxval")) {
      reject(
        "Version ", x$version, " made this result, and its check was never ",
        "read. Run check_constant_hazards() on the data."
      )
    }
    check$result <- as_result(import_engine()$resume(check$deferred))
    check$deferred <- NULL
  }
  check$result
}

`$.crsimxval_test` <- function(x, name) {
  if (name == "check") x[["check"]] else NextMethod()
}

# The engine gives NULL for a value that is absent or infinite.
with_na <- function(values) {
  if (is.atomic(values) && length(values) > 0) {
    return(values)
  }
  values <- as.list(values)
  values[lengths(values) == 0] <- NA
  unlist(values)
}

# A table that the engine could not make is the reason, as text.
as_frame <- function(sent) {
  if (!is.null(sent[["error"]])) {
    return(sent$error)
  }
  columns <- lapply(sent$columns, `[[`, 2)
  names(columns) <- vapply(sent$columns, `[[`, "", 1)
  frame <- as_table(columns)
  frame[] <- lapply(frame, function(x) { # as in the fields
    if (is.double(x)) replace(x, !is.finite(x), NA) else x
  })
  structure(frame, caption = sent[["caption"]])
}

# A pair, one for each group, becomes the columns _1 and _2.
as_table <- function(columns) {
  flat <- Map(function(column, name) {
    if (all(lengths(column) <= 1)) {
      return(stats::setNames(list(with_na(column)), name))
    }
    pair <- lapply(1:2, function(at) with_na(lapply(column, `[[`, at)))
    stats::setNames(pair, paste0(name, "_", 1:2))
  }, columns, names(columns))
  list2DF(do.call(c, unname(flat)))
}

reject <- function(...) {
  stop(errorCondition(paste0(c(...), collapse = ""), class = "crsimxval_error"))
}

raise_warnings <- function(result) {
  for (notice in result$warnings) {
    warning(warningCondition(
      notice$message,
      code = notice$code, class = c(notice$code, "crsimxval_warning")
    ))
  }
  result
}

print.crsimxval_result <- function(x, ...) {
  cat(x$text, "\n", sep = "")
  if (!is.null(x[["time_unit"]])) {
    cat("Times are in ", x$time_unit, ".\n", sep = "")
  }
  invisible(x)
}

as.data.frame.crsimxval_result <- function(x, row.names = NULL, # nolint
                                           optional = FALSE, ...,
                                           type = "summary") {
  type <- one_of(type, c("summary", "risks", "table", "curves"), "type")
  frame <- switch(type,
    summary = if (is.null(attr(x, "table", TRUE))) {
      saved_table(x)
    } else {
      attr(x, "table")
    },
    risks = risk_frame(test_of(x)[["risks"]]),
    attr(test_of(x), "tables")[[type]]
  )
  if (!is.data.frame(frame)) {
    reject(c(frame, sprintf("This result has no %s.", type))[1])
  }
  row.names(frame) <- row.names
  frame
}

test_of <- function(x) if (inherits(x, "crsimxval_report")) x$test else x

fields_of <- function(rows, names) {
  sapply(names, function(name) lapply(rows, `[[`, name), simplify = FALSE)
}

risk_frame <- function(rows) {
  if (length(rows) == 0) {
    return(NULL)
  }
  frame <- as_table(fields_of(
    rows,
    c("cause", "time", "events", "at_risk", "risk", "estimate", "interval")
  ))
  names(frame)[startsWith(names(frame), "interval")] <- c("lower", "upper")
  frame
}

# A test's result that version 0.1 saved has this class alone, and no table.
print.crsimxval_test <- print.crsimxval_result
as.data.frame.crsimxval_test <- as.data.frame.crsimxval_result

saved_table <- function(x) {
  rows <- do.call(c, lapply(x$causes, function(cause) {
    pieces <- if (length(cause$pieces) > 0) cause$pieces else list(cause)
    lapply(pieces, function(row) c(row, cause = cause$cause))
  }))
  fields <- c(
    "cause", "start", "end", "events", "intensity", "null_intensity", "time",
    "estimate", "interval", "statistic", "margin", "pvalue", "mc_error",
    "similar"
  )
  frame <- as_table(fields_of(rows, fields))
  names(frame)[startsWith(names(frame), "interval")] <- c("lower", "upper")
  is_empty <- vapply(frame, function(column) all(is.na(column)), NA)
  frame[!(is_empty & names(frame) %in% c("start", "end", "time"))]
}
