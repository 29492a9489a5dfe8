# Aalen-Johansen risks and times lost, with the limits of each group's and of
# their difference and ratio.

effective_size <- function(group) {
  1 / sum((weights_of(group) / sum(weights_of(group)))^2)
}

with_risk_sets <- function(study) {
  study$groups <- lapply(study$groups, function(group) {
    replace(group, "thinness", list(risk_set_steps(group)))
  })
  study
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
    share <- total(weight^2) / total(weight) / total(weight)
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

# The most that one more event could add to the share of the span that is lost.
largest_loss <- function(group, study) {
  steps <- group$thinness
  step <- pmax(steps$at, steps$after, 0, na.rm = TRUE)
  left <- study$horizon - pmax(steps$times, study$start)
  max(cummax(step) * left) / (study$horizon - study$start)
}

# Why the risks cannot be estimated up to `until`; NULL if they can.
unidentified <- function(study, until) {
  for (g in 1:2) {
    group <- study$groups[[g]]
    steps <- group$thinness
    complete <- all(group$status[weights_of(group) > 0] > 0)
    end <- if (complete) min(until, max(steps$times)) else until
    empty <- is.na(steps$at) & steps$times <= end |
      is.na(steps$after) & steps$times < end
    if (any(empty)) {
      return(paste0(
        "No one in group ", g, " is at risk at or just after time ",
        max(steps$times[empty][1], study$start),
        ", so its risks are not identified."
      ))
    }
  }
}

event_times <- function(cause, study) {
  sort(unlist(lapply(study$groups, function(group) {
    group$exit[group$status == cause & weights_of(group) > 0]
  })))
}

# A pair is both groups' `points`, their `correlation`, and the `plain`
# covariance that a standard error uses. This one is of the risks at `times`,
# with the largest step that is reached by `until`.
risk_pair <- function(cause, study, times, until = times) {
  curves <- lapply(study$groups, function(group) {
    risk_curve(cause, group)(times)
  })
  spread <- if (are_independent(study)) {
    plain <- cbind(curves[[1]]$variance, curves[[2]]$variance, 0)
    list(plain = plain, widened = plain)
  } else {
    risk_sandwich(cause, study, times)
  }
  steps <- lapply(study$groups, largest_step, until)
  as_pair(lapply(curves, `[[`, "risk"), steps, spread, study)
}

# The pair of the shares of the span that are lost to a cause.
loss_pair <- function(cause, study) {
  span <- study$horizon - study$start
  jumps <- unique(event_times(cause, study))
  shares <- lapply(study$groups, function(group) {
    risk <- risk_curve(cause, group)(jumps)$risk
    min(sum(risk * diff(c(jumps, study$horizon))) / span, 1)
  })
  influences <- lapply(study$groups, function(group) {
    influence_on_risk(cause, group)(study$horizon, "auc") / span
  })
  steps <- lapply(study$groups, largest_loss, study)
  as_pair(shares, steps, sandwich(influences, study), study)
}

as_pair <- function(risks, steps, spread, study) {
  variance <- spread$widened
  # A risk of 1 has a variance of 0, but for rounding.
  varies <- variance[, 1] > 1e-24 & variance[, 2] > 1e-24
  scale <- sqrt(variance[, 1] * variance[, 2])
  list(
    points = lapply(1:2, function(g) {
      list(
        risk = risks[[g]], variance = variance[, g], step = steps[[g]],
        n = effective_size(study$groups[[g]])
      )
    }),
    correlation = ifelse(varies, variance[, 3] / scale, 0),
    plain = spread$plain
  )
}

risks_of <- function(pair) vapply(pair$points, `[[`, 0, "risk")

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
  if (isTRUE(point$is_mean) && risk^2 > point$n * point$variance) {
    lower <- min(lower, with_unseen_zeros(risk, point$variance, point$n, z))
  }
  list(
    below = risk - lower,
    above = pmin(pmax(upper - risk, hidden), 1 - risk)
  )
}

# The lower limit of a mean if a share of the subjects, unseen, have the value
# 0: the mean of that mixture, where it lies z of its own errors away.
with_unseen_zeros <- function(mean, variance, n, z) {
  excess <- function(share) {
    spread <- (1 - share) * (variance + share * mean^2 / n)
    share * mean - z * sqrt(spread)
  }
  if (excess(1e-14) >= 0) {
    return(mean)
  }
  mean * (1 - stats::uniroot(excess, c(1e-14, 1), tol = 1e-14)$root)
}

# Newcombe's rule for the half-width of a difference.
joint_reach <- function(first, second, correlation) {
  sqrt(pmax(first^2 + second^2 - 2 * correlation * first * second, 0))
}

# Limits are an `estimate`, `lower` and `upper` at each time, as distances.
difference_limits <- function(pair, z) {
  first <- risk_reach(pair$points[[1]], z)
  second <- risk_reach(pair$points[[2]], z)
  estimate <- pair$points[[1]]$risk - pair$points[[2]]$risk
  list(
    estimate = estimate,
    lower = estimate - joint_reach(first$below, second$above, pair$correlation),
    upper = estimate + joint_reach(first$above, second$below, pair$correlation)
  )
}

ratio_limits <- function(pair, z) {
  upper_limit <- function(top, bottom) {
    mapply(
      largest_log_ratio, top$risk, risk_reach(top, z)$above,
      bottom$risk, risk_reach(bottom, z)$below, pair$correlation
    )
  }
  first <- pair$points[[1]]
  second <- pair$points[[2]]
  list(
    estimate = log(first$risk / second$risk),
    lower = -upper_limit(second, first), upper = upper_limit(first, second)
  )
}

# The log of the r at which the upper limit of top - r * bottom is 0.
largest_log_ratio <- function(top, above, bottom, below, correlation) {
  if (below >= bottom) {
    return(Inf)
  }
  if (top + above == 0) {
    return(-Inf)
  }
  falling_root(function(log_ratio) {
    ratio <- exp(log_ratio)
    top - ratio * bottom + joint_reach(above, ratio * below, correlation)
  }, 256)
}

# Every cause's risks at one time, whatever was tested.
risk_table <- function(study, case, alpha) {
  time <- numbers(case$risks_time)
  time <- settle(c(time, study$end, study$horizon)[1], pooled(study, "exit"))
  if (!isTRUE(time >= study$start && time <= study$horizon)) {
    refuse("`risks_time` must lie between the start and the horizon.")
  }
  if (is.infinite(time) || !is.null(unidentified(study, time))) {
    return(NULL)
  }
  z <- critical_value(alpha, study)
  lapply(seq_len(study$k), function(cause) {
    pair <- risk_pair(cause, study, time)
    c(
      list(
        cause = cause,
        events = vapply(study$groups, function(group) {
          sum(group$status == cause & group$exit <= time)
        }, 0),
        at_risk = vapply(study$groups, count_at_risk, 0, time),
        risk_interval = lapply(pair$points, function(point) {
          reach <- risk_reach(point, z)
          point$risk + c(-reach$below, reach$above)
        })
      ),
      figures_at(time, pair, difference_limits(pair, z))
    )
  })
}

figures_at <- function(time, pair, limits) {
  list(
    time = time, risk = risks_of(pair), estimate = limits$estimate,
    interval = c(limits$lower, limits$upper)
  )
}
