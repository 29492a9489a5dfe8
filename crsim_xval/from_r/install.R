# Installs the R package, for `crsim-xval install-r`. The argument is a copy of
# its source, in a scratch folder.

folder <- commandArgs(trailingOnly = TRUE)[1]

has <- function(package) nzchar(system.file(package = package))

fail <- function(...) {
  writeLines(c(...), stderr())
  quit(status = 1)
}

r_command <- function(...) {
  said <- suppressWarnings(system2(
    file.path(R.home("bin"), "R"), c("CMD", ...), stdout = TRUE, stderr = TRUE
  ))
  if (!is.null(attr(said, "status"))) {
    fail("R could not install the package. It said:", said)
  }
}

# As install.packages() would, turn to the user's own library if need be.
target <- .libPaths()[1]
if (file.access(target, 2) != 0) {
  target <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  dir.create(target, showWarnings = FALSE, recursive = TRUE)
}
Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))

target <- normalizePath(target)
home <- setwd(dirname(folder))
can_knit <- all(vapply(c("knitr", "reticulate", "survival"), has, NA))
r_command("build", if (!can_knit) "--no-build-vignettes", basename(folder))
r_command("INSTALL", "-l", shQuote(target), Sys.glob("*.tar.gz"))

setwd(home)
engine <- tryCatch(
  loadNamespace("crsimxval", target)$import_engine(),
  error = function(error) {
    fail(
      paste0("R cannot start the engine of the package now in ", target, "."),
      conditionMessage(error)
    )
  }
)
writeLines(c(
  paste0("Installed the R package crsimxval in ", target, "."),
  paste0("R has started its engine, in ", reticulate::py_config()$python, "."),
  if (!can_knit) "For its vignette, install knitr and survival, and repeat."
))
