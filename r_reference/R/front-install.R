# Installs the Python package for someone who starts in R.

install_engine <- function(source = NULL, envname = NULL, python = NULL) {
  need_reticulate()
  source <- if (is.null(source)) {
    own_source()
  } else {
    pip_source(scalar(source, "source", is.character, "one folder or git URL"))
  }
  folder <- if (is.null(envname)) own_environment() else envname
  folder <- path.expand(scalar(folder, "envname", is.character, "one folder"))
  if (!is.null(envname) && basename(folder) == folder) {
    folder <- file.path(reticulate::virtualenv_root(), folder)
  }
  engine <- python_in(folder)
  if (!file.exists(engine)) {
    make_environment(folder, base_python(python))
  }
  message("Installing crsim-xval in ", folder, ". This can take some minutes.")
  wheel <- matching_wheel(engine, source)
  pip(engine, "install", wheel)
  # pip would keep another build of the same version.
  pip(engine, "install", "--force-reinstall", "--no-deps", wheel)
  with_variables(
    c(
      RETICULATE_PYTHON = engine,
      R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep)
    ),
    run_program(
      "R could not start the engine", file.path(R.home("bin"), "Rscript"),
      "--vanilla", "-e", "invisible(crsimxval:::import_engine())"
    )
  )
  if (is.null(envname)) {
    writeLines(engine, own_record())
  }
  message("The engine is installed, and R has started it.", how_to_use(engine))
  invisible(engine)
}

own_environment <- function() {
  file.path(tools::R_user_dir("crsimxval"), "engine")
}

own_record <- function() file.path(own_environment(), "python-path")

python_in <- function(folder) {
  is_windows <- .Platform$OS.type == "windows"
  inside <- if (is_windows) "Scripts/python.exe" else "bin/python"
  file.path(normalizePath(folder, "/", mustWork = FALSE), inside)
}

how_to_use <- function(engine) {
  is_started <- reticulate::py_available()
  chosen <- if (is_started) {
    reticulate::py_config()$python
  } else {
    c(setdiff(Sys.getenv("RETICULATE_PYTHON"), ""), recorded_python())[1]
  }
  if (!identical(chosen, engine)) {
    paste0("\nTo use it, restart R", begin_with(engine))
  } else if (is_started) {
    " Restart R to use it."
  }
}

# remotes and pak record in DESCRIPTION where they found a package.
own_source <- function(about = utils::packageDescription("crsimxval")) {
  place <- if (!is.null(about[["RemoteUsername"]])) {
    host <- sub("^(https://)?(api[.])?([^/]+).*", "\\3", about$RemoteHost)
    paste("https:/", host, about$RemoteUsername, about$RemoteRepo, sep = "/")
  } else {
    c(about[["RemoteUrl"]], sub("^local::", "", about[["RemotePkgRef"]]))[1]
  }
  is_local <- identical(about[["RemoteType"]], "local")
  if (is.na(place) || (is_local && !dir.exists(place))) {
    reject(
      "This copy of crsimxval has no source at hand. Give the folder or git ",
      "URL of crsim-xval: install_engine(\"<source>\")"
    )
  }
  commit <- c(about[["RemoteSha"]], about[["RemoteRef"]], "HEAD")[1]
  pip_source(place, if (!is_local) commit)
}

# The package is on no index, so pip must get a place, and never a bare name.
pip_source <- function(place, commit = NULL) {
  if (file.exists(place)) {
    place <- normalizePath(place, "/")
    roots <- c(place, dirname(place)) # the R package is one level down
    roots <- roots[dir.exists(file.path(roots, "crsim_xval"))]
    if (!dir.exists(place)) {
      return(place)
    }
    if (is.null(commit) && length(roots) > 0) {
      return(roots[1])
    }
    place <- utils::URLencode(paste0("file:///", sub("^/", "", place)))
  }
  url <- sub("^([^/@]+@[^/:]+):", "ssh://\\1/", sub("^git[+]", "", place))
  if (!grepl("^[a-z]+://", url)) {
    reject("There is no folder ", place, ", and it is no git URL.")
  }
  paste(c(paste0("git+", url), commit), collapse = "@")
}

base_python <- function(python) {
  found <- if (is.null(python)) {
    Sys.which(c("python3", "python", paste0("python3.", 20:11), "py"))
  } else {
    path.expand(scalar(python, "python", is.character, "one path"))
  }
  is_recent <- function(path) {
    code <- shQuote("import sys; sys.exit(sys.version_info < (3, 11))")
    file.exists(path) && system2(path, c("-c", code), FALSE, FALSE) == 0
  }
  recent <- Find(is_recent, found)
  if (is.null(recent)) {
    reject(
      "No Python 3.11 or later was found. Give the path of one as `python`, ",
      "or run: install_engine(python = reticulate::install_python(\"3.12\"))"
    )
  }
  recent
}

make_environment <- function(folder, python) {
  if (length(list.files(folder)) > 0 && folder != own_environment()) {
    reject(folder, " is neither empty nor a virtual environment.")
  }
  # venv can fail after it has placed Python, as it does without ensurepip.
  on.exit(unlink(python_in(folder)))
  run_program(
    "Python could not make an environment", python, "-m", "venv", "--clear",
    folder
  )
  on.exit()
}

# Built first, so that a wrong source leaves a working engine as it was.
matching_wheel <- function(engine, source) {
  folder <- tempfile("wheel")
  pip(engine, "wheel", "--no-deps", "--wheel-dir", folder, source)
  wheel <- list.files(folder, full.names = TRUE)
  ours <- getNamespaceVersion("crsimxval")
  if (!isTRUE(startsWith(basename(wheel), paste0("crsim_xval-", ours, "-")))) {
    reject(
      "crsimxval needs crsim-xval ", ours, ", but that source gives ",
      basename(wheel), ". Install both packages from one source."
    )
  }
  wheel
}

pip <- function(engine, ...) {
  run_program("pip could not install crsim-xval", engine, "-m", "pip", ...)
}

run_program <- function(failure, program, ...) {
  said <- suppressWarnings(system2(program, shQuote(c(...)), TRUE, TRUE))
  if (!is.null(attr(said, "status"))) {
    reject(failure, ". It said:", paste0("\n", utils::tail(said, 12)))
  }
}
