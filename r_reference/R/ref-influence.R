# Variances from influence values, w * d(estimate)/dw for each subject. The
# values are survival's; the sums over clusters are made here, since survival
# 3.5 ignores `cluster` for competing risks and fits each group alone.

need_survival <- function() {
  if (!requireNamespace("survival", quietly = TRUE)) {
    stop(
      "Time lost, the Cox model, clusters and adjustment need the R package ",
      "survival. Run install.packages(\"survival\").",
      call. = FALSE
    )
  }
}

are_independent <- function(study) {
  is.null(study$propensity) && is.null(study$clusters)
}

# Numbers the clusters of both groups, and finds each one's share of a group.
with_clusters <- function(study) {
  labels <- pooled(study, "cluster")
  if (is.null(labels)) {
    return(study)
  }
  if (length(labels) != length(group_of(study))) {
    refuse("Both groups need a `cluster`, or neither.")
  }
  study$clusters <- match(labels, unique(labels))
  weight <- unlist(lapply(study$groups, weights_of))
  study$shares <- lapply(1:2, function(g) {
    own <- weight * (group_of(study) == g)
    as.vector(rowsum(own, study$clusters)) / sum(own)
  })
  if (max(unlist(study$shares)) > 1 - 1e-12) {
    refuse("Each group needs at least two clusters.")
  }
  concentration <- vapply(study$shares, function(share) sum(share^2), 0)
  study$degrees_of_freedom <- 1 / max(concentration) - 1
  study
}

group_of <- function(study) rep(1:2, pooled(study, "n"))

# Entries and exits as survival needs them, with the same risk sets. It has no
# one at risk at their entry, so those who are enter at the exit before it. And
# its residuals, in version 3.5, are wrong or crash R after an event at time 0,
# so that becomes a negligible time.
open_intervals <- function(subjects) {
  times <- c(subjects$entry, subjects$exit)
  exit <- pmax(subjects$exit, 1e-20 * min(times[times > 0], 1))
  exits <- sort(unique(exit))
  earlier <- findInterval(subjects$entry, exits, left.open = TRUE)
  moved <- c(0, exits)[earlier + 1]
  data.frame(
    entry = ifelse(at_risk_on_entry(subjects), moved, subjects$entry), exit
  )
}

# A function that gives a group's influences on its risk ("pstate") or on the
# area under it ("auc"): a row a subject, and a column for each increasing time.
influence_on_risk <- function(cause, group) {
  need_survival()
  weight <- weights_of(group)
  used <- weight > 0
  first <- min(group$exit[used & group$status == cause], Inf)
  state <- (group$status > 0) + (group$status > 0 & group$status != cause)
  frame <- data.frame(
    open_intervals(group),
    state = factor(state, 0:2, c("censored", "own", "other"))
  )[used, ]
  # residuals() evaluates the call again, so it must hold the values themselves.
  fit <- if (is.finite(first)) {
    do.call(survival::survfit, list(
      formula = survival::Surv(entry, exit, state) ~ 1, data = frame,
      weights = weight[used] / max(weight), id = seq_len(sum(used)),
      se.fit = FALSE, timefix = FALSE
    ))
  }
  fit$timefix <- FALSE
  function(times, type) {
    influence <- matrix(0, group$n, length(times))
    begun <- times >= first
    if (any(begun)) {
      influence[used, begun] <- own_state(stats::residuals(
        fit,
        times = pmax(times[begun], min(frame$exit)), type = type,
        weighted = TRUE, collapse = FALSE
      ))
    }
    influence
  }
}

# Versions of survival order an array's states and times differently.
own_state <- function(values) {
  axis <- which(vapply(dimnames(values), function(x) "own" %in% x, NA))
  values[slice.index(values, axis) == match("own", dimnames(values)[[axis]])]
}

risk_sandwich <- function(cause, study, times) {
  influences <- lapply(study$groups, influence_on_risk, cause = cause)
  distinct <- sort(unique(times))
  # Blocks of times bound the memory.
  cells <- seq_along(distinct) * sum(as.numeric(pooled(study, "n")))
  blocks <- lapply(split(distinct, cells %/% 2e6), function(block) {
    sandwich(lapply(influences, function(at) at(block, "pstate")), study)
  })
  lapply(c(plain = "plain", widened = "widened"), function(name) {
    stacked <- do.call(rbind, lapply(blocks, `[[`, name))
    stacked[match(times, distinct), , drop = FALSE]
  })
}

# From each group's influences, the variances of two estimates and their
# covariance, as three columns: `plain`, and `widened` for few clusters.
sandwich <- function(influences, study) {
  sums <- lapply(1:2, function(g) {
    whole <- matrix(0, length(group_of(study)), ncol(influences[[g]]))
    whole[group_of(study) == g, ] <- influences[[g]]
    if (!is.null(study$propensity)) {
      whole <- whole + influence_through_fit(whole, study$propensity)
    }
    if (is.null(study$clusters)) whole else rowsum(whole, study$clusters)
  })
  products <- function(first, second) {
    unname(cbind(colSums(first^2), colSums(second^2), colSums(first * second)))
  }
  plain <- widened <- products(sums[[1]], sums[[2]])
  if (!is.null(study$clusters)) {
    rest <- lapply(study$shares, function(share) 1 - share)
    widened <- products(sums[[1]] / rest[[1]], sums[[2]] / rest[[2]])
  }
  list(plain = plain, widened = widened)
}

# The standard error of a sum of the two estimates, each times its slope.
combined_error <- function(covariance, slopes) {
  sqrt(max(sum(covariance * c(slopes^2, 2 * prod(slopes))), 0))
}
