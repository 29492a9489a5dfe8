\name{similarity_power}
\alias{similarity_power}
\alias{similarity_sample_size}
\title{Plan a Study of Similarity}
\description{
  \code{similarity_power} simulates the chance that \code{\link{similarity_test}}
  shows similarity. \code{similarity_sample_size} finds the group sizes at which
  that chance reaches a target. The true intensities are constant.
}
\usage{
similarity_power(intensities = NULL, n, margin, ..., risks = NULL,
  scale = NULL, model = NULL, at = NULL, causes = NULL,
  horizon = NULL, censoring_rate = 0, alpha = 0.05, n_simulations = NULL,
  curve = FALSE, seed = NULL)

similarity_sample_size(intensities = NULL, margin, ..., power = 0.8,
  allocation = 1, risks = NULL, scale = NULL, model = NULL,
  at = NULL, causes = NULL, horizon = NULL, censoring_rate = 0,
  alpha = 0.05, n_simulations = NULL, curve = FALSE, seed = NULL)
}
\arguments{
  \item{intensities}{The true events per unit of person-time: a matrix with a row
    for each group and a column for each cause. The causes are named \code{"1"},
    \code{"2"} and so on.}
  \item{n}{The size of each group, or the two sizes.}
  \item{margin, at, causes, horizon, alpha, seed}{As in
    \code{\link{similarity_test}}.}
  \item{...}{\code{jobs}, the number of processes, or \code{scheduler}, the address
    of a Dask scheduler. Results never depend on them.}
  \item{risks}{The true risks by the horizon, in place of \code{intensities}.}
  \item{scale}{\code{"difference"}, \code{"ratio"} or \code{"incidence"}. With
    \code{risks} it must be given; otherwise the default is \code{"difference"}.}
  \item{model}{The test that is planned: \code{"constant"}, the default, or
    \code{"nonparametric"}.}
  \item{censoring_rate}{The rate of random dropout, or one for each group.}
  \item{n_simulations}{Simulated studies for each size. The default depends on the
    test, and is printed.}
  \item{curve}{Whether to simulate smaller and larger sizes too. If not, \code{plot}
    does so.}
  \item{power}{The wanted chance of showing similarity in every tested cause.}
  \item{allocation}{Subjects in the second group for each one in the first.}
}
\value{
  A \code{\link{crsimxval_result}} with \code{n}, \code{power}, \code{mc_error},
  \code{causes} and \code{curve}.
}
\examples{
if (engine_available()) withAutoprint({
  rates <- rbind(c(0.4, 0.3), c(0.4, 0.2))
  similarity_power(rates, n = 150, margin = 0.3, horizon = 1,
    n_simulations = 1000, seed = 1)

  risks <- rbind(c(0.3, 0.1), c(0.3, 0.1))
  similarity_sample_size(risks = risks, margin = 0.15, scale = "incidence",
    model = "nonparametric", horizon = 5, n_simulations = 100, seed = 1)
})
}
