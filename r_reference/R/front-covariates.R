# Turns `adjust` into columns. A plain variable goes as it is, so that the
# engine can judge its values and name its levels. Other terms go through
# model.matrix().

covariate_columns <- function(adjust, data) {
  layout <- adjustment_layout(adjust)
  frame <- rejecting(stats::model.frame(
    layout, data, na.action = stats::na.pass, drop.unused.levels = TRUE
  ), "`adjust`: ")
  if (nrow(frame) != nrow(data)) {
    reject("`adjust` must give one value for each row of `data`.")
  }
  delayedAssign(
    "design", rejecting(stats::model.matrix(layout, frame), "`adjust`: ")
  )
  uses <- attr(layout, "factors")
  columns <- do.call(c, lapply(seq_len(ncol(uses)), function(term) {
    variables <- as.list(frame)[uses[, term] > 0]
    if (length(variables) == 1 && NCOL(variables[[1]]) == 1) {
      return(plain_covariate(variables[[1]], names(variables)))
    }
    own <- design[, attr(design, "assign") == term, drop = FALSE]
    lapply(asplit(own, 2), as.vector)
  }))
  stats::setNames(columns, unclaimed(enc2utf8(names(columns))))
}

adjustment_layout <- function(adjust) {
  if (is.character(adjust) && length(adjust) > 0 && all(nzchar(adjust))) {
    sum <- Reduce(function(a, b) call("+", a, b), lapply(adjust, as.name))
    adjust <- stats::as.formula(call("~", sum), baseenv())
  }
  is_formula <- inherits(adjust, "formula") && length(adjust) == 2
  layout <- if (is_formula && !"." %in% all.vars(adjust)) {
    rejecting(stats::terms(adjust), "`adjust`: ")
  }
  is_empty <- length(attr(layout, "term.labels")) == 0
  if (is_empty || !is.null(attr(layout, "offset"))) {
    reject(
      "`adjust` must name each covariate, with no offset, as in ",
      "adjust = ~ age + stage."
    )
  }
  attr(layout, "intercept") <- 1 # the propensity always has one
  layout
}

plain_covariate <- function(x, title) {
  if (is_date(x)) { # to model.matrix() a date is a number
    x <- as.numeric(x)
    title <- sprintf("as.numeric(%s)", title)
  }
  stats::setNames(list(x), title)
}
