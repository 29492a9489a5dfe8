\name{similarity_power}
\alias{similarity_power}
\alias{similarity_sample_size}
\title{Plan a Study of Similarity}
\description{
  \code{similarity_power} simulates the chance that \code{\link{similarity_test}}
  shows similarity. \code{similarity_sample_size} finds the group sizes at which
  that chance reaches a target. The true intensities are constant, unless
  \code{shape} or \code{pilot} gives their course.
}
\usage{
similarity_power(intensities = NULL, n, margin, ..., risks = NULL,
  scale = NULL, model = NULL, at = NULL, causes = NULL,
  horizon = NULL, censoring_rate = 0, alpha = 0.05, n_simulations = NULL,
  curve = FALSE, seed = NULL, alternative = NULL, any_event = NULL,
  accrual = NULL, follow_up = NULL, shape = NULL, pilot = NULL, data = NULL)

similarity_sample_size(intensities = NULL, margin, ..., power = 0.8,
  allocation = 1, risks = NULL, scale = NULL, model = NULL,
  at = NULL, causes = NULL, horizon = NULL, censoring_rate = 0,
  alpha = 0.05, n_simulations = NULL, curve = FALSE, seed = NULL,
  alternative = NULL, any_event = NULL, accrual = NULL, follow_up = NULL,
  shape = NULL, pilot = NULL, data = NULL)
}
\arguments{
  \item{intensities}{The true events per unit of person-time: a matrix with a row
    for each group and a column for each cause. The causes are named \code{"1"},
    \code{"2"} and so on.}
  \item{n}{The size of each group, or the two sizes.}
  \item{margin, at, causes, horizon, alpha, seed, alternative, any_event}{As in
    \code{\link{similarity_test}}.}
  \item{...}{\code{jobs}, the number of processes, or \code{scheduler}, the address
    of a Dask scheduler. Results never depend on them. With \code{pilot}, also the
    arguments that read its data, such as \code{censored} and \code{subset}.}
  \item{risks}{The true risks by the horizon, in place of \code{intensities}.}
  \item{scale, model}{The test that is planned, as in \code{\link{similarity_test}}:
    any test by limits, or one of constant intensities. With \code{risks},
    \code{scale} must be given.}
  \item{accrual, follow_up}{Subjects enter evenly over \code{accrual}, and the study
    ends \code{follow_up} later. Without them everyone is followed to the horizon.}
  \item{shape}{The shape of Weibull intensities that give the stated \code{risks}:
    one, or one for each cause in order.}
  \item{pilot, data}{A formula, as in \code{Surv(time, status) ~ 1}, and its data
    frame. Both groups then follow these subjects' course of risk and their
    censoring, scaled to \code{risks} if those are given. The causes have the pilot's
    names, sorted.}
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
  \code{causes}, \code{curve}, and a sentence for a \code{protocol}.
}
\examples{
if (engine_available()) withAutoprint({
  rates <- rbind(c(0.4, 0.3), c(0.4, 0.2))
  similarity_power(rates, n = 150, margin = 0.3, horizon = 1,
    n_simulations = 1000, seed = 1)

  risks <- rbind(c(0.3, 0.1), c(0.3, 0.1))
  similarity_sample_size(risks = risks, margin = 0.15, scale = "risk",
    horizon = 3, accrual = 3, follow_up = 1, n_simulations = 100, seed = 1)
})
}
