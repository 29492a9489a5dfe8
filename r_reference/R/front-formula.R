# Reads `Surv(...) ~ group` into validated plain columns.
#
# survival::Surv is never run: it turns the codes 0/1/2 into NA/0/1, reads 1/2
# as censored/event and takes any factor's first level for censoring.

read_formula <- function(formula, data, drop_missing) {
  if (!is.data.frame(data)) {
    refuse("`data` must be a data frame.")
  }
  terms <- formula_terms(formula)
  columns <- lapply(terms, function(term) {
    column <- tryCatch(
      eval(term, data, environment(formula)),
      error = function(error) refuse(conditionMessage(error))
    )
    if (!is.atomic(column) || length(column) != nrow(data)) {
      refuse(
        "`", deparse1(term), "` must give one value for each row of `data`, ",
        "whose columns are: ", toString(names(data)), "."
      )
    }
    oldClass(column) <- setdiff(oldClass(column), "AsIs")
    column
  })
  titles <- vapply(terms, deparse1, "")
  unit <- if (inherits(columns$time, "difftime")) units(columns$time)
  group_levels <- levels(columns$group)
  for (role in intersect(c("entry", "time"), names(columns))) {
    columns[[role]] <- as_time(columns[[role]], unit, titles[[role]])
  }
  for (role in c("status", "group")) {
    columns[[role]] <- as_label(columns[[role]], titles[[role]], role)
  }
  check_rows(columns, titles, drop_missing)
  list(
    columns = columns, titles = titles, unit = unit,
    group_levels = intersect(group_levels, columns$group)
  )
}

formula_terms <- function(formula) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse("`formula` must look like Surv(time, status) ~ group.")
  }
  group <- formula[[3]]
  joined <- is.call(group) &&
    deparse1(group[[1]]) %in% c("+", "-", "*", ":", "/", "|", "^")
  if (joined || is.numeric(group) || identical(group, quote(.))) {
    refuse("The right side of `formula` must be one grouping variable.")
  }
  c(response_terms(formula[[2]]), group = group)
}

response_terms <- function(response) {
  is_surv <- is.call(response) &&
    deparse1(response[[1]]) %in% c("Surv", "survival::Surv")
  if (!is_surv) {
    refuse(
      "Write Surv(time, status) or Surv(entry, exit, status) in the formula ",
      "itself: a ready-made Surv object has already had its statuses recoded."
    )
  }
  signature <- function(time, time2, event, type, ...) NULL
  given <- as.list(match.call(signature, response))[-1]
  type <- given[["type"]]
  given[["type"]] <- NULL
  known_type <- is.null(type) ||
    (is.character(type) && type %in% c("right", "counting", "mstate"))
  known <- all(names(given) %in% c("time", "time2", "event"))
  if (!known_type || !known || length(given) < 2) {
    refuse(
      "Only Surv(time, status) and Surv(entry, exit, status) are supported."
    )
  }
  names(given) <- c(if (length(given) == 3) "entry", "time", "status")
  given
}

# Plain numbers in `unit`, the unit of the exit times if they are a difftime.
as_time <- function(x, unit, title) {
  if (inherits(x, "difftime") && !is.null(unit)) {
    return(as.numeric(x, units = unit))
  }
  if (!is.numeric(x) || is.object(x)) {
    refuse(
      "`", title, "` must be plain numbers, not ", class(x)[1], ". A difftime ",
      "is accepted when the exit times are one; subtract dates to get it."
    )
  }
  as.numeric(x)
}

# Labels travel as text, with NA for missing and blank ones.
as_label <- function(x, title, role = "status") {
  if (!is.atomic(x) || (is.object(x) && !is.factor(x))) {
    refuse(
      "`", title, "` must be a factor, text or plain numbers, not ",
      class(x)[1], "."
    )
  }
  if (is.logical(x) && role == "status") {
    x <- as.integer(x)
  }
  text <- if (is.numeric(x)) sprintf("%.15g", x + 0) else as.character(x)
  text <- enc2utf8(text)
  if (!all(validUTF8(text))) {
    refuse("`", title, "` is not valid text. Convert it with iconv().")
  }
  text[is.na(x) | !nzchar(trimws(text))] <- NA
  text
}

check_rows <- function(columns, titles, drop_missing) {
  complain <- function(wrong, role, fault, remedy = "") {
    rows <- which(wrong)
    if (length(rows) > 0) {
      refuse(
        "`", titles[[role]], "` is ", fault, " in row",
        if (length(rows) > 1) "s", " ",
        toString(rows[seq_len(min(length(rows), 10))]),
        if (length(rows) > 10) paste(" and", length(rows) - 10, "more"),
        ".", remedy
      )
    }
  }
  for (role in names(columns)) {
    column <- columns[[role]]
    if (!drop_missing) {
      remedy <- " Set drop_missing = TRUE to leave incomplete rows out."
      complain(is.na(column), role, "missing", remedy)
    }
    if (is.numeric(column)) {
      complain(is.infinite(column), role, "infinite")
      complain(column < 0, role, "negative")
    }
  }
  complain(columns$time < columns$entry, "time", "before the entry time")
}
