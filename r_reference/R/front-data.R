# Prepares a data frame for the engine's `load`, which does all the reading. It
# gets every row, so that messages number them as the user does, and the unused
# columns too, so that its guards can tell what a row stands for.

read_input <- function(given, caller, call, needs_group = TRUE) {
  formula <- given$values[["formula"]]
  data <- given$values[["data"]]
  if (!is.data.frame(data)) {
    reject("`data` must be a data frame.")
  }
  terms <- formula_terms(formula, needs_group)
  if (!is.null(terms[["cluster"]]) && !is.null(given$terms[["cluster"]])) {
    reject("Give either `cluster` or cluster() in `formula`; not both.")
  }
  # Surv(0, time, status) states that no column is the start of an interval.
  from_zero <- identical(terms[["entry"]], 0)
  terms <- terms[!(from_zero & names(terms) == "entry")]
  extras <- lapply(given$terms, as_term, data)
  # A term that came through another function's dots was not written in
  # `caller`. It is sought where the formula was, as survival does.
  homes <- lapply(given$terms, function(term) {
    is_direct <- any(vapply(as.list(call), identical, NA, term))
    if (is_direct) caller else environment(formula)
  })
  roles <- c(
    Map(
      term_columns, terms, names(terms), list(data), list(environment(formula))
    ),
    without_null(Map(
      extra_column, extras, names(extras), list(data), homes, list(given$data)
    ))
  )
  stated <- given$values[intersect(reading_arguments, names(given$values))]
  stated <- with_na_action(stated)
  reading <- as_options(stated[names(stated) != "adjust"])
  if (!is.null(roles[["response"]])) {
    roles <- c(roles, surv_columns(roles$response[[1]], names(roles$response)))
    roles$response <- NULL
    reading <- with_first_level_censored(reading, roles$status[[1]])
  }
  used <- used_variables(c(terms, extras, stated["adjust"]), roles$status)
  roles <- name_shape(roles, is_call_of(terms[["status"]], "cbind"))
  unit <- time_unit(roles)
  roles <- plain_roles(roles, unit)
  if (!is.null(stated[["adjust"]])) {
    roles$adjust <- covariate_columns(stated$adjust, data)
  }
  # A factor's levels are mostly alphabetical, so they never settle a side.
  is_sided <- !all(unlist(given$values[["alternative"]]) %in% two_sided)
  if (is.null(reading[["compare"]]) && !is_sided) {
    reading$compare <- two_levels(roles$group[[1]], roles[["subset"]][[1]])
  }
  columns <- all_columns(roles, data, used)
  reading <- c(role_keywords(roles), reading, if (from_zero) c(entry = ""))
  list(
    columns = columns, unit = unit, reading = reading,
    code = list(
      as_written(given, extras, stated), lapply(terms, as_code, "x"),
      column_code(names(columns), data), reading
    )
  )
}

# The guards must still see the id that chose a subset, and the causes that
# `status == 1` has turned into censoring.
used_variables <- function(terms, status) {
  terms$subset <- NULL
  if (length(status) == 1 && length(unique(stats::na.omit(status[[1]]))) <= 2) {
    terms$status <- NULL
  }
  unlist(lapply(terms, all.vars))
}

# id = "patient" and id = ~patient both mean id = patient.
as_term <- function(term, data) {
  if (is_call_of(term, "~") && length(term) == 2) {
    return(term[[2]])
  }
  is_name <- is.character(term) && length(term) == 1 && term %in% names(data)
  if (is_name) as.name(term) else term
}

# `source` is the code that gives `data`.
extra_column <- function(term, name, data, caller, source) {
  value <- rejecting(eval(term, data, caller))
  if (is.null(value)) {
    return(NULL)
  }
  if (name == "subset") {
    term <- as_condition(term, value, source)
    value <- chosen_rows(value, data)
    if (!any(value, na.rm = TRUE)) {
      reject("`subset` keeps none of the rows.")
    }
  }
  column <- term_columns(value, name, data, caller)
  stats::setNames(column, written_as(term, name))
}

# Advice may add a condition to the subset, so rows must be written as one too.
as_condition <- function(term, value, source) {
  if (is.logical(value)) {
    return(term)
  }
  if (!is.language(source) || (!is.language(term) && length(term) > 1)) {
    return(quote(subset)) # values from do.call(), too long to write out
  }
  if (is.character(value)) {
    return(bquote(row.names(.(source)) %in% .(term)))
  }
  bquote(seq_len(nrow(.(source))) %in% seq_len(nrow(.(source)))[.(term)])
}

chosen_rows <- function(subset, data) {
  if (is.logical(subset)) {
    return(subset)
  }
  rows <- seq_len(nrow(data))
  chosen <- NA
  if (is.character(subset)) {
    chosen <- match(subset, row.names(data))
  } else if (is.numeric(subset)) {
    chosen <- tryCatch(rows[subset], error = function(error) NA)
  }
  if (anyNA(chosen) || anyDuplicated(chosen)) {
    reject(
      "`subset` must be TRUE or FALSE for each row of `data`, or the numbers ",
      "or names of rows, none of them twice."
    )
  }
  rows %in% chosen
}

with_na_action <- function(stated) {
  action <- stated[["na.action"]]
  if (is.null(action)) {
    return(stated)
  }
  drops <- c(
    na.omit = TRUE, na.exclude = TRUE, na.fail = FALSE, na.pass = FALSE
  )
  is_it <- vapply(names(drops), function(name) {
    identical(action, name) ||
      identical(action, getExportedValue("stats", name))
  }, NA)
  if (!any(is_it)) {
    reject("`na.action` must be na.omit, na.exclude or na.fail.")
  }
  if (isTRUE(stated[["drop_missing"]]) && !drops[is_it]) {
    reject("`na.action` and `drop_missing` disagree. Give one of them.")
  }
  stated$na.action <- NULL
  stated$drop_missing <- unname(drops[is_it])
  stated
}

with_first_level_censored <- function(reading, status) {
  if (levels(status)[1] %in% status) {
    first <- label_list(levels(status)[1], "censored", TRUE)
    reading$censored <- union(first, reading[["censored"]])
  } else if (is.null(reading[["censored"]])) {
    reading$uncensored <- TRUE
  }
  reading
}

is_date <- function(x) inherits(x, c("Date", "POSIXt"))

# Gives the times and statuses the keywords that suit their shape.
name_shape <- function(roles, is_by_cause) {
  keywords <- c(time = "time", status = "status")
  if (is_by_cause) {
    has_dates <- any(vapply(roles$status, is_date, NA))
    keywords[["status"]] <- if (has_dates) "event_dates" else "events"
  }
  if (length(roles$time) > 1) {
    keywords[["time"]] <- "event_times"
  } else if (!is.null(roles[["start"]])) {
    keywords[["time"]] <- "end"
  }
  names(roles)[match(names(keywords), names(roles))] <- keywords
  roles
}

time_unit <- function(roles) {
  exit <- c(roles[["time"]], roles[["event_times"]])[[1]]
  if (!is.null(roles[["start"]])) {
    "days"
  } else if (inherits(exit, "difftime")) {
    units(exit)
  }
}

plain_roles <- function(roles, unit) {
  dated <- if ("end" %in% names(roles)) c("start", "end", "entry")
  dated <- c(dated, "event_dates")
  Map(function(columns, keyword) {
    Map(plain_column, columns, names(columns), keyword, list(unit), list(dated))
  }, roles, names(roles))
}

plain_column <- function(x, title, keyword, unit, dated) {
  if (keyword %in% dated) {
    if (!is_date(x) && !all(is.na(x))) {
      reject("`", title, "` must be dates. Convert it with as.Date().")
    }
    x
  } else if (keyword %in% c("entry", "time", "event_times")) {
    x <- as_time(x, unit, title)
    if (!is.numeric(x) && !is.character(x)) {
      reject(
        "`", title, "` must be numbers or a difftime, not ", class(x)[1], ". ",
        "For dates, write Surv(end, status, origin = start)."
      )
    }
    x
  } else if (is.logical(x) && keyword == "status") {
    as.integer(x)
  } else if (is.logical(x) && keyword %in% c("group", "by", "subset")) {
    factor(as.logical(x), c(FALSE, TRUE))
  } else {
    x
  }
}

# A factor's order is that of the groups.
two_levels <- function(group, subset) {
  if (!is.factor(group)) {
    return(NULL)
  }
  kept <- if (is.null(subset)) TRUE else which(subset == "TRUE")
  present <- levels(group)[tabulate(unclass(group)[kept], nlevels(group)) > 0]
  present <- present[!is.na(present) & nzchar(trimws(present))]
  if (length(present) == 2) label_list(present, "compare", FALSE)
}

role_keywords <- function(roles) {
  keywords <- lapply(roles, names)
  is_list <- names(roles) %in%
    c("events", "event_times", "event_dates", "adjust")
  keywords[is_list] <- lapply(keywords[is_list], as.list)
  if (!is.null(roles[["subset"]])) {
    keywords$where <- stats::setNames(list(list("TRUE")), keywords$subset)
    keywords$subset <- NULL
  }
  keywords
}

all_columns <- function(roles, data, used) {
  columns <- do.call(c, unname(roles))
  is_repeat <- duplicated(names(columns))
  firsts <- columns[match(names(columns), names(columns))]
  if (!identical(columns[is_repeat], firsts[is_repeat])) {
    reject("`", names(columns)[is_repeat][1], "` names two different columns.")
  }
  others <- as.list(data)[!names(data) %in% c(used, names(columns))]
  free <- c("entry", setdiff("group", names(roles)))
  names(others) <- unclaimed(names(others), free)
  is_plain <- function(x) is.atomic(x) && NCOL(x) == 1 && length(dim(x)) < 3
  c(columns[!is_repeat], Filter(is_plain, lapply(others, as_difftime)))
}

# The engine would give columns of these names their roles, unasked.
unclaimed <- function(titles, roles = "entry") {
  pattern <- sprintf("^([ _.]*(%s)[ _.]*)$", paste(roles, collapse = "|"))
  sub(pattern, "(\\1)", titles, ignore.case = TRUE)
}

as_code <- function(x, otherwise) {
  enc2utf8(if (is.language(x)) deparse1(x, backtick = TRUE) else otherwise)
}

# The arguments that read these data again, as text for the remedies to show.
as_written <- function(given, extras, stated) {
  stated <- Filter(function(value) !isFALSE(value), stated)
  c(
    formula = as_code(given$values$formula), data = as_code(given$data, "data"),
    Map(as_code, extras, names(extras)),
    lapply(lapply(stated, deparse1), enc2utf8)
  )
}

# How advice writes each column. A title that `data` lacks is code already.
column_code <- function(titles, data) {
  titles <- titles[nzchar(titles) & !is.na(titles)]
  sapply(titles, function(title) {
    as_code(if (title %in% names(data)) as.name(title), title)
  }, simplify = FALSE)
}

# A vector as bytes, since reticulate mangles NA, difftime and NumPy 2 arrays,
# and takes its time over long lists.
pack <- function(x) {
  kept <- c("class", "levels", "tzone", "units")
  if (inherits(x, c("haven_labelled", "labelled"))) {
    kept <- c(kept, "labels", "na_values", "na_range")
  }
  attached <- attributes(x)[intersect(kept, names(attributes(x)))]
  packed <- list(attributes = lapply(attached, pack))
  if (!is.null(attached$labels)) {
    packed$attributes$labels$attributes$names <- pack(names(attached$labels))
  }
  attributes(x) <- NULL
  if (!is.numeric(x) && !is.logical(x)) {
    texts <- unique(x[!is.na(x)])
    packed$texts <- writeBin(
      enc2utf8(as.character(texts)), raw(), useBytes = TRUE
    )
    x <- match(x, texts)
  }
  c(packed, list(
    is_logical = is.logical(x), numbers = writeBin(as.double(x), raw())
  ))
}
