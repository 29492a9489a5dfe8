# summary(), coef(), confint(), nobs(), and broom's tidy() and glance().

# The table of smallest margins lacks the intervals that the result has.
with_intervals <- function(x) {
  frame <- as.data.frame(x)
  if (inherits(x, "crsimxval_margins")) {
    limits <- list(interval = lapply(x$causes, `[[`, "interval"))
    frame[c("lower", "upper")] <- as_table(limits)
  }
  frame
}

# A time that the data picked must not be quoted as if it had been planned.
worst_time_note <- function(x) {
  if (isTRUE(attr(test_of(x), "drawing")$is_at_worst_time)) {
    paste(
      "These estimates and intervals are at each cause's worst time, which the",
      "data picked, so they overstate a difference. For figures to quote, see",
      "as.data.frame(x, type = \"table\")."
    )
  }
}

mention_worst_time <- function(x) {
  for (note in worst_time_note(x)) {
    message(paste(strwrap(note), collapse = "\n"))
  }
}

tidy_result <- function(x, ..., type = "summary", conf.level = NULL) { # nolint
  own_level(x, conf.level, "conf.level")
  if (identical(type, "summary")) {
    mention_worst_time(x)
    frame <- with_intervals(x)
  } else {
    frame <- as.data.frame(x, type = type)
  }
  broom_names <- c(
    cause = "term", lower = "conf.low", upper = "conf.high", pvalue = "p.value",
    adjusted_pvalue = "adj.p.value", late_over_early = "estimate",
    std_error = "std.error", at_risk = "n.risk"
  )
  is_renamed <- names(frame) %in% names(broom_names)
  names(frame)[is_renamed] <- broom_names[names(frame)[is_renamed]]
  frame
}

glance_result <- function(x, ...) {
  test <- test_of(x)
  subjects <- group_sizes(x)
  values <- c(
    unclass(x)[intersect(c(
      "similar", "departure_found", "agree", "pvalue", "margin", "power",
      "mc_error", "statistic", "method"
    ), names(x))],
    if (inherits(test, "crsimxval_test")) {
      list(second_opinion = test[["second_opinion"]]$verdict)
    },
    if (!is.null(x[["n"]])) list(n = list(x[["n"]])),
    if (!is.null(subjects)) list(nobs = sum(subjects)),
    list(warnings = toString(warning_codes(x)))
  )
  names(values)[names(values) == "pvalue"] <- "p.value"
  as_table(lapply(values, function(value) {
    if (is.list(value)) value else list(value)
  }))
}

group_sizes <- function(x) {
  if (!inherits(x, "crsimxval_pool")) {
    return(unlist(lapply(Filter(is.list, test_of(x)[["groups"]]), `[[`, "n")))
  }
  cells <- unique(do.call(c, lapply(x$comparisons, function(row) {
    Map(list, n = row$n, row$groups, list(row$stratum))
  })))
  unlist(lapply(cells, `[[`, "n"))
}

nobs.crsimxval_result <- function(object, ...) {
  sizes <- c(group_sizes(object), unlist(object[["n"]]))
  if (is.null(sizes)) {
    reject("This result does not count its subjects.")
  }
  sum(sizes)
}

warning_codes <- function(x) unique(vapply(x$warnings, `[[`, "", "code"))

contrast_note <- function(x) {
  drawing <- attr(test_of(x), "drawing")
  if (!is.null(drawing[["is_at_worst_time"]])) {
    what <- tolower(sub(",.*", "", drawing$contrast_title))
    whom <- setdiff(drawing$condition, "")
    parts <- toString(c(what, drawing$direction, whom))
    paste0("The estimate is the ", parts, ".")
  }
}

summary.crsimxval_result <- function(object, ...) {
  structure(
    list(
      overall = glance_result(object), table = as.data.frame(object),
      warnings = object$warnings, time_unit = object[["time_unit"]],
      groups = vapply(object[["groups"]], function(group) group[[1]], ""),
      note = c(contrast_note(object), worst_time_note(object)),
      least_pvalue = 1 / c(object$settings[["n_resamples"]], 1e4)[1]
    ),
    class = "summary.crsimxval_result"
  )
}

print.summary.crsimxval_result <- function(x, digits = 3, ...) {
  show <- function(frame) {
    is_pvalue <- grepl("p[.]?value$", names(frame))
    frame[is_pvalue] <- lapply(frame[is_pvalue], function(column) {
      vapply(column, format.pval, "", digits = digits, eps = x$least_pvalue)
    })
    print(frame, digits = digits, row.names = FALSE)
  }
  show(x$overall[names(x$overall) != "warnings"])
  cat("\n")
  show(x$table)
  notes <- c(
    if (length(x$groups) == 2) {
      paste0("Group 1 is ", x$groups[1], ", and group 2 is ", x$groups[2], ".")
    },
    sprintf("Times are in %s.", x[["time_unit"]]), x[["note"]],
    vapply(x$warnings, function(notice) {
      paste0("Warning (", notice$code, "): ", notice$message)
    }, "")
  )
  writeLines(strwrap(c(rbind(character(length(notes)), notes))))
  invisible(x)
}

# The limits are not Wald's, so no other level can be had from them.
own_level <- function(x, level, name) {
  tails <- if (inherits(x, "crsimxval_check")) 1 else 2
  own <- 1 - tails * x$settings$alpha
  if (!is.null(level) && !isTRUE(all.equal(level, own))) {
    scalar(level, name, is.numeric, "one number")
    reject(
      "These intervals have the level ", own, ". For ", level, ", run the ",
      "analysis again with alpha = ", (1 - level) / tails, "."
    )
  }
  own
}

coef.crsimxval_result <- function(object, ...) {
  frame <- with_intervals(object)
  estimates <- c(frame[["estimate"]], frame[["late_over_early"]])
  if (is.null(estimates)) {
    reject("This result has no estimates. See as.data.frame().")
  }
  mention_worst_time(object)
  stats::setNames(estimates, row_labels(frame))
}

confint.crsimxval_result <- function(object, parm, level = NULL, ...) {
  frame <- with_intervals(object)
  if (is.null(frame[["lower"]])) {
    reject("This result has no confidence intervals. See as.data.frame().")
  }
  own <- own_level(object, level, "level")
  mention_worst_time(object)
  limits <- cbind(frame$lower, frame$upper)
  # The engine leaves out the end of a ratio's interval that has no bound.
  limits[!is.na(frame$lower) & is.na(frame$upper), 2] <- Inf
  percents <- format(100 * (1 + c(-own, own)) / 2, trim = TRUE, digits = 3)
  dimnames(limits) <- list(row_labels(frame), paste(percents, "%"))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

row_labels <- function(frame) {
  labels <- frame$cause
  if (!is.null(frame[["start"]])) {
    labels <- sprintf("%s (%g to %g)", labels, frame$start, frame$end)
  }
  if (is.null(frame[["group"]])) labels else paste0(frame$group, ": ", labels)
}
