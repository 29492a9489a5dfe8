\name{ref_estimate}
\alias{ref_estimate}
\alias{ref_curves}
\alias{ref_replay}
\alias{ref_bootstrap}
\title{The Reference Similarity Test}
\description{
  The constrained bootstrap test in plain R, as the four functions of
  crsim-xval's implementation protocol. Subjects are simulated one by one, and
  constrained fits and suprema are found numerically. It is written to check
  faster code; for analyses use \code{\link{similarity_test}}.
}
\usage{
ref_estimate(case)
ref_curves(case)
ref_replay(case, draws)
ref_bootstrap(case, n_resamples, seed)
}
\arguments{
  \item{case}{A named list; see Details.}
  \item{draws}{A list of \code{n_resamples}, \code{null_parameters} (one set a
    test) and \code{uniforms}: for each group \code{time}, \code{cause},
    \code{follow_up} and \code{dropout}, each holding \code{n_resamples * n}
    numbers in (0, 1), replicate after replicate.
    Under time-varying intensities subjects keep their observed entry times.}
  \item{n_resamples}{The number of replicates for each test.}
  \item{seed}{A whole number. The caller's random state is left as it was.}
}
\details{
  A case has these elements; the first choice listed is the default.
  \describe{
    \item{\code{groups}}{Two lists of \code{entry}, \code{exit} and
      \code{status} (0 for censored, else the cause), or two lists of \code{n},
      \code{events} (one count a cause) and \code{exposure}. Subjects may have
      a \code{weight}, for \code{ref_curves} and \code{\link{ref_risks}}.}
    \item{\code{n_causes}}{The number of competing causes.}
    \item{\code{causes}, \code{margins}}{The tested causes, all by default, and
      one margin for each.}
    \item{\code{horizon}}{The end of follow-up, or \code{NULL}.}
    \item{\code{censoring}}{\code{"auto"}, \code{"none"},
      \code{"administrative"}, \code{"exponential"} or \code{"kaplan-meier"}.}
    \item{\code{scale}}{\code{"difference"}, \code{"ratio"} (constant or
      piecewise models) or \code{"incidence"} (constant, with a horizon).}
    \item{\code{combine}}{\code{"each"} for one test a cause and interval, or
      \code{"max"} for one test in all.}
    \item{\code{model}}{One name a cause: all \code{"constant"}, all
      \code{"piecewise"} (with \code{breaks}), or a mix of \code{"weibull"},
      \code{"gompertz"} and \code{"constant"} (with a \code{window} of two
      times).}
  }
}
\value{
  Parameters are indexed \code{[[group]][[cause]]}: intensities, a Weibull shape
  and scale, or a Gompertz rate and slope. If everyone enters late, a
  constrained Weibull shape may rest at its least value, 0.001. The scale then
  underflows, and cannot be replayed.

  \code{ref_estimate} returns \code{n}, \code{events}, \code{exposure},
  \code{parameters}, \code{log_likelihood}, \code{censoring},
  \code{censoring_law} (constant intensities only) and \code{tests}, each with
  its \code{statistic}, \code{null_parameters} and \code{null_log_likelihood}.

  \code{ref_curves} returns, by group and then cause, the columns of
  \code{\link{nelson_aalen}} and \code{\link{aalen_johansen}}. Weights enter
  only the Aalen-Johansen estimate and its variance, which is then the
  infinitesimal jackknife.

  \code{ref_bootstrap} and \code{ref_replay} return the global \code{pvalue} and
  \code{tests}, each with its \code{replicates} and \code{pvalue}. A replicate
  that cannot be computed is \code{NaN} and counts against similarity.
  \code{ref_replay} adds each test's first simulated \code{subjects}.
}
\references{
  Binder, Moellenhoff, Sigle and Dette (2022). \emph{Statistics in Medicine}.
  \doi{10.1002/sim.9481}
}
\examples{
case <- list(
  groups = list(
    list(n = 200, events = c(20, 30), exposure = 15500),
    list(n = 300, events = c(33, 41), exposure = 23400)
  ),
  n_causes = 2, margins = c(0.001, 0.001), horizon = 90
)
ref_estimate(case)$tests[[1]]$null_parameters
ref_bootstrap(case, n_resamples = 500, seed = 1)$pvalue
}
