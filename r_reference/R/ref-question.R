# A question holds names and options as the user gave them. It becomes a
# protocol case, in which causes are numbered and stand in the data's order.

as_case <- function(question) {
  labels <- as.character(unlist(question$cause_names))
  if (length(labels) == 0 || length(unlist(question$group_names)) != 2) {
    refuse("A question needs `cause_names` and two `group_names`.")
  }
  asked <- as.character(unlist(question$causes))
  if (length(asked) == 0) {
    asked <- labels
  }
  if (!all(asked %in% labels) || anyDuplicated(asked)) {
    refuse("`causes` must be among ", toString(labels), ", each at most once.")
  }
  margins <- for_causes(question[["margin"]], asked, labels, "margin")
  model <- question$model
  if (is.null(model)) {
    model_free <- any(unlist(question$scale) %in% model_free_scales)
    model <- if (model_free) "nonparametric" else "constant"
  }
  sides <- question$alternative
  sides <- for_sides(if (is.null(sides)) "two-sided" else sides, asked, labels)
  causes <- match(asked, labels)
  breaks <- numbers(question$breaks)
  case <- list(
    n_causes = length(labels), causes = sort(causes),
    margins = margins[order(causes)], alternative = sides[order(causes)],
    model = for_causes(model, labels, labels, "model"),
    breaks = if (isTRUE(breaks[1] == 0)) breaks[-1] else breaks
  )
  as_given <- c(
    "groups", "horizon", "censoring", "scale", "combine", "window", "at",
    "alpha", "any_event", "landmark", "target", "group_names", "levels",
    "risks_time"
  )
  c(case, question[intersect(as_given, names(question))])
}

model_free_scales <- c("risk", "risk-ratio", "time-lost")

# A cause that a named list leaves out is tested on both sides.
for_sides <- function(given, wanted, labels) {
  if (!is.null(names(given))) {
    given[setdiff(wanted, names(given))] <- "two-sided"
  }
  for_causes(given, wanted, labels, "alternative")
}

# One value for each `wanted` cause, from one for all, a list in that order, or
# a list named by cause.
for_causes <- function(given, wanted, labels, name) {
  values <- unlist(given, use.names = FALSE)
  if (!is.null(names(given))) {
    values <- if (all(names(given) %in% labels)) {
      values[match(wanted, names(given))]
    }
  } else if (length(values) == 1) {
    values <- rep(values, length(wanted))
  }
  if (length(values) != length(wanted) || anyNA(values)) {
    refuse("`", name, "` needs one value, or one each for ", toString(wanted))
  }
  values
}

read_alpha <- function(alpha) {
  alpha <- c(numbers(alpha), 0.05)[1]
  if (!isTRUE(alpha > 0 && alpha < 0.5)) {
    refuse("`alpha` must lie between 0 and 0.5.")
  }
  alpha
}
