\name{similarity_test}
\alias{similarity_test}
\alias{print.crsimxval_test}
\alias{as.data.frame.crsimxval_test}
\title{Test Two Groups' Competing Risks for Similarity}
\description{
  Runs the constrained bootstrap test in the Python package \code{crsim-xval},
  through \pkg{reticulate}. A small p-value shows that the groups differ by less
  than the margin in every tested cause. Set the environment variable
  \env{RETICULATE_PYTHON} to the Python that has the package before the first
  call.
}
\usage{
similarity_test(formula, data, margin, causes = NULL, horizon = NULL,
  censoring = "auto", alpha = 0.05, method = "bootstrap",
  n_resamples = 10000, seed = NULL, scale = "difference",
  combine = "each", model = "constant", breaks = NULL, window = NULL,
  censored = NULL, uncensored = FALSE, compare = NULL, missing = NULL,
  drop_missing = FALSE, check = TRUE)

\method{print}{crsimxval_test}(x, ...)

\method{as.data.frame}{crsimxval_test}(x, row.names = NULL, optional = FALSE, ...)
}
\arguments{
  \item{formula}{\code{Surv(time, status) ~ group}, or with delayed entry
    \code{Surv(entry, exit, status) ~ group}.}
  \item{data}{A data frame.}
  \item{margin}{One margin, or a vector named by cause. On the difference scale
    it is in events per unit of the data's time.}
  \item{causes}{The statuses to test; by default all. The others still compete.}
  \item{horizon}{Censor everyone still at risk at this time.}
  \item{censoring}{How resamples are censored: \code{"auto"}, \code{"none"},
    \code{"administrative"}, \code{"exponential"} or \code{"kaplan-meier"}.}
  \item{alpha}{The level. Intervals have confidence \code{1 - 2 * alpha}.}
  \item{method}{\code{"bootstrap"}, or \code{"analytic"} for its limit.}
  \item{n_resamples}{Resamples for each p-value.}
  \item{seed}{The engine's seed, Python's \code{rng}. By default it is drawn
    from R's stream, so \code{set.seed} repeats a result too.}
  \item{scale}{\code{"difference"}, \code{"ratio"} or \code{"incidence"}.}
  \item{combine}{\code{"each"} tests every cause; \code{"max"} all at once.}
  \item{model}{\code{"constant"}, \code{"piecewise"}, \code{"weibull"} or
    \code{"gompertz"}; or a vector of families named by cause.}
  \item{breaks}{The times at which a piecewise model may change.}
  \item{window}{The first and last time at which Weibull or Gompertz intensities
    are compared.}
  \item{censored}{The statuses that mean censored. By default \code{0},
    \code{"cens"}, \code{"censor"} and \code{"censored"}.}
  \item{uncensored}{\code{TRUE} states that everyone had an event.}
  \item{compare}{The two groups, in order. By default a factor's two levels in
    use, or else the two values, sorted.}
  \item{missing}{Statuses and groups that mean missing, besides \code{NA} and
    blank text.}
  \item{drop_missing}{\code{TRUE} drops incomplete rows with a warning; otherwise
    they are refused.}
  \item{check}{With a constant model, test that the intensities are constant,
    at the 5\% level, and warn if they are not or if events are too few to tell.}
  \item{x}{A result of \code{similarity_test}.}
  \item{row.names}{Row names for the data frame.}
  \item{optional, ...}{Ignored.}
}
\details{
  \code{Surv} is only notation here: \pkg{survival} is not needed, and none of
  its recoding happens. A status may be a number, text, a factor or a logical
  (\code{FALSE} is 0). Censoring is recognised by its label, never by a factor's
  first level, and 1/2 coding is refused until \code{censored} or
  \code{uncensored} settles it.

  Times are numbers or a \code{difftime}, whose unit is then the margin's and is
  printed. Entry times, \code{horizon}, \code{breaks} and \code{window} are
  converted to that unit if they are a \code{difftime}, and otherwise taken to
  be in it.
}
\value{
  A list of class \code{crsimxval_test} with the fields of the Python result's
  JSON, among them \code{similar}, \code{pvalue}, \code{groups}, \code{causes},
  \code{seed} and \code{warnings}; and \code{text}, which is what prints, and
  \code{time_unit} for a \code{difftime}. The warnings are also raised in R.
  If the intensities were checked, \code{check} holds \code{departure_found},
  \code{pvalue} (\code{NULL} if events are too few) and \code{text}, a report to
  read with \code{cat}.

  \code{as.data.frame} gives a row for each tested cause, or for each cause and
  interval of a piecewise model. Columns ending in \code{_1} and \code{_2} follow
  the order of \code{groups}. Where the distance varies over time, \code{time}
  says when it is largest. Absent and infinite numbers are \code{NA}.
}
\seealso{\code{\link{ref_bootstrap}} is the same test in plain R.}
\examples{
\dontrun{
# Needs Python with crsim-xval.
data("fourD", package = "etm")
result <- similarity_test(Surv(time, status) ~ sex, fourD, 0.08, seed = 1)
result
as.data.frame(result)
}
}
