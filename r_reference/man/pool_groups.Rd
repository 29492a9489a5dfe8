\name{pool_groups}
\alias{pool_groups}
\title{Find Which of Several Groups May Be Pooled}
\description{
  Runs \code{\link{similarity_test}} on every pair of groups, within each subgroup.
  All may be pooled if every comparison shows similarity. The sets that may be
  pooled are found with Holm's adjustment.
}
\usage{
pool_groups(formula, data, margin, ..., by = NULL, reference = NULL,
  path = NULL)
}
\arguments{
  \item{formula, data, margin, ...}{As in \code{\link{similarity_test}}.}
  \item{by}{The subgroups, evaluated in \code{data}.}
  \item{reference}{The name of a benchmark. Each other group is then held against that
    one only, and \code{plot} draws a forest plot.}
  \item{path}{A page to write, whose name ends in \file{.html}, with all groups' curves,
    the table, the sets and the methods. The reference in plain R recomputes it all,
    unless \code{xval = FALSE}.}
}
\value{
  A \code{\link{crsimxval_result}} with \code{similar} and \code{pvalue} for pooling
  all, the \code{comparisons}, and the largest \code{sets} that may be pooled.
}
\examples{
if (engine_available() && requireNamespace("survival", quietly = TRUE)) withAutoprint({
  # Are the three arms' risks of recurrence within 12 points for five years?
  pooled <- pool_groups(Surv(time, status) ~ rx, survival::colon, margin = 0.12,
    scale = "risk", horizon = 1826, subset = etype == 1)
  pooled
  plot(pooled)
})
}
