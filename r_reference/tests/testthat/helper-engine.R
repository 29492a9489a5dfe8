# A Python that was named has to work; otherwise it is optional.
need_engine <- function() {
  if (!nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    testthat::skip_if_not(engine_available(), "Python's crsim-xval is missing")
  }
}

etm_data <- function(name) {
  testthat::skip_if_not_installed("etm")
  get(utils::data(list = name, package = "etm", envir = environment()))
}

quietly <- function(call) suppressWarnings(call, classes = "crsimxval_warning")

quick_test <- function(formula, data, ...) {
  quietly(similarity_test(
    formula, data, 0.08, ..., method = "analytic", check = FALSE
  ))
}
