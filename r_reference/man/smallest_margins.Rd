\name{smallest_margins}
\alias{smallest_margins}
\title{Find the Smallest Margins at Which Similarity Is Shown}
\description{
  Finds, for each cause, the margin above which the test always succeeds. Like a
  confidence limit, it describes the data. It does not replace a margin that was
  fixed beforehand.
}
\usage{
smallest_margins(formula, data, ..., scale = NULL, model = NULL,
  horizon = NULL, method = NULL)
}
\arguments{
  \item{formula, data, scale, model, horizon}{As in \code{\link{similarity_test}},
    with its defaults.}
  \item{...}{Its other arguments, but for \code{margin}, \code{any_event} and
    \code{combine}.}
  \item{method}{\code{"bootstrap"} or \code{"analytic"}. The default is the
    latter where it exists, since it has no Monte Carlo error.}
}
\value{
  A \code{\link{crsimxval_result}} with \code{causes}, and the \code{margin} that
  serves for all of them.
}
\examples{
if (engine_available() && requireNamespace("etm", quietly = TRUE)) withAutoprint({
  data("fourD", package = "etm")
  margins <- smallest_margins(Surv(time, status) ~ sex, fourD)
  summary(margins)
  plot(margins)
})
}
