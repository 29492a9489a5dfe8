\name{similarity_test}
\alias{similarity_test}
\title{Test Two Groups' Competing Risks for Similarity}
\description{
  Tests whether two groups differ by less than a margin in every tested cause. A
  small p-value shows that they do. By default this is the constrained bootstrap
  test, which assumes constant intensities and checks that. With
  \code{scale = "incidence", model = "nonparametric"} it compares risks and
  assumes no model. The work is done in Python: see \code{\link{engine_available}}.
}
\usage{
similarity_test(formula, data, margin, causes = NULL, horizon = NULL,
  censoring = "auto", alpha = 0.05, method = "bootstrap",
  n_resamples = 10000, seed = NULL, scale = "difference",
  combine = "each", model = "constant", breaks = NULL, window = NULL,
  censored = NULL, uncensored = FALSE, compare = NULL, missing = NULL,
  drop_missing = FALSE, check = TRUE, ..., at = NULL, subset = NULL,
  weights = NULL, id = NULL, frequency = NULL, rounded = NULL,
  na.action = NULL)
}
\arguments{
  \item{formula}{\code{Surv(time, status) ~ group}, or another of the forms below.}
  \item{data}{A data frame, tibble or data.table. Give all its columns: those
    that are not used show whether a row is really a subject.}
  \item{margin}{One margin, or a vector named by cause. On the difference scale
    it is in events per unit of the data's time, and on the incidence scale in
    risk: 0.05 is 5 percentage points.}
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
    \code{"gompertz"}; or a vector of families named by cause; or
    \code{"nonparametric"}, which needs \code{scale = "incidence"} and a horizon.}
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
  \item{check}{Check the model, and seek a second opinion on a claim of
    similarity. \code{FALSE} is the bare test, for simulations.}
  \item{...}{Nothing. The arguments that follow need their full names.}
  \item{at}{With the nonparametric model, compare the risks at these times only.}
  \item{subset}{The rows to use: a condition, evaluated in \code{data}, or row
    numbers or names. A row where the condition is \code{NA} is left out. Messages
    number the rows as in the whole of \code{data}.}
  \item{weights}{Sampling or propensity weights, evaluated in \code{data}, for
    the nonparametric model. They are taken as known.}
  \item{id}{Who a row is, evaluated in \code{data}. A subject's consecutive
    intervals are joined, rows that agree count once, and conflicts are refused.}
  \item{frequency}{How many subjects a row stands for, evaluated in \code{data}.}
  \item{rounded}{\code{"up"}, \code{"down"} or \code{"nearest"}, if the times
    were rounded, as to whole months.}
  \item{na.action}{\code{na.omit} and \code{na.exclude} mean
    \code{drop_missing = TRUE}. The default is \code{na.fail}, whatever
    \code{options("na.action")} says.}
}
\section{Formulas}{
  \tabular{ll}{
    \code{Surv(time, status)} \tab One column of causes and censoring \cr
    \code{Surv(entry, exit, status)} \tab Delayed entry, or split follow-up with
      \code{id} \cr
    \code{Surv(0, time, status)} \tab All enter at 0, whatever other columns suggest \cr
    \code{Surv(time, status, cause = why)} \tab A 0/1 status, and the cause apart \cr
    \code{Surv(time, cbind(a, b))} \tab An indicator for each cause \cr
    \code{Surv(cbind(ta, tb), cbind(a, b))} \tab A time and an indicator for each
      cause; the first event counts \cr
    \code{Surv(end, status, origin = start)} \tab Dates; time is then in days \cr
    \code{Surv(end, cbind(a, b), origin = start)} \tab A date for each cause,
      \code{NA} if it did not happen \cr
    \code{y} \tab A multi-state object, made by \code{survival::Surv(time, factor)}
  }
  Names in \code{cbind}, as in \code{cbind(relapse = rstat, death = dstat)}, name
  the causes. \pkg{mstate}'s long format needs only \code{Surv(time, status)}.

  Inside the formula, \code{Surv} is only notation: \pkg{survival} is not needed,
  and none of its recoding happens. A status may be a number, text, a factor, a
  logical (\code{FALSE} is 0) or a labelled column of \pkg{haven} or \pkg{Hmisc}.
  Censoring is recognised by its label, never by a factor's first level, and 1/2
  coding is refused until \code{censored} or \code{uncensored} settles it. A
  ready-made multi-state object keeps \pkg{survival}'s meaning, in which the first
  level is censoring. Any other ready-made object is refused, since
  \pkg{survival} has turned the codes 0/1/2 into \code{NA}/0/1.

  Times are numbers or a \code{difftime}, whose unit is then the margin's and is
  printed. Entry times, \code{horizon}, \code{breaks}, \code{window} and
  \code{at} are converted to that unit if they are a \code{difftime}, and
  otherwise taken to be in it.
}
\section{Conditions}{
  Each warning has its code as a class, such as \code{"rests-on-model"} or
  \code{"non-constant-intensities"}, and the class \code{"crsimxval_warning"}.
  Bad input is an error of class \code{"crsimxval_error"}.
}
\value{
  A list of class \code{crsimxval_test}, with the \link[=crsimxval_result]{methods
  of all results}. It has the fields of the Python result's JSON, among them
  \code{similar}, \code{pvalue}, \code{groups}, \code{causes},
  \code{second_opinion}, \code{remedies}, \code{seed} and \code{warnings};
  \code{text}, which is what prints; and \code{time_unit}, if the times have one.
  If constant intensities were checked, \code{check} is the result of
  \code{\link{check_constant_hazards}}.
}
\seealso{
  \code{vignette("crsimxval")}; \code{\link{pool_groups}} for more than two
  groups; \code{\link{ref_test}} is the same test in plain R.
}
\examples{
if (engine_available() && requireNamespace("etm", quietly = TRUE)) withAutoprint({
  data("fourD", package = "etm")
  similarity_test(Surv(time, status) ~ sex, fourD, margin = 0.08, seed = 1)

  # Are the risks within 15 points for three years, among those over 60?
  similarity_test(Surv(time, status) ~ sex, fourD, margin = 0.15,
    scale = "incidence", model = "nonparametric", horizon = 3, subset = age > 60)
})
}
