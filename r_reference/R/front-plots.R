# The results' plots, in base graphics. Every figure drawn is the engine's.

# Okabe and Ito's colours. Dashes or shapes repeat what they say.
inks <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
shade <- "#E1E9F0"

plot.crsimxval_test <- function(x, kind = NULL, ...) {
  if (is.null(kind)) {
    kind <- if (is.null(x$causes[[1]][["bound"]])) "intervals" else "risks"
  }
  switch(one_of(kind, c("intervals", "risks"), "kind"),
    intervals = plot_intervals(x, ...),
    risks = plot_risks(x, ...)
  )
  invisible(x)
}

plot.crsimxval_report <- function(x, ...) {
  plot(x$test, ...)
  invisible(x)
}

# Opens a panel. The user's arguments, in `...`, replace `defaults`.
open_panel <- function(defaults, ...) {
  defaults <- c(defaults, type = "n", las = 1, bty = "l", cex.main = 1)
  settings <- utils::modifyList(defaults, list(...))
  do.call(graphics::plot.default, c(list(x = NA, y = NA), settings), TRUE)
}

# Evaluates `drawing` with the settings in `...`, and then restores them.
with_par <- function(drawing, ...) {
  before <- graphics::par(...)
  on.exit(graphics::par(before))
  drawing
}

# Calls `draw` for each item: two panels a row, and at most three rows a page.
in_rows <- function(items, n_rows, draw) {
  ask <- grDevices::devAskNewPage(n_rows > 3 && grDevices::dev.interactive())
  on.exit(grDevices::devAskNewPage(ask))
  with_par(
    lapply(items, draw),
    mfrow = c(min(n_rows, 3), 2), mar = c(3.6, 4.6, 2.4, 1),
    mgp = c(2.5, 0.6, 0)
  )
}

lines_for <- function(labels) {
  max(graphics::strwidth(labels, "inches")) / graphics::par("csi") + 1.5
}

shortened <- function(labels) vapply(labels, toString, "", width = 30)

group_names <- function(x) vapply(x$groups, `[[`, "", "name")

pair_label <- function(x, operation) {
  paste(shortened(group_names(x)), collapse = paste0(" ", operation, " "))
}

confidence <- function(x) sprintf("%g%%", 100 - 200 * x$settings$alpha)

key <- function(where, labels, ...) {
  graphics::legend(where, legend = shortened(labels), bty = "n", cex = 0.9, ...)
}

plot_intervals <- function(x, ...) {
  rows <- as.data.frame(x)
  ends <- stats::confint(x)
  is_ratio <- x$settings$scale == "ratio"
  low <- if (is_ratio) 1 / rows$margin else -rows$margin
  shown <- c(ends, low, rows$margin)
  limits <- range(shown[is.finite(shown) & (shown > 0 | !is_ratio)])
  y <- rev(seq_len(nrow(rows)))
  labels <- paste("Cause", shortened(rownames(ends)))
  # With one test for all causes, the rows share its decision.
  similar <- ifelse(is.na(rows$similar), x$similar, rows$similar)
  what <- c(
    difference = "Difference in intensity", ratio = "Ratio of intensities",
    incidence = "Difference in risk"
  )[[x$settings$scale]]
  peak <- if ("time" %in% names(rows)) "where largest"
  pair <- pair_label(x, if (is_ratio) "over" else "minus")
  with_par(mar = c(4.5, lines_for(labels), 3, lines_for("not shown")), {
    open_panel(list(
      xlim = limits, ylim = c(0.5, max(y) + 0.5), yaxt = "n", ylab = "",
      log = if (is_ratio) "x" else "",
      xlab = toString(c(what, pair, peak)),
      main = paste(confidence(x), "intervals; margins shaded")
    ), ...)
    graphics::rect(low, y - 0.5, rows$margin, y + 0.5, col = shade, border = NA)
    graphics::abline(v = as.numeric(is_ratio), col = "grey50")
    drawn <- pmin(pmax(ends, limits[1]), limits[2])
    colours <- inks[2 - similar]
    graphics::segments(drawn[, 1], y, drawn[, 2], y, col = colours, lwd = 2)
    tips <- ifelse(drawn == ends, NA, rep(c("<", ">"), each = length(y)))
    graphics::text(drawn, c(y, y), tips, col = colours)
    graphics::points(rows$estimate, y, pch = 15 + similar, col = colours)
    graphics::axis(2, y, labels, las = 1, tick = FALSE)
    decisions <- ifelse(similar, "similar", "not shown")
    graphics::axis(4, y, decisions, las = 1, tick = FALSE)
  })
}

step_band <- function(time, lower, upper) {
  corners <- rep(time, each = 2)[-1]
  held <- function(values) rep(values, each = 2)[seq_along(corners)]
  graphics::polygon(
    c(corners, rev(corners)), c(held(lower), rev(held(upper))),
    col = shade, border = NA
  )
}

plot_risks <- function(x, ...) {
  curves <- attr(x, "figure")
  if (length(curves) == 0) {
    reject("These data do not identify the risks. Draw kind = \"intervals\".")
  }
  in_rows(curves, length(curves), function(curve) {
    panel <- list(
      xlim = range(curve$time), xlab = time_label(x),
      main = paste("Cause", shortened(curve$cause))
    )
    risks <- 100 * cbind(curve$risk[[1]], curve$risk[[2]])
    heights <- list(ylim = c(0, 1.15 * max(risks)), ylab = "Risk, %")
    open_panel(c(panel, heights), ...)
    graphics::matlines(curve$time, risks, "s", lty = 1:2, lwd = 1.5, col = inks)
    key("topleft", group_names(x), lty = 1:2, col = inks)
    plot_difference(x, curve, panel, ...)
  })
}

plot_difference <- function(x, curve, panel, ...) {
  # Any other margin is in another unit.
  is_risk <- x$settings$scale == "incidence"
  margins <- c(-100, 100) * if (is_risk) curve$margin
  reach <- max(100 * abs(c(curve$lower, curve$upper)), margins)
  panel$main <- pair_label(x, "minus")
  open_panel(c(panel, list(
    ylim = c(-1, 1.35) * reach, ylab = "Difference in risk, points"
  )), ...)
  step_band(curve$time, 100 * curve$lower, 100 * curve$upper)
  graphics::abline(h = 0, col = "grey50")
  graphics::lines(curve$time, 100 * curve$estimate, type = "s")
  at <- unlist(x$settings[["at"]])
  if (is.null(at)) {
    graphics::abline(h = margins, lty = 3, lwd = 1.5, col = inks[2])
  } else {
    graphics::points(expand.grid(at, margins), pch = 3, col = inks[2])
  }
  key(
    "top", c(paste(confidence(x), "limits  "), if (is_risk) "margin"),
    lty = c(1, 3 * is.null(at)), pch = c(NA, if (is.null(at)) NA else 3),
    lwd = c(8, 1.5), col = c(shade, inks[2]), horiz = TRUE
  )
}

time_label <- function(x) toString(c("Time", x[["time_unit"]]))

plot.crsimxval_check <- function(x, kind = "hazards", ...) {
  is_hazard <- one_of(kind, c("hazards", "incidences"), "kind") == "hazards"
  field <- if (is_hazard) "nelson_aalen" else "aalen_johansen"
  part <- function(curve, name) c(0, with_na(curve[[paste0(field, name)]]))
  causes <- vapply(x$curves, `[[`, "", "cause")
  end <- max(0, unlist(lapply(x$curves, `[[`, "time")))
  by_cause <- x$curves[order(match(causes, causes))]
  in_rows(by_cause, length(unique(causes)), function(curve) {
    both <- x$curves[causes == curve$cause]
    heights <- c(lapply(both, part, ""), lapply(both, part, "_constant"))
    open_panel(list(
      xlim = c(0, end), ylim = c(0, 1.2 * max(unlist(heights))),
      xlab = time_label(x),
      ylab = if (is_hazard) "Cumulative hazard" else "Cumulative incidence",
      main = sprintf(
        "Cause %s, group %s", shortened(curve$cause), shortened(curve$group)
      )
    ), ...)
    time <- c(0, unlist(curve$time))
    step_band(time, part(curve, "_lower"), part(curve, "_upper"))
    graphics::lines(time, part(curve, ""), type = "s", col = inks[1], lwd = 1.5)
    graphics::lines(time[-1], part(curve, "_constant")[-1], lty = 2)
    observed <- toString(c("observed", curve[["shape"]]))
    key("topleft", c(observed, "if constant"), lty = 1:2, col = c(inks[1], 1))
  })
  invisible(x)
}

# One line for each of `labels`, across a dotted `level`.
plot_lines <- function(xs, ys, labels, level, corner, panel, ...) {
  limits <- list(xlim = range(xs), ylim = range(0, level, ys))
  open_panel(c(panel, limits), ...)
  graphics::abline(h = level, lty = 3)
  colours <- rep_len(inks, length(labels))
  for (at in seq_along(labels)) {
    graphics::lines(xs[[at]], ys[[at]], lty = at, lwd = 2, col = colours[at])
  }
  key(corner, labels, lty = seq_along(labels), lwd = 2, col = colours)
}

plot.crsimxval_margins <- function(x, ...) {
  each <- function(field) lapply(x$causes, function(row) with_na(row[[field]]))
  plot_lines(
    each("margins"), each("pvalues"), paste("Cause", each("cause")),
    x$settings$alpha, "topright", list(xlab = "Margin", ylab = "p-value"), ...
  )
  smallest <- unlist(each("margin"))
  graphics::points(
    smallest, rep(x$settings$alpha, length(smallest)), pch = 16, col = inks
  )
  invisible(x)
}

plot.crsimxval_power <- function(x, ...) {
  curve <- x$curve
  if (length(curve) == 0) {
    question <- attr(x, "question")
    question$options$curve <- TRUE
    curve <- do.call(ask_engine, question)$curve
  }
  sizes <- vapply(curve, function(point) sum(unlist(point$n)), 0)
  powers <- do.call(rbind, lapply(curve, function(point) {
    c(point$power, if (length(point$by_cause) > 1) unlist(point$by_cause))
  }))
  labels <- c("All tested causes", sprintf("Cause %s", colnames(powers)[-1]))
  plot_lines(
    rep(list(sizes), ncol(powers)), asplit(powers, 2), labels,
    x$settings[["power"]], "bottomright",
    list(
      xlab = "Subjects in both groups",
      ylab = if (x$null_is_true) "Chance of a false claim" else "Power"
    ), ...
  )
  graphics::points(sum(unlist(x$n)), x$power, pch = 16)
  invisible(x)
}

# Each pair once, with the weakest of its subgroups.
plot.crsimxval_pool <- function(x, ...) {
  rows <- as.data.frame(x)
  rows$tested <- rows$warnings != "not-tested"
  rows <- rows[order(rows$tested, -rows$adjusted_pvalue), ]
  rows <- rows[!duplicated(rows[c("group_1", "group_2")]), ]
  across <- match(rows$group_1, x$groups)
  down <- match(rows$group_2, x$groups) - 1
  side <- length(x$groups) - 1
  labels <- shortened(x$groups)
  pvalues <- rows$adjusted_pvalue
  cells <- paste(
    ifelse(rows$similar, "similar", "not shown"),
    ifelse(pvalues < 0.001, "< 0.001", sprintf("%.3f", pvalues)), sep = "\n"
  )
  cells[!rows$tested] <- "not tested"
  is_crowded <- side > 4
  below <- if (is_crowded) lines_for(labels) else 3
  with_par(mar = c(below, lines_for(labels), 3, 1), {
    open_panel(list(
      xlim = c(0.5, side + 0.5), ylim = c(side + 0.5, 0.5), axes = FALSE,
      xlab = "", ylab = "", main = paste0(
        "Each pair, with its Holm-adjusted p-value",
        if (!is.null(x$settings$by)) "\n(the largest over the subgroups)"
      )
    ), ...)
    graphics::rect(
      across - 0.5, down - 0.5, across + 0.5, down + 0.5,
      col = ifelse(rows$similar, inks[6], "grey95"), border = "white", lwd = 2
    )
    size <- min(0.9, 0.9 / graphics::strwidth("not shown"))
    graphics::text(across, down, cells, cex = size)
    graphics::axis(1, 1:side, labels[1:side], FALSE, las = 1 + is_crowded)
    graphics::axis(2, 1:side, labels[-1], FALSE, las = 1)
  })
  invisible(x)
}
