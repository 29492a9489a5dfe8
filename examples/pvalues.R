# A function that gives only p-values, and the few lines that make it a plugin.
#
#   crsim-xval conform examples/pvalues.R

# The paper's test of one cause, with everyone followed to the horizon.
my_pvalue <- function(cause, margin, groups, horizon, n_resamples) {
  is_plain <- function(g) !is.null(g$exit) && all(g$entry == 0)
  if (is.null(horizon) || !all(sapply(groups, is_plain))) {
    return(NULL)
  }
  time <- sapply(groups, function(g) sum(g$exit))
  own <- sapply(groups, function(g) sum(g$status == cause))
  rivals <- (sapply(groups, function(g) sum(g$status > 0)) - own) / time
  observed <- abs(diff(own / time))

  misfit <- function(rates) -sum(dpois(own, rates * time, log = TRUE))
  fits <- lapply(list(c(margin, 0), c(0, margin)), function(gap) {
    range <- c(0, max(own / time) + 1e-12)
    gap + optimize(function(low) misfit(low + gap), range, tol = 1e-10)$minimum
  })
  at_margin <- fits[[which.min(sapply(fits, misfit))]]
  null <- if (observed < margin) at_margin else own / time

  estimates <- mapply(function(group, rate, rival) {
    n <- length(group$exit)
    wait <- matrix(rexp(n * n_resamples) / (rate + rival), n)
    seen <- wait <= horizon & runif(length(wait)) * (rate + rival) < rate
    colSums(seen) / colSums(pmin(wait, horizon))
  }, groups, null, rivals)
  mean(abs(estimates[, 1] - estimates[, 2]) <= observed)
}

crsim_xval_options <- "prepared"

bootstrap <- function(case, n_resamples, seed) {
  kind <- unlist(case[c("scale", "combine", "censoring", "model")])
  if (setequal(kind, c("difference", "each", "administrative", "constant"))) {
    set.seed(seed)
    rest <- list(case$groups, case$horizon, n_resamples)
    unlist(Map(my_pvalue, case$causes, case$margins, MoreArgs = rest))
  }
}
