\name{crsimxval_result}
\alias{crsimxval_result}
\alias{print.crsimxval_result}
\alias{print.crsimxval_test}
\alias{summary.crsimxval_result}
\alias{print.summary.crsimxval_result}
\alias{as.data.frame.crsimxval_result}
\alias{as.data.frame.crsimxval_test}
\alias{confint.crsimxval_result}
\alias{plot.crsimxval_test}
\alias{plot.crsimxval_check}
\alias{plot.crsimxval_margins}
\alias{plot.crsimxval_pool}
\alias{plot.crsimxval_power}
\alias{plot.crsimxval_report}
\alias{tidy.crsimxval_result}
\alias{glance.crsimxval_result}
\title{Print, Tabulate and Plot Results}
\description{
  The results of \code{\link{similarity_test}} and its siblings are plain lists,
  which can be saved, and read where there is no Python.
}
\usage{
\method{print}{crsimxval_result}(x, ...)
\method{summary}{crsimxval_result}(object, ...)
\method{as.data.frame}{crsimxval_result}(x, row.names = NULL, optional = FALSE, ...)
\method{confint}{crsimxval_result}(object, parm, level = NULL, ...)
\method{plot}{crsimxval_test}(x, kind = NULL, ...)
\method{plot}{crsimxval_check}(x, kind = "hazards", ...)
}
\arguments{
  \item{x, object}{A result.}
  \item{row.names}{Row names for the data frame.}
  \item{optional}{Ignored.}
  \item{parm}{The rows that are wanted, by name or number.}
  \item{level}{If given, it must be the result's own, which \code{alpha} sets.}
  \item{kind}{For a test, \code{"intervals"} or \code{"risks"}; the default is the
    risks for the nonparametric model. For a check, \code{"hazards"} or
    \code{"incidences"}.}
  \item{...}{For \code{plot}, arguments of \code{\link{plot.default}}, such as
    \code{main} and \code{xlim}.}
}
\value{
  \code{print} explains the result in words. \code{summary} holds the figures alone,
  as the data frames \code{overall} and \code{table}, and the \code{warnings}.

  \code{as.data.frame} gives the main table. For a test that is a row for each cause,
  or for each cause and interval of a piecewise model. Columns ending in \code{_1} and
  \code{_2} follow the order of the groups. Absent and infinite numbers are \code{NA}.
  \pkg{broom}'s \code{tidy} gives that table under \pkg{broom}'s names, and
  \code{glance} one row, with the codes of the \code{warnings}.

  \code{confint} gives a matrix of limits: for the first group against the second,
  or in a check for the late intensity over the early. Where the distance varies over
  time, they are pointwise limits at the \code{time} when it is largest. Results of
  planning and pooling have none.

  \code{plot} draws in base graphics. Smallest margins are drawn as p-value curves, a
  plan as its power curve, pooling as a matrix of the pairs, and a report as its test.
}
\examples{
if (engine_available() && requireNamespace("etm", quietly = TRUE)) withAutoprint({
  data("fourD", package = "etm")
  result <- similarity_test(Surv(time, status) ~ sex, fourD, 0.1, seed = 1)
  summary(result)
  confint(result)
  plot(result)
  plot(result, kind = "risks")
  if (requireNamespace("generics", quietly = TRUE)) generics::tidy(result)
})
}
