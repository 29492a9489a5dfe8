# Reads `Surv(...) ~ group` as terms, each named by the keyword of the engine's
# `load` that it answers.
#
# survival::Surv is never run: it turns the codes 0/1/2 into NA/0/1, reads 1/2
# as censored/event and takes any factor's first level for censoring.

# Without `needs_group`, `~ 1` stands for one group.
formula_terms <- function(formula, needs_group) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    reject("`formula` must look like Surv(time, status) ~ group.")
  }
  parts <- summands(formula[[3]])
  is_cluster <- vapply(parts, is_special, NA, "cluster")
  if (sum(lengths(parts[is_cluster]) - 1) > 1) {
    reject("`formula` can have one variable in cluster(). Give the widest.")
  }
  c(
    response_terms(formula[[2]]),
    group = group_term(parts[!is_cluster], needs_group),
    cluster = if (any(is_cluster)) parts[is_cluster][[1]][[2]]
  )
}

summands <- function(term) {
  if (is_call_of(term, "+") && length(term) == 3) {
    c(summands(term[[2]]), term[[3]])
  } else {
    list(term)
  }
}

is_special <- function(term, name) {
  is_call_of(term, c(name, paste0("survival::", name))) && length(term) > 1
}

group_term <- function(parts, needs_group) {
  if (!needs_group && identical(parts, list(1))) {
    return(NULL)
  }
  rule <- "The right side of `formula` must be one grouping variable."
  if (length(parts) > 1) {
    reject(rule, " ", advice_on_further_terms(parts))
  }
  group <- c(parts, 1)[[1]]
  joined <- is_call_of(group, c("+", "-", "*", ":", "/", "|", "^"))
  if (joined || is.numeric(group) || identical(group, quote(.))) {
    reject(rule)
  }
  group
}

advice_on_further_terms <- function(parts) {
  by <- Find(function(part) is_special(part, "strata"), parts)
  if (is.null(by)) {
    others <- paste(vapply(parts[-1], as_code, "", "x"), collapse = " + ")
    return(paste0("To allow for case mix, give `adjust = ~ ", others, "`."))
  }
  by[[1]] <- quote(interaction)
  paste0(
    "To compare the groups within each stratum, use pool_groups() with `by = ",
    as_code(if (length(by) == 2) by[[2]] else by, "x"), "`."
  )
}

is_call_of <- function(term, functions) {
  is.call(term) && deparse1(term[[1]]) %in% functions
}

response_terms <- function(response) {
  if (!is_call_of(response, c("Surv", "survival::Surv"))) {
    return(list(response = response))
  }
  signature <- function(time, time2, event, type, origin, cause, ...) NULL
  given <- as.list(match.call(signature, response))[-1]
  type <- given[["type"]]
  known_type <- is.null(type) ||
    (is.character(type) && type %in% c("right", "counting", "mstate"))
  terms <- given[names(given) %in% c("time", "time2", "event")]
  known <- all(names(given) %in% names(formals(signature)))
  if (!known_type || !known || length(terms) < 2) {
    reject(
      "Only Surv(time, status) and Surv(entry, exit, status) are supported, ",
      "with `origin` and `cause` as in ?similarity_test."
    )
  }
  names(terms) <- c(if (length(terms) == 3) "entry", "time", "status")
  c(terms, start = given[["origin"]], cause_column = given[["cause"]])
}

# The term's columns by title: one, or those that cbind() lists.
term_columns <- function(term, keyword, data, enclosure) {
  is_list <- keyword %in% c("time", "status") && is_call_of(term, "cbind")
  parts <- if (is_list) as.list(term)[-1] else list(term)
  titles <- vapply(parts, written_as, "", keyword)
  titles[nzchar(names(parts))] <- names(parts)[nzchar(names(parts))]
  columns <- Map(function(part, title) {
    column <- as_difftime(rejecting(eval(part, data, enclosure)))
    if (inherits(column, "POSIXlt")) {
      column <- as.POSIXct(column)
    }
    is_surv <- keyword == "response" && NROW(column) == nrow(data)
    if (!is_surv && (!is.atomic(column) || length(column) != nrow(data))) {
      reject(
        "`", title, "` must give one value for each row of `data`, whose ",
        "columns are: ", toString(names(data), 500), "."
      )
    }
    column
  }, parts, titles)
  stats::setNames(columns, titles)
}

rejecting <- function(code, prefix = NULL) {
  tryCatch(code, error = function(error) {
    reject(prefix, conditionMessage(error))
  })
}

# do.call() hands over values, which are too long to stand as their own names.
written_as <- function(term, otherwise) {
  if (is.language(term)) enc2utf8(deparse1(term)) else otherwise
}

# The parts of a ready-made Surv object. Only a multi-state one has kept all its
# statuses; the first of its levels means censored.
surv_columns <- function(surv, title) {
  if (!inherits(surv, "Surv") || is.null(attr(surv, "states"))) {
    reject(
      "Write Surv(time, status) or Surv(entry, exit, status) in the formula ",
      "itself. A ready-made Surv object has had its statuses recoded, so it ",
      "serves only if it was made from a factor whose first level is censoring."
    )
  }
  states <- attr(surv, "states")
  first <- setdiff(attr(surv, "inputAttributes")$event$levels, states)
  labels <- c(c(first, "(censored)")[1], states)
  parts <- asplit(unclass(surv), 2)
  parts$status <- factor(labels[parts$status + 1], labels)
  titles <- sprintf("%s[, \"%s\"]", title, names(parts))
  names(parts) <- c(if (length(parts) == 3) "entry", "time", "status")
  Map(function(part, title) stats::setNames(list(part), title), parts, titles)
}
