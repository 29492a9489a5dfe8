\name{check_constant_hazards}
\alias{check_constant_hazards}
\title{Check That the Intensities Are Constant}
\description{
  Tests, for each group and cause, the assumption of the default similarity test.
  It shows how large a departure is, compares other models, and prints the call to
  run next. A large p-value does not prove the assumption.
}
\usage{
check_constant_hazards(formula, data, margin = NULL, ..., scale = NULL,
  causes = NULL, horizon = NULL, alpha = 0.05, n_resamples = 10000,
  seed = NULL)
}
\arguments{
  \item{formula}{As in \code{\link{similarity_test}}, but with any number of groups.
    \code{~ 1} takes all subjects as one.}
  \item{data, causes, horizon, seed}{As in \code{\link{similarity_test}}.}
  \item{margin, scale}{Those of the test that you plan. The printed calls then keep
    both; otherwise they have \code{M} for the margin.}
  \item{...}{The arguments of \code{\link{similarity_test}} that read the data:
    \code{subset}, \code{id}, \code{frequency}, \code{censored}, \code{compare},
    \code{na.action} and so on.}
  \item{alpha}{The chance of a false alarm on any curve. Intervals have
    confidence \code{1 - alpha}.}
  \item{n_resamples}{The most resamples for a curve.}
}
\value{
  A \code{\link{crsimxval_result}} with \code{departure_found}, \code{pvalue}
  (\code{NULL} if events are too few), \code{curves}, \code{aic} and
  \code{remedies}, each of which has its call as \code{command}.
}
\examples{
if (engine_available() && requireNamespace("etm", quietly = TRUE)) withAutoprint({
  data("fourD", package = "etm")
  check <- check_constant_hazards(Surv(time, status) ~ sex, fourD, seed = 1)
  check
  plot(check)
})
}
