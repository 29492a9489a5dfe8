\name{expect_conforms}
\alias{expect_conforms}
\title{Expect Your Own Implementation to Agree with This One}
\description{
  A \pkg{testthat} expectation. It runs an implementation on a suite of cases, with
  ties, time 0, absent causes, delayed entry and real data, and fails if any figure
  differs by more than its tolerance, or if nothing could be compared.
}
\usage{
expect_conforms(path, n_resamples = 1000, seed = 0)
}
\arguments{
  \item{path}{An \file{.R} or \file{.py} file that defines some of the protocol's
    functions, such as \code{estimate}. They take and return what
    \code{\link{ref_estimate}} and its siblings do. An R file runs in a second R,
    so it must load the packages that it uses.}
  \item{n_resamples}{Resamples for each p-value.}
  \item{seed}{The seed of the resampling. The cases are fixed.}
}
\value{
  Invisibly, a \code{\link{crsimxval_result}} with \code{agree}, \code{checks} and
  \code{not_checked}.
}
\examples{
if (engine_available() && requireNamespace("testthat", quietly = TRUE)) {
  file <- tempfile(fileext = ".R")
  writeLines('estimate <- function(case) crsimxval::ref_estimate(case)["n"]', file)
  testthat::test_that("the subjects are counted rightly", expect_conforms(file))
}
}
