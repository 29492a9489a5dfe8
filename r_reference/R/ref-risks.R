# The model-free test: Aalen-Johansen risks within the margin at every time up
# to the horizon, by pointwise limits for their difference.

ref_risks <- function(case) {
  study <- as_risk_study(case)
  alpha <- read_alpha(case$alpha)
  gap <- unidentified(study)
  if (!is.null(gap)) {
    refuse(gap)
  }
  rows <- lapply(study$components, risk_row, study, alpha)
  pvalue <- max(vapply(rows, `[[`, 0, "pvalue"))
  scaled <- vapply(rows, function(row) row$statistic / row$margin, 0)
  c(decision(list(pvalue = pvalue, how = exactly(0)), alpha), list(
    statistic = max(scaled),
    groups = lapply(study$groups, function(group) {
      row <- group_row(group)
      if (!is.null(group$weight)) {
        row$effective_n <- effective_size(group)
      }
      row
    }),
    causes = rows
  ))
}

as_risk_study <- function(case) {
  study <- read_data(case)
  if (!study$has_subjects) {
    refuse("The model-free test needs subjects, not counts alone.")
  }
  if (is.infinite(study$horizon)) {
    refuse("The model-free test needs a `horizon`.")
  }
  study$scale <- one_of(case$scale, "incidence", "scale")
  study$combine <- "max"
  study$components <- list_tests(case, study)[[1]]
  study$at <- sort(unique(numbers(case[["at"]])), na.last = TRUE)
  if (!isTRUE(all(study$at >= 0 & study$at <= study$horizon))) {
    refuse("`at` must lie between 0 and the horizon.")
  }
  study$end <- if (length(study$at) > 0) max(study$at) else study$horizon
  study$groups <- lapply(study$groups, function(group) {
    group <- tally(group, study)
    c(group, list(thinness = risk_set_steps(group)))
  })
  study
}

effective_size <- function(group) {
  sum(weights_of(group))^2 / sum(weights_of(group)^2)
}

# The risk set changes only at entries and exits. For each of those `times`,
# `at` is the step that one more event would add to a risk, and `after` is that
# step until the next of them. It is NA where no one is at risk.
risk_set_steps <- function(group) {
  weight <- weights_of(group)
  times <- sort(unique(c(0, group$entry[weight > 0], group$exit[weight > 0])))
  events <- hazard_steps(1, group)
  surviving <- cumprod(c(1, 1 - events$total))
  step <- function(spans, left_open) {
    total <- function(x) sum_at_risk(x, spans, length(times))
    share <- total(weight^2) / total(weight)^2
    share[total(as.numeric(weight > 0)) == 0] <- NA
    passed <- findInterval(times, events$times, left.open = left_open)
    surviving[passed + 1] * share
  }
  earlier <- function(t) findInterval(t, times, left.open = TRUE)
  between <- list(before = earlier(group$entry), last = earlier(group$exit))
  list(
    times = times, at = step(risk_spans(group, times), TRUE),
    after = step(between, FALSE)
  )
}

# W(t): the largest such step at any time up to t.
largest_step <- function(group, t) {
  steps <- group$thinness
  running <- function(x) cummax(c(0, replace(x, is.na(x), 0)))
  pmax(
    running(steps$at)[findInterval(t, steps$times) + 1],
    running(steps$after)[findInterval(t, steps$times, left.open = TRUE) + 1]
  )
}

# Why the risks cannot be estimated up to the end; NULL if they can.
unidentified <- function(study) {
  for (g in 1:2) {
    group <- study$groups[[g]]
    steps <- group$thinness
    complete <- all(group$status[weights_of(group) > 0] > 0)
    end <- if (complete) min(study$end, max(steps$times)) else study$end
    empty <- is.na(steps$at) & steps$times <= end |
      is.na(steps$after) & steps$times < end
    if (any(empty)) {
      return(paste0(
        "No one in group ", g, " is at risk at or just after time ",
        steps$times[empty][1], ", so its risks are not identified."
      ))
    }
  }
}

# Both groups' risks of a cause at `times`, with what their limits need. The
# largest step is the one reached by `until`.
risk_points <- function(curves, study, times, until = times) {
  Map(function(curve, group) {
    c(curve(times), list(
      step = largest_step(group, until), n = effective_size(group)
    ))
  }, curves, study$groups)
}

# How far one group's limits lie `below` and `above` its risk.
risk_reach <- function(point, z) {
  risk <- point$risk
  binomial <- risk * (1 - risk)
  certain <- risk < 1e-12 | risk > 1 - 1e-12
  # z^2 over Wilson's effective size.
  pull <- z^2 * ifelse(certain, point$step, point$variance / binomial)
  centre <- (risk + pull / 2) / (1 + pull)
  half <- sqrt(pull * binomial + pull^2 / 4) / (1 + pull)
  # The positive root allows for events that a thin risk set could have hidden.
  square <- 1 + z^2 / point$n
  linear <- z^2 * (point$step - 2 * risk / point$n)
  hidden <- (linear + sqrt(linear^2 + 4 * square * z^2 * point$variance)) /
    (2 * square)
  # The limit nearer to 0 or 1 gives back a third of the centre's move.
  back <- (centre - risk) / 3
  lower <- pmax(centre - half - pmax(back, 0), 0)
  upper <- centre + half - pmin(back, 0)
  list(
    below = risk - lower,
    above = pmin(pmax(upper - risk, hidden), 1 - risk)
  )
}

# Newcombe's rule, for the first group less the second.
difference_limits <- function(points, z) {
  first <- risk_reach(points[[1]], z)
  second <- risk_reach(points[[2]], z)
  estimate <- points[[1]]$risk - points[[2]]$risk
  list(
    estimate = estimate,
    lower = estimate - sqrt(first$below^2 + second$above^2),
    upper = estimate + sqrt(first$above^2 + second$below^2)
  )
}

# The largest difference that the limits allow, and the largest that they prove.
outer_limit <- function(points, z) {
  limits <- difference_limits(points, z)
  max(limits$upper, -limits$lower)
}

inner_limit <- function(points, z) {
  limits <- difference_limits(points, z)
  max(limits$lower, -limits$upper)
}

risk_pvalue <- function(points, margin) {
  # Beyond 37 the normal tail underflows.
  root <- function(falling) min(falling_root(falling, 64), 37, na.rm = TRUE)
  if (outer_limit(points, 0) < margin) {
    stats::pnorm(-root(function(z) margin - outer_limit(points, z)))
  } else {
    stats::pnorm(root(function(z) inner_limit(points, z) - margin))
  }
}

event_times <- function(cause, study) {
  sort(unlist(lapply(study$groups, function(group) {
    group$exit[group$status == cause & weights_of(group) > 0]
  })))
}

risk_row <- function(component, study, alpha) {
  cause <- component$cause
  z <- stats::qnorm(alpha, lower.tail = FALSE)
  curves <- lapply(study$groups, risk_curve, cause = cause)
  if (length(study$at) > 0) {
    times <- shown <- study$at
    points <- risk_points(curves, study, times)
  } else {
    jumps <- unique(event_times(cause, study))
    times <- c(jumps, study$horizon)
    shown <- study$horizon * (1:4) / 4
    # The limits widen along each flat step, so are widest at its right end.
    points <- risk_points(curves, study, c(-Inf, jumps), until = times)
  }
  figures_at <- function(time) {
    point <- risk_points(curves, study, time)
    limits <- difference_limits(point, z)
    list(
      time = time, risk = vapply(point, `[[`, 0, "risk"),
      estimate = limits$estimate, interval = c(limits$lower, limits$upper)
    )
  }
  apart <- abs(curves[[1]](times)$risk - curves[[2]](times)$risk)
  widest <- figures_at(times[apart >= max(apart) - 1e-12][1])
  table <- lapply(shown, figures_at)
  pvalue <- risk_pvalue(points, component$bound)
  c(
    list(cause = cause, events = counts_of(component, study$groups)$events),
    widest[c("estimate", "interval", "time")],
    list(
      statistic = max(apart), margin = component$bound,
      bound = outer_limit(points, z), risk = table[[length(table)]]$risk,
      at = table
    ),
    decision(list(pvalue = pvalue, how = exactly(0)), alpha)
  )
}
