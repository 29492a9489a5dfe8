# The R end of both bridges. exchange.py describes the bytes, and process.py
# how they travel.

kinds <- c("null", "numbers", "text", "list", "named list")

read_integer <- function(input) {
  readBin(input, "integer", size = 4, endian = "little")
}

read_string <- function(input) {
  rawToChar(readBin(input, "raw", read_integer(input)))
}

read_value <- function(input) {
  kind <- kinds[read_integer(input) + 1]
  each <- seq_len(read_integer(input))
  switch(kind,
    null = NULL,
    numbers = readBin(input, "double", length(each), endian = "little"),
    text = vapply(each, function(i) read_string(input), ""),
    list = lapply(each, function(i) read_value(input)),
    do.call(c, lapply(each, function(i) {
      name <- read_string(input)
      structure(list(read_value(input)), names = name)
    }))
  )
}

write_integers <- function(x, output) {
  writeBin(as.integer(x), output, size = 4, endian = "little")
}

write_string <- function(x, output) {
  bytes <- charToRaw(enc2utf8(x))
  write_integers(length(bytes), output)
  writeBin(bytes, output)
}

kind_of <- function(x) {
  if (is.null(x)) {
    "null"
  } else if (is.numeric(x) || is.logical(x)) {
    "numbers"
  } else if (is.character(x)) {
    "text"
  } else if (!is.list(x)) {
    stop("An answer holds a ", class(x)[1], "; use lists, numbers and text.")
  } else if (is.null(names(x)) || anyDuplicated(names(x))) {
    "list"
  } else {
    "named list"
  }
}

write_value <- function(x, output) {
  # R stores a matrix by columns, and the protocol nests by rows.
  if (is.matrix(x)) {
    x <- lapply(seq_len(nrow(x)), function(row) unname(x[row, ]))
  }
  kind <- kind_of(x)
  write_integers(c(match(kind, kinds) - 1, length(x)), output)
  if (kind == "numbers") {
    # NA is a signalling NaN, which NumPy would warn about.
    x <- replace(as.double(x), is.na(x), NaN)
    return(writeBin(x, output, endian = "little"))
  }
  for (i in seq_along(x)) {
    if (kind == "named list") write_string(names(x)[i], output)
    if (kind == "text") {
      write_string(x[[i]], output)
    } else {
      write_value(x[[i]], output)
    }
  }
}

encode <- function(x) {
  output <- rawConnection(raw(0), "wb")
  on.exit(close(output))
  write_value(x, output)
  rawConnectionValue(output)
}

sourced <- new.env()

# Each script gets an environment of its own, kept while this R lives.
environment_of <- function(script) {
  if (is.null(sourced[[script$key]])) {
    # R has more to answer, and the user should hear why this code did not.
    stay <- function(...) stop("The code called quit().")
    outside <- if (script$isolated) baseenv() else globalenv()
    guard <- list2env(list(q = stay, quit = stay), parent = outside)
    home <- new.env(parent = guard)
    for (path in script$paths) {
      sys.source(path, home, chdir = TRUE, keep.source = FALSE)
    }
    sourced[[script$key]] <- home
  }
  sourced[[script$key]]
}

# The functions that a script defines, and the installed packages that it names.
describe <- function(script) {
  home <- environment_of(script)
  saved <- options(keep.parse.data = TRUE)
  on.exit(options(saved))
  code <- parse(script$paths, keep.source = TRUE)
  tokens <- utils::getParseData(code)
  used <- c(
    tokens$text[tokens$token == "SYMBOL_PACKAGE"],
    intersect(.packages(), gsub("[\"']", "", tokens$text))
  )
  versions <- list(R = as.character(getRversion()))
  for (name in unique(used)) {
    if (nzchar(system.file(package = name))) {
      about <- utils::packageDescription(name)
      if (!identical(about$Priority, "base")) versions[[name]] <- about$Version
    }
  }
  functions <- names(Filter(is.function, as.list(home)))
  list(functions = as.list(functions), versions = versions)
}

answer <- function(request) {
  setwd(request$folder)
  on.exit(setwd(tempdir()))
  if (is.null(request$name)) {
    return(describe(request$script))
  }
  found <- environment_of(request$script)[[request$name]]
  if (!is.function(found)) {
    return(found)
  }
  do.call(found, unname(as.list(request$arguments)))
}

say <- function(condition) {
  cat(trimws(conditionMessage(condition)), "\n", sep = "")
  tryInvokeRestart("muffleWarning")
  tryInvokeRestart("muffleMessage")
}

# do.call() puts the data themselves in a call, so only a named one is shown.
with_its_call <- function(error) {
  call <- conditionCall(error)
  place <- if (is.name(call[[1]])) {
    paste0(" (in ", deparse(call, nlines = 1), ")")
  }
  paste0(conditionMessage(error), place)
}

reply_to <- function(path) {
  input <- file(path, "rb")
  request <- read_value(input)
  close(input)
  unlink(path)
  tryCatch(
    withCallingHandlers(
      encode(list(value = answer(request))),
      warning = say, message = say
    ),
    error = function(error) encode(list(error = with_its_call(error)))
  )
}

# Says that R is ready, and waits: TRUE for a request, FALSE if Python has gone.
is_asked <- function() {
  while (sink.number() > 0) sink()
  cat("<crsim-xval: ready>\n")
  flush(stdout())
  input <- file("stdin")
  on.exit(close(input))
  length(readLines(input, 1)) > 0
}

# Ctrl-C reaches both processes, and it is for Python to say what it means.
serve <- function(folder) {
  on.exit(unlink(folder, recursive = TRUE))
  withCallingHandlers(
    while (is_asked()) {
      reply <- reply_to(file.path(folder, "request"))
      writeBin(reply, file.path(folder, "reply"))
    },
    interrupt = function(signal) tryInvokeRestart("resume")
  )
}
