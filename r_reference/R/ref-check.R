# The check of constant intensities, which docs/checking.md describes.
# Unlike the rest of the reference, this file was written with Python's in view.

ref_check <- function(case, n_resamples, seed) {
  data <- read_data(case)
  if (!data$has_subjects) {
    refuse("The check needs subjects, not counts alone.")
  }
  if (!is_count(n_resamples)) {
    refuse("`n_resamples` must be a whole number of at least 1.")
  }
  alpha <- read_alpha(case$alpha)
  causes <- if (is.null(case$causes)) seq_len(data$k) else numbers(case$causes)
  bins <- unlist(recursive = FALSE, Map(function(group, given) {
    if (is.null(given$grid)) {
      exact_bins(group, causes)
    } else {
      rounded_bins(group, causes, given$grid)
    }
  }, data$groups, unname(case$groups)))
  curves <- with_own_stream(seed, lapply(bins, test_bins, n_resamples, alpha))
  adjusted <- ref_holm_sidak(vapply(curves, `[[`, 0, "pvalue"))
  list(
    curves = Map(c, curves, adjusted_pvalue = adjusted),
    pvalue = c(sort(adjusted), NaN)[1]
  )
}

ref_holm_sidak <- function(pvalues) {
  ranked <- order(pvalues, na.last = NA)
  left <- rev(seq_along(ranked))
  replace(pvalues, ranked, cummax(1 - (1 - pvalues[ranked])^left))
}

# The shares of the person-time at which bins end, but for the last.
inner_edges <- function() (1 - cospi(1:63 / 64)) / 2

# Bins have `ends`, `events`, a `dispersion`, and a column of `exposure` for
# each reading of the censoring times.
exact_bins <- function(group, causes) {
  times <- sort(unique(c(group$entry, group$exit)))
  present <- cumsum(count_at(group$entry, times) - count_at(group$exit, times))
  accrued <- c(0, cumsum(present[-length(times)] * diff(times)))
  accrued <- accrued / max(accrued)
  share <- accrued[match(group$exit, times)]

  edges <- inner_edges()
  if (any(group$status[group$exit == 0] > 0)) {
    edges <- edges[edges >= min(share[group$exit > 0])]
  }
  status <- group$status
  last <- which(group$exit == max(times))
  if (all(status[last] > 0)) {
    status[last[1]] <- 0
  }
  bin <- 1 + findInterval(share, edges + 1e-10, left.open = TRUE)
  i <- findInterval(edges, accrued)
  ends <- times[i] + diff(times)[i] * (edges - accrued[i]) / diff(accrued)[i]
  lapply(causes, function(cause) {
    list(
      ends = c(ends, max(times)),
      events = tabulate(bin[status == cause], length(edges) + 1),
      exposure = cbind(diff(c(0, edges, 1))), dispersion = 1
    )
  })
}

rounded_bins <- function(group, causes, grid) {
  cells <- grid_cells(group, grid)
  sure <- !cells$doubtful
  per_cell <- function(count) {
    if (any(cells$exposure[sure, 1] > 0)) {
      sum(count[sure]) / sum(cells$exposure[sure, 1])
    } else {
      0
    }
  }
  half <- per_cell(cells$leaving) / 2
  lapply(causes, function(cause) {
    events <- cells$events(cause)
    rate <- per_cell(events)
    expected <- rate * cells$exposure[, 1]
    gross <- stats::ppois(events - 1, expected, lower.tail = FALSE) < 1e-4
    in_excess <- events > expected & (gross | seq_along(events) == 1)
    kept <- (sure | in_excess) & cells$at_risk > 0
    noise <- if (rate > 0) rate / (2 * half) * ((sinh(half) / half)^2 - 1)
    c(join_cells(cells, events, kept), dispersion = sum(1, noise))
  })
}

grid_cells <- function(group, grid) {
  steps <- function(t) (t - grid$origin) / grid$step
  cell <- function(whole) pmax(whole, 0) + 1
  first <- cell(ceiling(steps(group$entry) - 0.25 - 1e-6)) + 1
  first[group$entry == 0] <- 1
  # Times that were spread over their cells go back to the middle.
  last <- cell(ifelse(
    group$status > 0 | isTRUE(grid$spread == 1),
    ceiling(steps(group$exit) - 0.5 - 1e-6),
    floor(steps(group$exit) + 0.25 + 1e-6)
  ))
  counted <- first <= last
  size <- max(last[counted], 1)
  count <- function(who, at = last) tabulate(at[counted & who], size)
  leaving <- count(TRUE)
  censored <- count(group$status == 0)
  failed <- leaving - censored
  at_risk <- cumsum(count(TRUE, first)) - cumsum(leaving) + leaving

  share <- censored / pmax(at_risk, 1)
  usual <- at_risk * pmax(c(0, share[-size]), c(share[-1], 0))
  doubtful <- censored > usual + 5 * sqrt(usual + 1)
  doubtful[c(1, size)] <- TRUE
  exposure <- cbind(
    time_in_cell(at_risk, leaving), time_in_cell(at_risk - censored, failed),
    time_in_cell(at_risk, failed)
  )
  exposure[doubtful, ] <- exposure[doubtful, 3]
  list(
    ends = grid$origin + grid$step * (seq_len(size) - 1), exposure = exposure,
    at_risk = at_risk, leaving = leaving, doubtful = doubtful,
    events = function(cause) count(group$status == cause)
  )
}

time_in_cell <- function(present, leaving) {
  share <- leaving / (present + 0.5)
  present * ifelse(share > 0, share / -log1p(-share), 1)
}

# A bin ends with the cell in which the person-time reaches an edge.
join_cells <- function(cells, events, kept) {
  if (!any(kept)) {
    return(list())
  }
  exposure <- cells$exposure[kept, , drop = FALSE]
  before <- cumsum(c(0, exposure[-sum(kept), 1])) / sum(exposure[, 1])
  bin <- findInterval(before, inner_edges() - 1e-10)
  list(
    ends = cells$ends[kept][!duplicated(bin, fromLast = TRUE)],
    events = as.vector(rowsum(events[kept], bin)),
    exposure = rowsum(exposure, bin)
  )
}

test_bins <- function(bins, n_resamples, alpha) {
  total <- sum(bins$events)
  if (length(bins$events) < 2 || total < 3) {
    return(list(
      statistic = NaN, pvalue = NaN, split = NaN, late_over_early = NaN,
      interval = c(NaN, NaN)
    ))
  }
  shares <- prop.table(unname(bins$exposure), 2)
  readings <- shares[, which(colSums(shares <= 0) == 0), drop = FALSE]
  departures <- apply(readings, 2, departure, events = cbind(bins$events))
  best <- readings[, which.min(departures)]
  statistic <- min(departures) / bins$dispersion
  resampled <- departure(stats::rmultinom(n_resamples, total, best), best)
  c(
    list(
      statistic = statistic, pvalue = mean(resampled >= statistic * (1 - 1e-9))
    ),
    late_over_early(bins, cumsum(shares[, 1]), alpha)
  )
}

# The statistic of each column of `events`.
departure <- function(events, shares) {
  total <- sum(events[, 1])
  edges <- cumsum(shares)
  anderson_darling <- seen <- 0
  for (i in seq_len(length(shares) - 1)) {
    seen <- seen + events[i, ] / total
    weight <- mean(shares[i + 0:1]) / (edges[i] * (1 - edges[i]))
    anderson_darling <- anderson_darling + weight * (seen - edges[i])^2
  }
  minus_log <- diff(c(0, edges - edges * log(edges))) / shares
  m <- pmax(colSums(events * minus_log) / total, 1e-300)
  total * pmax(anderson_darling, 4 / 3 * (m - 1 - log(m)))
}

late_over_early <- function(bins, edges, alpha) {
  cut <- which.min(abs(edges[-length(edges)] - 0.5))
  early <- sum(bins$events[seq_len(cut)])
  rates <- stats::poisson.test(
    c(sum(bins$events) - early, early), c(1 - edges[cut], edges[cut]),
    conf.level = 1 - alpha
  )
  list(
    split = bins$ends[cut], late_over_early = unname(rates$estimate),
    interval = as.vector(rates$conf.int)
  )
}
