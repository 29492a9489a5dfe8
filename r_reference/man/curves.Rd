\name{nelson_aalen}
\alias{nelson_aalen}
\alias{aalen_johansen}
\title{Cumulative Hazard and Cumulative Incidence of One Cause}
\description{
  The Nelson-Aalen and Aalen-Johansen estimators for one group, with the
  variances that the packages \pkg{mvna} and \pkg{etm} define.
}
\usage{
nelson_aalen(time, status, cause = 1, entry = 0)
aalen_johansen(time, status, cause = 1, entry = 0)
}
\arguments{
  \item{time}{Exit times.}
  \item{status}{0 for censored, otherwise the cause: 1, 2, \dots}
  \item{cause}{The cause to estimate.}
  \item{entry}{Entry times, or one for all.}
}
\details{
  A subject is at risk at \eqn{t} when \code{entry < t <= time}. One who enters
  at 0, or leaves the instant they enter, is also at risk at entry. Ties are
  pooled and times are compared exactly.
}
\value{
  A data frame with a row for each event time of the cause: \code{time},
  \code{at_risk}, and either \code{nelson_aalen}, \code{var_aalen} and
  \code{var_greenwood}, or \code{aalen_johansen} and its Greenwood-type variance
  \code{var_aalen_johansen}.
}
\examples{
time <- c(1, 1, 1, 2, 3)
status <- c(1, 2, 0, 1, 0)
nelson_aalen(time, status)
aalen_johansen(time, status, cause = 2)
}
