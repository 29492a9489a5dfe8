\name{ref_test}
\alias{ref_test}
\alias{ref_risks}
\title{The Reference for a Whole Result}
\description{
  Works out every figure of a similarity test from the data and the options as
  the user gave them, to be compared with the result that the user reads. For
  analyses use \code{\link{similarity_test}}.
}
\usage{
ref_test(question, n_resamples, seed)
ref_risks(case)
}
\arguments{
  \item{question}{A named list; see Details.}
  \item{n_resamples}{The number of replicates for each p-value that needs
    resampling. With 0 those p-values and their decisions are \code{NULL}.}
  \item{seed}{A whole number. The caller's random state is left as it was.}
  \item{case}{A case as for \code{\link{ref_estimate}}, with a \code{horizon},
    and perhaps \code{alpha}, \code{at} and a \code{weight} for each subject.}
}
\details{
  A question has \code{groups}, \code{horizon}, \code{censoring}, \code{scale},
  \code{combine}, \code{breaks} and \code{window} as a case does, and:
  \describe{
    \item{\code{group_names}, \code{cause_names}}{The names, in the data's
      order.}
    \item{\code{causes}}{The names of the tested causes; all by default.}
    \item{\code{margin}}{One number, one for each of \code{causes} in their
      order, or a list named by cause.}
    \item{\code{model}}{One name, one for each cause, or a list named by cause.
      \code{"nonparametric"} is the model-free test of \code{ref_risks}.}
    \item{\code{alpha}}{The level; 0.05 by default.}
    \item{\code{at}}{The only times that the model-free test compares.}
    \item{\code{check}}{\code{FALSE} skips the second opinion.}
  }
  Under constant intensities, the p-value of one cause's difference or ratio
  is the bootstrap's limit, found by Fourier inversion. Its error is given as
  0.0005. That is a numerical estimate, not a proof: the result stands if a grid
  four times as coarse agrees to half of it. Otherwise, and for every other
  model-based test, subjects are resampled.

  The model-free test is refused unless each group has someone at risk from 0
  to the horizon, or to the last of \code{at}. A group in which no one is
  censored may run out earlier.
}
\value{
  A list in the form of the document that \code{crsim-xval test --json} prints:
  \code{similar}, \code{pvalue}, \code{statistic}, \code{groups},
  \code{causes} in the data's order and, for a model, \code{censoring} and
  \code{second_opinion}. Beside each test's \code{pvalue}, \code{how} gives its
  \code{method}: \code{"exact"} with a bound on the \code{error}, or
  \code{"resampled"} with \code{n_resamples}.

  \code{ref_risks} numbers the causes and does not name the groups.
}
\examples{
question <- list(
  groups = list(
    list(n = 200, events = c(20, 30), exposure = 15500),
    list(n = 300, events = c(33, 41), exposure = 23400)
  ),
  group_names = c("a", "b"), cause_names = c("relapse", "death"),
  margin = 0.001, horizon = 90
)
str(ref_test(question, n_resamples = 500, seed = 1)$causes[[1]])
}
