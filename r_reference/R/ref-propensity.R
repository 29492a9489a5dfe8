# Weights from a logistic propensity, what its fit adds to an influence, and the
# balance that it reaches.

# The given weights of both groups, on one scale.
prior_weights <- function(study) {
  prior <- unlist(lapply(study$groups, function(group) {
    if (is.null(group$prior)) rep(1, group$n) else group$prior
  }))
  prior / max(prior)
}

with_propensity <- function(study, case) {
  terms <- covariate_terms(study, case$levels)
  if (is.null(terms)) {
    return(study)
  }
  first <- group_of(study) == 1
  prior <- prior_weights(study)
  fit <- fit_propensity(terms, first, prior)
  # A weight is p^a * (1 - p)^b: the target's density over that of one's group.
  powers <- target_powers(case)
  a <- powers[1] - first
  b <- powers[2] - !first
  weight <- prior * fit$p^a * fit$q^b
  study$propensity <- c(fit, list(
    terms = terms, first = first, prior = prior, weight = weight,
    log_weight_slope = a * fit$q - b * fit$p
  ))
  study$groups[[1]]$weight <- rescaled(weight[first])
  study$groups[[2]]$weight <- rescaled(weight[!first])
  study
}

target_powers <- function(case) {
  choices <- c("all", "overlap", unlist(case$group_names))
  target <- match(one_of(case$target, choices, "target"), choices)
  list(c(0, 0), c(1, 1), c(1, 0), c(0, 1))[[target]]
}

# A column for each number and each level; of two levels, only the second.
covariate_terms <- function(study, levels) {
  first <- study$groups[[1]]$covariates
  second <- study$groups[[2]]$covariates
  if (length(first) + length(second) == 0) {
    return(NULL)
  }
  labels <- names(first)
  shared <- identical(labels, names(second)) && length(labels) > 0
  if (!shared || min(lengths(c(first, second))) == 0) {
    refuse("Both groups need the same named `covariates`.")
  }
  do.call(cbind, unname(Map(function(label, one, other) {
    if (is.numeric(one) && is.numeric(other)) {
      return(matrix(c(one, other), dimnames = list(NULL, label)))
    }
    values <- c(as.character(one), as.character(other))
    ordered <- c(unlist(levels[[label]]), sort(values, method = "radix"))
    found <- intersect(ordered, values)
    kept <- if (length(found) == 2) found[2] else found
    dummies <- 1 * outer(values, kept, `==`)
    colnames(dummies) <- paste0(label, ": ", kept)
    dummies
  }, labels, first, second)))
}

# `p` and `q` are the chances of the first and second group. `on_fit` has each
# subject's influence on the coefficients of the columns of `design`.
fit_propensity <- function(terms, first, prior) {
  centred <- sweep(terms, 2, terms[which.max(prior), ])
  spread <- apply(abs(centred), 2, max)
  design <- cbind(1, sweep(centred, 2, ifelse(spread > 0, spread, 1), `/`))
  # Collinear columns change no fitted value.
  rank <- qr(design[prior > 0, , drop = FALSE])
  design <- design[, rank$pivot[seq_len(rank$rank)], drop = FALSE]
  # Its warnings are of separation, which is judged below.
  fit <- suppressWarnings(stats::glm.fit(
    design, as.numeric(first), prior / mean(prior),
    family = stats::quasibinomial(),
    control = list(epsilon = 1e-13, maxit = 100)
  ))
  p <- stats::plogis(fit$linear.predictors)
  q <- stats::plogis(-fit$linear.predictors)
  information <- crossprod(design, prior * p * q * design)
  scores <- prior * ifelse(first, q, -p) * design
  on_fit <- if (rcond(information) > 1e-15) scores %*% solve(information)
  # At a maximum, one more step of Newton's method would move nothing.
  if (is.null(on_fit) || max(abs(design %*% colSums(on_fit))) > 1e-4) {
    refuse(
      "The `covariates` separate the groups, as a category in only one does, ",
      "so no propensity can be fitted."
    )
  }
  list(p = p, q = q, design = design, on_fit = on_fit)
}

# The chain rule: a subject moves the coefficients, and they move every weight.
influence_through_fit <- function(influence, propensity) {
  by_coefficient <- propensity$log_weight_slope * propensity$design
  propensity$on_fit %*% crossprod(by_coefficient, influence)
}

balance_table <- function(propensity) {
  first <- propensity$first
  means <- function(x, weight) {
    c(
      stats::weighted.mean(x[first], weight[first]),
      stats::weighted.mean(x[!first], weight[!first])
    )
  }
  lapply(seq_len(ncol(propensity$terms)), function(j) {
    x <- propensity$terms[, j] - propensity$terms[1, j]
    before <- means(x, propensity$prior)
    spread <- sqrt(mean(means((x - before[2 - first])^2, propensity$prior)))
    list(
      covariate = colnames(propensity$terms)[j],
      before = -diff(before) / spread,
      after = -diff(means(x, propensity$weight)) / spread
    )
  })
}
