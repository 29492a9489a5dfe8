\name{similarity_test}
\alias{similarity_test}
\title{Test Two Groups' Competing Risks for Similarity}
\description{
  Tests whether two groups differ by less than a margin in every tested cause. A
  small p-value shows that they do. By default this is the constrained bootstrap
  test, which assumes constant intensities and checks that. With
  \code{scale = "risk"} it compares risks and assumes no model. The work is done in
  Python: see \code{\link{install_engine}}.
}
\usage{
similarity_test(formula, data, margin, causes = NULL, horizon = NULL,
  censoring = "auto", alpha = 0.05, method = "bootstrap",
  n_resamples = 10000, seed = NULL, scale = "difference",
  combine = "each", model = "constant", breaks = NULL, window = NULL,
  censored = NULL, uncensored = FALSE, compare = NULL, missing = NULL,
  drop_missing = FALSE, check = TRUE, ..., at = NULL, subset = NULL,
  weights = NULL, id = NULL, frequency = NULL, rounded = NULL,
  na.action = NULL, alternative = NULL, any_event = NULL,
  landmark = NULL, adjust = NULL, target = NULL, cluster = NULL,
  cause_names = NULL, group_names = NULL, time_unit = NULL, copies = NULL)
}
\arguments{
  \item{formula}{\code{Surv(time, status) ~ group}, or another of the forms below.}
  \item{data}{A data frame, tibble or data.table. Give all its columns: those
    that are not used show whether a row is really a subject. It may come first, as
    in \code{data |> similarity_test(formula, ...)}.}
  \item{margin}{One margin, or a vector named by cause, in the unit of the scale.}
  \item{causes}{The statuses to test; by default all. The others still compete.}
  \item{horizon}{Censor everyone still at risk at this time.}
  \item{censoring}{How resamples are censored: \code{"auto"}, \code{"none"},
    \code{"administrative"}, \code{"exponential"} or \code{"kaplan-meier"}.}
  \item{alpha}{The level. Intervals have confidence \code{1 - 2 * alpha}.}
  \item{method}{\code{"bootstrap"}, or \code{"analytic"} for its limit.}
  \item{n_resamples}{Resamples for each p-value.}
  \item{seed}{The engine's seed, Python's \code{rng}. By default it is drawn
    from R's stream, so \code{set.seed} repeats a result too.}
  \item{scale}{What is compared: see the questions below.}
  \item{combine}{\code{"each"} tests every cause; \code{"max"} all at once.}
  \item{model}{\code{"constant"}, \code{"piecewise"}, \code{"weibull"} or
    \code{"gompertz"}; or a vector of families named by cause; or \code{"cox"} or
    \code{"nonparametric"}, as below.}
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
  \item{at}{Compare the risks, or their ratio, at these times only. With no
    \code{horizon}, the last of them is the horizon.}
  \item{subset}{The rows to use: a condition, evaluated in \code{data}, or row
    numbers or names. A row where the condition is \code{NA} is left out. Messages
    number the rows as in the whole of \code{data}.}
  \item{weights}{Sampling or propensity weights, evaluated in \code{data}, for
    the tests by limits. They are taken as known.}
  \item{id}{Who a row is, evaluated in \code{data}. A subject's consecutive
    intervals are joined, rows that agree count once, and conflicts are refused.}
  \item{frequency}{How many subjects a row stands for, evaluated in \code{data}.}
  \item{rounded}{\code{"up"}, \code{"down"} or \code{"nearest"}, if the times
    were rounded, as to whole months.}
  \item{na.action}{\code{na.omit} and \code{na.exclude} mean
    \code{drop_missing = TRUE}. The default is \code{na.fail}, whatever
    \code{options("na.action")} says.}
  \item{alternative}{\code{"two.sided"}, the default; \code{"less"} to show that the
    first group minus (or over) the second is below the margin; or \code{"greater"}
    to show that it is above minus the margin (or its inverse). A vector named by cause
    gives each its side. One side needs \code{compare}, even for a factor.}
  \item{any_event}{A margin for the tested causes together, which must then hold too.}
  \item{landmark}{Compare only those still at risk at this time. \code{horizon} and
    \code{at} stay on the data's clock.}
  \item{adjust}{Covariates, as in \code{~ age + stage}, with any terms that
    \code{\link{model.matrix}} takes; or the names of columns. The groups are weighted
    by a logistic propensity. Factors, text and logicals are categories.}
  \item{target}{Whose case mix the adjusted figures are for: \code{"all"}, the
    default, \code{"overlap"}, or one group's name.}
  \item{cluster}{The centre, family or matched set, evaluated in \code{data}. The same
    as \code{+ cluster(centre)} in the formula.}
  \item{cause_names, group_names}{New names, as in
    \code{c("1" = "relapse", "2" = "death")}. Two that get one name are merged, and
    the other arguments use the new names.}
  \item{time_unit}{The unit of the times, for labels. It converts nothing.}
  \item{copies}{With \code{id} and \code{weights}: whether copies of a subject carry
    its weight \code{"once"}, or \code{"add"} theirs, as after matching with
    replacement.}
}
\section{Questions}{
  \tabular{lll}{
    \strong{To compare} \tab \strong{Give} \tab \strong{The margin is} \cr
    Risks at all times \tab \code{scale = "risk"} \tab 0.05 for 5 points \cr
    Risks, by their ratio \tab \code{scale = "risk-ratio"} \tab A factor, such as 1.25 \cr
    Mean time lost \tab \code{scale = "time-lost"} \tab A time \cr
    Hazards, by their ratio \tab \code{scale = "ratio", model = "cox"} \tab A factor \cr
    Fitted intensities \tab \code{scale = "difference"} \tab Events per unit of time \cr
    Fitted intensities, by ratio \tab \code{scale = "ratio"} \tab A factor \cr
    Fitted risks \tab \code{scale = "incidence"} \tab 0.05 for 5 points
  }
  The first four are tests by confidence limits. Only they take \code{alternative},
  \code{weights}, \code{adjust}, \code{cluster} and \code{landmark}. Risks and time
  lost need a \code{horizon}. \code{scale = "risk"} is short for
  \code{scale = "incidence", model = "nonparametric"}.

  Every contrast is the first group against the second. \code{coxph} turns this
  round, since it takes the first level as the reference.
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

  To test one cause, give \code{causes}. \code{Surv(time, status == 1)} takes the
  other causes for censoring, which overstates a risk.

  Times are numbers or a \code{difftime}, whose unit is then the margin's and is
  printed. \pkg{lubridate}'s durations, periods and intervals are taken in days. Entry
  times, \code{horizon}, \code{landmark}, \code{breaks}, \code{window} and \code{at}
  are converted to that unit if they have one, and otherwise taken to be in it.
}
\section{Conditions}{
  Each warning has its code as a class, such as \code{"rests-on-model"} or
  \code{"non-constant-intensities"}, and the class \code{"crsimxval_warning"}.
  Bad input is an error of class \code{"crsimxval_error"}.
}
\value{
  A list of class \code{crsimxval_test}, with the \link[=crsimxval_result]{methods
  of all results}. It has the fields of the Python result's JSON, among them
  \code{similar}, \code{pvalue} (also as \code{p.value}), \code{groups},
  \code{causes}, \code{risks}, \code{any_event}, \code{balance},
  \code{second_opinion}, \code{remedies}, \code{seed} and \code{warnings};
  \code{text}, which is what prints; \code{call}; and \code{time_unit}, if the times have one.

  If constant intensities were checked, \code{$check} is the result of
  \code{\link{check_constant_hazards}}. It is worked out when first read, which needs
  Python, from a copy of the subjects' times and statuses in the result.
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
    scale = "risk", horizon = 3, subset = age > 60)

  # Allowing for age, is women's hazard of cause 1 less than twice men's?
  similarity_test(Surv(time, status) ~ sex, fourD, margin = 2, causes = 1,
    scale = "ratio", model = "cox", alternative = "less",
    compare = c("Female", "Male"), adjust = ~ age)
})
}
