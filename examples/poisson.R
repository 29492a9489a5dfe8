# The estimates from Poisson regression, as one file with one protocol function.
#
#   crsim-xval conform examples/poisson.R

count_up <- function(group, case) {
  if (is.null(group$exit)) {
    return(group)
  }
  horizon <- min(case$horizon, Inf)
  entered <- group$entry < horizon
  list(
    n = sum(entered),
    events = tabulate(
      group$status[entered & group$exit <= horizon], case$n_causes
    ),
    exposure = sum((pmin(group$exit, horizon) - group$entry)[entered])
  )
}

intensity <- function(events, exposure) {
  if (events == 0) {
    return(0)
  }
  fit <- glm(events ~ offset(log(exposure)), family = poisson)
  exp(coef(fit)[[1]])
}

estimate <- function(case) {
  if (any(case$model != "constant")) {
    return(NULL) # reported as not checked
  }
  groups <- lapply(case$groups, count_up, case)
  list(
    n = sapply(groups, `[[`, "n"),
    events = lapply(groups, `[[`, "events"),
    exposure = sapply(groups, `[[`, "exposure"),
    parameters = lapply(groups, function(group) {
      sapply(group$events, intensity, group$exposure)
    })
  )
}
