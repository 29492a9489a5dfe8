# Turns R's arguments into scalars and plain lists, which reticulate keeps
# intact. Only their types are checked here: the engine judges their values.

column_arguments <- c("subset", "weights", "id", "frequency", "by", "cluster")
reading_arguments <- c(
  "censored", "uncensored", "compare", "missing", "drop_missing", "rounded",
  "na.action", "adjust", "cause_names", "group_names", "time_unit", "copies"
)
two_sided <- c("two-sided", "two.sided") # the second is t.test()'s spelling

# Arguments of other packages, and what stands for them here.
level_hint <- paste(
  "Give `alpha`. The intervals of a test have confidence 1 - 2 * alpha, so",
  "`alpha = 0.025` gives 95% intervals."
)
hints <- c(
  conf.level = level_hint, conf.int = level_hint, level = level_hint,
  strata = "To compare within strata, use pool_groups() with `by`."
)

# A function's arguments: the `terms` to evaluate in the data, and the `values`
# of the others. Those that are NULL are left out.
arguments_in <- function(frame) {
  formal <- ls(frame)
  written <- lapply(formal, function(name) {
    eval(call("substitute", as.name(name)), frame)
  })
  absent <- formal[vapply(written, identical, NA, substitute())]
  if (length(absent) > 0) {
    reject("`", absent[1], "` is missing, with no default.")
  }
  names(written) <- formal
  if (exists("...", frame, inherits = FALSE)) {
    written <- c(written, eval(quote(substitute(...())), frame))
  }
  if (!all(nzchar(names(written))) || anyDuplicated(names(written))) {
    reject("Give each further argument once, and by name.")
  }
  for (name in intersect(names(written), names(hints))) {
    reject("There is no argument `", name, "`. ", hints[[name]])
  }
  # The engine must know whether these two were chosen, or are just defaults.
  is_default <- vapply(names(written), function(name) {
    name %in% intersect(formal, c("scale", "model")) &&
      eval(call("missing", as.name(name)), frame)
  }, NA)
  is_term <- names(written) %in% column_arguments
  values <- lapply(which(!is_term), function(at) {
    if (at > length(formal)) {
      return(eval(call("...elt", at - length(formal)), frame))
    }
    frame[[formal[at]]]
  })
  names(values) <- names(written)[!is_term]
  values[names(which(is_default))] <- NULL
  # data |> similarity_test(formula, ...) puts the data first.
  is_piped <- is.data.frame(values[["formula"]]) &&
    inherits(values[["data"]], "formula")
  if (is_piped) {
    values[c("formula", "data")] <- values[c("data", "formula")]
  }
  list(
    values = without_null(values), terms = without_null(written[is_term]),
    data = written[[if (is_piped) "formula" else "data"]], is_piped = is_piped
  )
}

without_null <- function(x) Filter(Negate(is.null), x)

# `unit` is that of the data's times, if they have one.
as_options <- function(values, unit = NULL) {
  options <- Map(as_option, values, names(values), list(unit))
  names(options)[names(options) == "seed"] <- "rng"
  options
}

as_option <- function(x, name, unit) {
  switch(name,
    check = , curve = , drop_missing = , uncensored = , xval =
      scalar(x, name, is.logical, "TRUE or FALSE"),
    censoring = , combine = , method = , rounded = , scale = , scheduler = ,
    time_unit = , copies = scalar(x, name, is.character, "one string"),
    path = path.expand(scalar(x, name, is.character, "one file's name")),
    allocation = , alpha = , any_event = , power =
      scalar(x, name, is.numeric, "one number"),
    jobs = , n_resamples = , n_simulations = , seed =
      as.integer(scalar(x, name, is_whole, "a whole number below 2^31")),
    causes = , censored = , missing = label_list(x, name, TRUE),
    compare = label_list(x, name, FALSE),
    reference = , target =
      scalar(label_list(x, name, FALSE), name, is.list, "one name")[[1]],
    cause_names = , group_names = new_names(x, name),
    accrual = , follow_up = , horizon = , landmark =
      scalar(as_time(x, unit, name), name, is.numeric, "one time"),
    at = , breaks = , window = number_list(as_time(x, unit, name), name),
    censoring_rate = , n = , shape = if (length(x) == 1) {
      number_list(x, name)[[1]]
    } else {
      number_list(x, name)
    },
    intensities = , risks = group_rows(x, name),
    margin = by_cause(x, name, is.numeric, "a number"),
    model = by_cause(x, name, is.character, "a model's name"),
    alternative = by_cause(
      replace(x, x %in% two_sided, two_sided[1]), name, is.character,
      "\"two.sided\", \"less\" or \"greater\""
    ),
    reject("There is no argument `", name, "`. See ?similarity_test.")
  )
}

scalar <- function(x, name, is_valid, expected) {
  x <- without_integer64(x)
  if (length(x) != 1 || !is_valid(x) || anyNA(x)) {
    reject("`", name, "` must be ", expected, ".")
  }
  as.vector(x)
}

is_whole <- function(x) is.numeric(x) && isTRUE(x == round(x) && abs(x) < 2^31)

# as.vector() would leave its bits, read as a tiny double.
without_integer64 <- function(x) {
  if (inherits(x, "integer64")) as.double(x) else x
}

number_list <- function(x, name) {
  x <- without_integer64(x)
  if (!is.numeric(x) || length(x) == 0 || anyNA(x)) {
    reject("`", name, "` must be numbers, none of them NA.")
  }
  as.list(as.vector(x))
}

# As a status, FALSE and TRUE are 0 and 1.
label_list <- function(x, name, is_status) {
  if (!is.atomic(x) || length(x) == 0 || anyNA(x)) {
    reject("`", name, "` must be labels, none of them NA.")
  }
  is_number <- (is.numeric(x) && !inherits(x, "integer64")) ||
    (is.logical(x) && is_status)
  text <- if (is_number) sprintf("%.15g", x + 0) else as.character(x)
  as.list(enc2utf8(text))
}

new_names <- function(x, name) {
  x <- if (is.list(x) && all(lengths(x) == 1)) unlist(x) else x
  old <- setdiff(names(x), c("", NA))
  if (!is.character(x) || length(old) != length(x)) {
    reject(
      "`", name, "` must be the new names, each named by an old one, as in ",
      "c(\"1\" = \"first\", \"2\" = \"second\")."
    )
  }
  stats::setNames(label_list(x, name, FALSE), enc2utf8(old))
}

group_rows <- function(x, name) {
  if (is.matrix(x) || is.data.frame(x)) {
    x <- asplit(as.matrix(x), 1)
  }
  if (!is.list(x) || length(x) != 2) {
    reject(
      "`", name, "` must have a row for each of the two groups and a column ",
      "for each cause, as in rbind(c(0.3, 0.1), c(0.3, 0.1))."
    )
  }
  lapply(unname(x), number_list, name)
}

# Several values need names: R's order of the causes may not be the engine's.
by_cause <- function(x, name, is_valid, expected) {
  x <- if (is.list(x) && all(lengths(x) == 1)) unlist(x) else x
  labels <- names(x)
  named <- length(x) > 0 && length(unique(setdiff(labels, c("", NA)))) ==
    length(x)
  single <- length(x) == 1 && is.null(labels)
  if (!is_valid(x) || anyNA(x) || !(named || single)) {
    reject(
      "`", name, "` must be ", expected, ", or one for each cause with the ",
      "causes as names."
    )
  }
  if (single) x else stats::setNames(as.list(x), enc2utf8(labels))
}

# lubridate's spans hold seconds, and a period its larger units apart from them.
as_difftime <- function(x) {
  # inherits() would attach lubridate, if it is not loaded.
  if (!isS4(x) || !identical(attr(class(x), "package"), "lubridate")) {
    return(x)
  }
  slots <- attributes(x)
  attributes(x) <- NULL
  seconds <- asS4(x, FALSE)
  sizes <- c(
    minute = 60, hour = 3600, 86400 * c(day = 1, month = 30.4375, year = 365.25)
  )
  for (unit in intersect(names(sizes), names(slots))) {
    seconds <- seconds + slots[[unit]] * sizes[[unit]]
  }
  as.difftime(seconds / 86400, units = "days")
}

# Plain numbers in `unit`, the unit of the exit times if they are a difftime.
as_time <- function(x, unit, title) {
  x <- as_difftime(x)
  if (!inherits(x, "difftime")) {
    return(x)
  }
  if (is.null(unit)) {
    reject(
      "`", title, "` has a unit, but the exit times have none. Give plain ",
      "numbers."
    )
  }
  as.numeric(x, units = unit)
}
