# Installs the R package, for `crsim-xval install-r`. The argument is a copy of
# its source, in a scratch folder.

folder <- commandArgs(trailingOnly = TRUE)[1]

has <- function(package) nzchar(system.file(package = package))

r_command <- function(...) {
  said <- suppressWarnings(system2(
    file.path(R.home("bin"), "R"), c("CMD", ...), stdout = TRUE, stderr = TRUE
  ))
  if (!is.null(attr(said, "status"))) {
    writeLines(said, stderr())
    quit(status = 1)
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
setwd(dirname(folder))
can_knit <- all(vapply(c("knitr", "reticulate", "survival"), has, NA))
r_command("build", if (!can_knit) "--no-build-vignettes", basename(folder))
r_command("INSTALL", "-l", shQuote(target), Sys.glob("*.tar.gz"))
writeLines(c(
  paste0("Installed the R package crsimxval in ", target, "."),
  if (!can_knit) "For its vignette, install knitr and reticulate, and repeat.",
  if (!has("reticulate")) {
    "It also needs reticulate. In R, run: install.packages(\"reticulate\")"
  }
))
