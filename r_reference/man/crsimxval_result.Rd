\name{crsimxval_result}
\alias{crsimxval_result}
\alias{print.crsimxval_result}
\alias{print.crsimxval_test}
\alias{summary.crsimxval_result}
\alias{print.summary.crsimxval_result}
\alias{as.data.frame.crsimxval_result}
\alias{as.data.frame.crsimxval_test}
\alias{confint.crsimxval_result}
\alias{coef.crsimxval_result}
\alias{nobs.crsimxval_result}
\alias{autoplot.crsimxval_result}
\alias{$.crsimxval_test}
\alias{[[.crsimxval_test}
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
  which can be saved, and read where there is no Python. Only a test's \code{check}
  needs Python, when it is first read. \code{\link{update}} runs one again with other
  arguments.
}
\usage{
\method{print}{crsimxval_result}(x, ...)
\method{summary}{crsimxval_result}(object, ...)
\method{as.data.frame}{crsimxval_result}(x, row.names = NULL, optional = FALSE, ...,
  type = "summary")
\method{coef}{crsimxval_result}(object, ...)
\method{nobs}{crsimxval_result}(object, ...)
\method{confint}{crsimxval_result}(object, parm, level = NULL, ...)
\method{plot}{crsimxval_test}(x, kind = NULL, ...)
\method{plot}{crsimxval_check}(x, kind = "hazards", ...)
}
\arguments{
  \item{x, object}{A result.}
  \item{row.names}{Row names for the data frame.}
  \item{optional}{Ignored.}
  \item{type}{\code{"summary"}, the main table; \code{"risks"}, each cause's risks and
    their difference at one stated time; \code{"table"}, the table for a paper, as text
    with the attribute \code{caption}; or \code{"curves"}, the plotted steps and their
    limits. \code{tidy} takes it too.}
  \item{parm}{The rows that are wanted, by name or number.}
  \item{level}{If given, it must be the result's own, which \code{alpha} sets. So
    must \code{tidy}'s \code{conf.level}.}
  \item{kind}{For a test, \code{"intervals"} or \code{"risks"}; the default is the
    risks for a test by limits. For a check, \code{"hazards"} or
    \code{"incidences"}.}
  \item{...}{For \code{plot}, arguments of \code{\link{plot.default}}, such as
    \code{main} and \code{xlim}; and \code{col}, \code{lty} and \code{lwd} for the
    groups, causes or rows.}
}
\value{
  \code{print} explains the result in words. \code{summary} holds the figures alone,
  as the data frames \code{overall} and \code{table}, and the \code{warnings}.

  \code{as.data.frame} gives the main table. For a test that is a row for each cause,
  or for each cause and interval of a piecewise model. Columns ending in \code{_1} and
  \code{_2} follow the order of the groups. Absent and infinite numbers are \code{NA}.
  \pkg{broom}'s \code{tidy} gives that table under \pkg{broom}'s names, and
  \code{glance} one row, with the codes of the \code{warnings}.

  \code{coef} and \code{confint} give the estimates and their limits: for the first
  group against the second, or in a check for the late intensity over the early. A
  ratio is not logged, and a one-sided test has both limits too. Where several times
  are compared they are those of the worst \code{time}, and a message says so: quote
  \code{type = "table"} instead. Results of planning and pooling have none.

  \code{plot} draws in base graphics: risks with the numbers at risk, a check with the
  fitted families, smallest margins as p-value curves, a plan as its power curve, pooling
  as a matrix of the pairs or as a forest plot against the reference, and a report as its
  test. \pkg{ggplot2}'s \code{autoplot} gives the curves of risk.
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
  as.data.frame(result, type = "table")
})
}
