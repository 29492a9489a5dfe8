# Finds the Python engine and calls it, through reticulate.

engine_available <- function() {
  !inherits(try(import_engine(), silent = TRUE), "try-error")
}

need_reticulate <- function() {
  if (!requireNamespace("reticulate", quietly = TRUE)) {
    reject("reticulate is missing. Run: install.packages(\"reticulate\")")
  }
}

import_engine <- function() {
  need_reticulate()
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

# `crsim-xval install-r` and install_engine() each leave the path of their
# Python. The later of them counts.
recorded_python <- function() {
  files <- c(system.file("python-path", package = "crsimxval"), own_record())
  files <- files[order(file.mtime(files), decreasing = TRUE, na.last = NA)]
  paths <- as.character(unlist(lapply(files, readLines)))
  utils::head(paths[file.exists(paths)], 1)
}

# Evaluates `code` with these environment variables, and then restores them.
with_variables <- function(values, code) {
  set <- function(x) if (length(x) > 0) do.call(Sys.setenv, as.list(x))
  before <- Sys.getenv()
  on.exit({
    Sys.unsetenv(as.character(setdiff(names(values), names(before))))
    set(unclass(before)[intersect(names(values), names(before))])
  })
  set(values)
  code
}

# Whether the user has asked reticulate, 1.41 or later, to make an environment.
has_requirements <- function() {
  if (!"py_require" %in% getNamespaceExports("reticulate")) {
    return(FALSE)
  }
  requests <- getExportedValue("reticulate", "py_require")()$history
  any(vapply(requests, function(x) isFALSE(x$env_is_package), NA))
}

start_python <- function() {
  if (reticulate::py_available()) {
    return(invisible())
  }
  # Every choice of the user's outranks the fallback, bar py_require(). With no
  # choice at all reticulate would download a Python, which has no engine.
  settings <- if (!has_requirements()) {
    c(
      RETICULATE_PYTHON_FALLBACK = recorded_python(),
      RETICULATE_MINICONDA_ENABLED = "FALSE", RETICULATE_USE_MANAGED_VENV = "no"
    )
  }
  is_free <- function(name) !nzchar(Sys.getenv(name))
  tryCatch(
    with_variables(
      settings[Filter(is_free, names(settings))], reticulate::py_config()
    ),
    error = function(error) {
      reject(
        "Python could not be started (", trimws(conditionMessage(error)), "). ",
        how_to_mend()
      )
    }
  )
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

begin_with <- function(python) {
  sprintf(
    ", and begin with:\n  Sys.setenv(RETICULATE_PYTHON = %s)", deparse1(python)
  )
}

how_to_mend <- function(python = NULL) {
  source <- tryCatch(own_source(), crsimxval_error = function(error) NULL)
  blank <- "\"<the folder or git URL of crsim-xval>\""
  if (!is.null(python) && isTRUE(reticulate::py_config()[["ephemeral"]])) {
    return(paste0(
      "Restart R, and add to your requirements:\n  reticulate::py_require(",
      if (is.null(source)) blank else deparse1(source), ")"
    ))
  }
  install <- function(...) {
    arguments <- toString(c(if (is.null(source)) blank, ...))
    paste0("\n  crsimxval::install_engine(", arguments, ")")
  }
  chosen <- Sys.getenv("RETICULATE_PYTHON")
  recorded <- setdiff(recorded_python(), c(python, chosen))
  folder <- dirname(dirname(c(python, "")[1]))
  is_theirs <- file.exists(file.path(folder, "pyvenv.cfg")) &&
    !identical(python, python_in(own_environment()))
  paste0(
    if (length(recorded) > 0 && (nzchar(chosen) || !is.null(python))) {
      paste0("For the Python that has it, restart R", begin_with(recorded))
    } else {
      paste0("To install it in an environment of its own, run:", install())
    },
    if (is_theirs) {
      paste0(
        "\nOr to add it to the environment in use, run:",
        install(paste("envname =", deparse1(folder)))
      )
    }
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
  # The engine sets R_LIBS, and can restore only the value that it began with.
  reply <- with_variables(
    c(R_LIBS = ""),
    engine$run(name, as_dict(options), data, as.list(.libPaths()), draw_seed)
  )
  if (!is.null(reply[["error"]])) {
    reject(reply$error)
  }
  as_result(reply)
}

# From R's stream, so that set.seed() repeats a result.
draw_seed <- function() sample.int(.Machine$integer.max, 1)

# reticulate passes names through the native encoding, which may not hold them.
as_dict <- function(x, deep = TRUE) {
  if (!is.list(x) || is.null(names(x))) {
    return(x)
  }
  values <- if (deep) lapply(x, as_dict) else x
  python <- reticulate::import_builtins(convert = FALSE)
  python$dict(Map(list, names(x), values, USE.NAMES = FALSE))
}
