# survival's mgus2: months to progression (cause 1) or death (2), by sex. The
# centres and weights are made up.
mgus_frame <- function(rows = 1:300) {
  data <- survival::mgus2[rows, ]
  data.frame(
    entry = 0, exit = ifelse(data$pstat == 1, data$ptime, data$futime),
    status = ifelse(data$pstat == 1, 1, 2 * data$death),
    first = data$sex == "F", age = data$age,
    era = c("early", "middle", "late")[data$id %% 3 + 1],
    centre = data$id %% 7 + data$id %% 2, weight = 1 + data$id %% 5
  )
}

# Adds delayed entry, events at time 0 and at entry, and times that nearly tie.
awkward <- function(frame) {
  rows <- seq_len(nrow(frame))
  frame$exit <- ceiling(frame$exit / 12) * 12
  frame$entry <- ifelse(rows %% 4 == 0, pmin(24, frame$exit), 0)
  frame$exit[rows %% 4 == 1 & rows < 20] <- 0
  frame$exit <- frame$exit * (1 + 1e-10 * (rows %% 4 == 2))
  frame
}

frame_groups <- function(frame, weight = FALSE, cluster = FALSE,
                         adjust = NULL) {
  lapply(c(TRUE, FALSE), function(first) {
    rows <- frame[frame$first == first, ]
    c(as.list(rows[c("entry", "exit", "status")]), list(
      weight = if (weight) rows$weight, cluster = if (cluster) rows$centre,
      covariates = as.list(rows[adjust])
    ))
  })
}

# The row of the second cause alone.
death_row <- function(groups, margin, ...) {
  ask(groups, margin, causes = "b", ...)$causes[[1]]
}

# w * df/dw for each cluster of weights, by central differences.
numerical_influence <- function(f, weight, cluster = seq_along(weight)) {
  t(sapply(sort(unique(cluster)), function(one) {
    change <- 1e-5 * weight * (cluster == one)
    (f(weight + change) - f(weight - change)) / 2e-5
  }))
}

# Propensity weights by glm's formula interface; `h` is the target's density.
refitted_weights <- function(frame, prior, h) {
  frame$prior <- prior
  p <- stats::fitted(stats::glm(
    first ~ age + era, stats::quasibinomial(), frame,
    weights = prior, control = list(epsilon = 1e-14)
  ))
  prior * h(p) / ifelse(frame$first, p, 1 - p)
}
