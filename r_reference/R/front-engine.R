# Finds the Python engine and calls it, through reticulate.

engine_available <- function() {
  !inherits(try(import_engine(), silent = TRUE), "try-error")
}

import_engine <- function() {
  if (!requireNamespace("reticulate", quietly = TRUE)) {
    reject("reticulate is missing. Run: install.packages(\"reticulate\")")
  }
  start_python()
  python <- reticulate::py_config()$python
  package <- tryCatch(
    reticulate::import("crsim_xval"),
    error = function(error) {
      reject(
        "The Python in use, ", python, ", cannot load crsim-xval (",
        trimws(conditionMessage(error)), "). ", how_to_mend(python)
      )
    }
  )
  check_versions(package$`__version__`, python)
  reticulate::import("crsim_xval.from_r.calls")
}

# `crsim-xval install-r` leaves the path of its Python in this package.
recorded_python <- function() {
  file <- system.file("python-path", package = "crsimxval")
  Filter(file.exists, if (nzchar(file)) readLines(file) else character(0))
}

start_python <- function() {
  if (reticulate::py_available()) {
    return(invisible())
  }
  # reticulate would otherwise download a Python, which has no engine.
  settings <- c(
    RETICULATE_PYTHON = recorded_python(),
    RETICULATE_MINICONDA_ENABLED = "FALSE", RETICULATE_USE_MANAGED_VENV = "no"
  )
  settings <- settings[!nzchar(Sys.getenv(names(settings)))]
  on.exit(Sys.unsetenv(names(settings)))
  for (name in names(settings)) {
    do.call(Sys.setenv, as.list(settings[name]))
  }
  tryCatch(reticulate::py_config(), error = function(error) {
    reject(
      "Python could not be started (", trimws(conditionMessage(error)), "). ",
      how_to_mend()
    )
  })
}

check_versions <- function(theirs, python) {
  ours <- unname(getNamespaceVersion("crsimxval"))
  if (identical(theirs, ours)) {
    return(invisible())
  }
  is_newer <- isTRUE(numeric_version(theirs, strict = FALSE) > ours)
  reject(
    "crsimxval is version ", ours, ", but crsim-xval in ", python, " is ",
    theirs, ". ",
    if (is_newer) {
      paste(
        "Run this in a shell, and restart R:\n ", shQuote(python),
        "-m crsim_xval install-r"
      )
    } else {
      how_to_mend(python)
    }
  )
}

# The package is on no index, so pip must be given its folder, never its name.
how_to_mend <- function(python = NULL) {
  chosen <- Sys.getenv("RETICULATE_PYTHON")
  recorded <- setdiff(recorded_python(), c(python, chosen))
  if (length(recorded) > 0 && (nzchar(chosen) || !is.null(python))) {
    return(paste0(
      "Restart R, and begin with:\n  Sys.setenv(RETICULATE_PYTHON = ",
      deparse1(recorded), ")"
    ))
  }
  is_windows <- .Platform$OS.type == "windows"
  own <- if (is_windows) ".venv\\Scripts\\python" else ".venv/bin/python"
  paste0(
    "With Python 3.11 or later, run this in the folder of crsim-xval's ",
    "source:\n  ", if (is_windows) "py" else "python3", " -m venv .venv && ",
    own, " -m pip install . && ", own, " -m crsim_xval install-r\n",
    "Then restart R", if (nzchar(chosen)) " without RETICULATE_PYTHON", "."
  )
}

# `input` is from read_input(), for the functions that take data.
ask_engine <- function(name, options, input = NULL) {
  engine <- import_engine()
  data <- if (!is.null(input)) {
    as_dict(list(
      names = pack(names(input$columns)),
      columns = lapply(unname(input$columns), pack),
      reading = as_dict(input$reading), code = lapply(input$code, as_dict)
    ), deep = FALSE)
  }
  reply <- engine$run(name, as_dict(options), data, as.list(.libPaths()))
  if (!is.null(reply[["error"]])) {
    reject(reply$error)
  }
  as_result(reply)
}

# reticulate passes names through the native encoding, which may not hold them.
as_dict <- function(x, deep = TRUE) {
  if (!is.list(x) || is.null(names(x))) {
    return(x)
  }
  values <- if (deep) lapply(x, as_dict) else x
  python <- reticulate::import_builtins(convert = FALSE)
  python$dict(Map(list, names(x), values, USE.NAMES = FALSE))
}
