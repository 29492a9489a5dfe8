# Methods for what similarity_test() returns.

print.crsimxval_test <- function(x, ...) {
  cat(as_r_advice(x$text), "\n", sep = "")
  if (!is.null(x$time_unit)) {
    cat("Times are in ", x$time_unit, ".\n", sep = "")
  }
  invisible(x)
}

as.data.frame.crsimxval_test <- function(x, row.names = NULL, # nolint
                                         optional = FALSE, ...) {
  rows <- lapply(x$causes, function(cause) {
    if (length(cause$pieces) == 0) {
      return(data.frame(cause = cause$cause, comparison_row(cause)))
    }
    do.call(rbind, lapply(cause$pieces, function(piece) {
      data.frame(
        cause = cause$cause, start = cells(piece$start), end = cells(piece$end),
        comparison_row(piece)
      )
    }))
  })
  frame <- do.call(rbind, rows)
  # Only a distance that varies over time has a time at which it is largest.
  if (all(is.na(frame$time))) {
    frame$time <- NULL
  }
  row.names(frame) <- row.names
  frame
}

# The engine gives NULL for a number that is absent or infinite.
cells <- function(values, n = 1) {
  values <- as.list(values)[seq_len(n)]
  values[lengths(values) == 0] <- NA
  as.numeric(values)
}

comparison_row <- function(part) {
  columns <- list(
    events = c("events_1", "events_2"),
    intensity = c("intensity_1", "intensity_2"),
    null_intensity = c("null_intensity_1", "null_intensity_2"),
    time = "time", estimate = "estimate", interval = c("lower", "upper"),
    statistic = "statistic", margin = "margin", pvalue = "pvalue",
    mc_error = "mc_error"
  )
  values <- unlist(Map(cells, part[names(columns)], lengths(columns)))
  names(values) <- unlist(columns)
  c(as.list(values), similar = as.logical(cells(part$similar)))
}
