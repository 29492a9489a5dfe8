\name{write_report}
\alias{write_report}
\title{Write an Analysis as One HTML Page}
\description{
  Runs the test and its check, has the independent R reference recompute them, and
  writes it all as one self-contained page, with a paragraph for a methods section.
}
\usage{
write_report(formula, data, margin, path, ..., xval = TRUE)
}
\arguments{
  \item{formula, data, margin, ...}{As in \code{\link{similarity_test}}.}
  \item{path}{The page, whose name ends in \file{.html}. It is written whole or not
    at all.}
  \item{xval}{Whether the reference recomputes the test. It runs in a second R.}
}
\value{
  A \code{\link{crsimxval_result}} with \code{similar}, \code{pvalue}, \code{agree}
  and \code{methods}, and the three results \code{test}, \code{check} and \code{xval}.
}
\examples{
if (engine_available() && requireNamespace("etm", quietly = TRUE)) withAutoprint({
  data("fourD", package = "etm")
  page <- tempfile(fileext = ".html")
  write_report(Surv(time, status) ~ sex, fourD, 0.08, page, xval = FALSE)
  if (interactive()) browseURL(page)
})
}
