\name{pool_groups}
\alias{pool_groups}
\title{Find Which of Several Groups May Be Pooled}
\description{
  Runs \code{\link{similarity_test}} on every pair of groups, within each subgroup.
  All may be pooled if every comparison shows similarity. The sets that may be
  pooled are found with Holm's adjustment.
}
\usage{
pool_groups(formula, data, margin, ..., by = NULL)
}
\arguments{
  \item{formula, data, margin, ...}{As in \code{\link{similarity_test}}.}
  \item{by}{The subgroups, evaluated in \code{data}.}
}
\value{
  A \code{\link{crsimxval_result}} with \code{similar} and \code{pvalue} for pooling
  all, the \code{comparisons}, and the largest \code{sets} that may be pooled.
}
\examples{
if (engine_available() && requireNamespace("survival", quietly = TRUE)) withAutoprint({
  # Are the three arms' risks of recurrence within 12 points for five years?
  pooled <- pool_groups(Surv(time, status) ~ rx, survival::colon, margin = 0.12,
    scale = "incidence", model = "nonparametric", horizon = 1826,
    subset = etype == 1)
  pooled
  plot(pooled)
})
}
