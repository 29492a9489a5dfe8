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
  \item{case}{A case as for \code{\link{ref_estimate}}, with any options of a
    test by limits. Its \code{alternative} is one word, or one for each tested
    cause.}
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
      \code{"nonparametric"} and \code{"cox"} are the tests by limits, which
      \code{ref_risks} runs.}
    \item{\code{alpha}}{The level; 0.05 by default.}
    \item{\code{any_event}}{A margin for the tested causes together.}
    \item{\code{risks_time}}{The time of the table of risks. By default it is
      the last of \code{at}, or else the horizon.}
    \item{\code{check}}{\code{FALSE} skips a model's second opinion and its
      table of risks.}
  }
  A time within a relative 1e-12 of a six-digit decimal, or of an exit time, is
  taken to be that.

  Under constant intensities, the p-value of one cause's difference or ratio
  is the bootstrap's limit, found by Fourier inversion. Its error is given as
  0.0005. That is a numerical estimate, not a proof: the result stands if a grid
  four times as coarse agrees to half of it. Otherwise, and for every other
  model-based test, subjects are resampled.
}
\section{Tests by limits}{
  \tabular{lll}{
    \code{scale} \tab \code{model} \tab compares \cr
    \code{"risk"} \tab none \tab risks at all times to the horizon, or
      \code{at} some \cr
    \code{"incidence"} \tab \code{"nonparametric"} \tab the same \cr
    \code{"risk-ratio"} \tab none \tab their ratio at the horizon, or
      \code{at} some times \cr
    \code{"time-lost"} \tab none \tab the mean time lost by the horizon \cr
    \code{"ratio"} \tab \code{"cox"} \tab the cause-specific hazard ratio
  }
  Only these take the following.
  \describe{
    \item{\code{at}}{With no horizon, the last of these times is the horizon.}
    \item{\code{alternative}}{\code{"two-sided"}, \code{"less"} or
      \code{"greater"}, given as \code{margin} is.}
    \item{\code{landmark}}{Only those who leave after this time are analysed,
      and time starts there. Other times stay on the data's clock.}
    \item{\code{weight}, in a group}{A weight for each subject. The propensity
      and the Cox model need both groups' on one scale.}
    \item{\code{cluster}, in a group}{A code for each subject, which means the
      same in both groups. Each group needs two clusters or more.}
    \item{\code{covariates}, in a group}{A named list of columns for a logistic
      propensity; strings are categories. Collinear columns do no harm, and
      separation is refused. \code{levels}, a list named by covariate, orders
      the categories in \code{balance}.}
    \item{\code{target}}{The case mix to adjust to: \code{"all"},
      \code{"overlap"} or one of \code{group_names}.}
  }
  A model-free test is refused unless each group has someone at risk from the
  start to the horizon, or to the last of \code{at}. A group in which no one is
  censored may run out earlier.

  Time lost, the Cox model, clusters and covariates need the package
  \pkg{survival}, whose influence values give their variances. The work then
  grows with the number of subjects times the number of distinct times.
}
\value{
  A list in the form of the document that \code{crsim-xval test --json} prints:
  \code{similar}, \code{pvalue}, \code{statistic}, \code{groups},
  \code{causes} in the data's order, \code{any_event}, \code{risks},
  \code{balance}, \code{crude} and, for a bootstrap test, \code{censoring} and
  \code{second_opinion}. What does not apply is \code{NULL}, and a ratio of 0 to
  0 is \code{NaN}. Beside each test's \code{pvalue}, \code{how} gives its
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
