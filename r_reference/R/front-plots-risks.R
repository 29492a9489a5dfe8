# A test's plots: both groups' risks, and beside them what is tested.

plot.crsimxval_test <- function(x, kind = NULL, ...) {
  drawing <- drawing_of(x)
  if (is.null(kind)) {
    has_risks <- drawing$is_by_limits && length(drawing$panels) > 0
    kind <- if (has_risks) "risks" else "intervals"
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

plot_risks <- function(x, ...) {
  drawing <- drawing_of(x)
  panels <- drawing$panels
  if (length(panels) == 0) {
    reject("These data do not identify the risks. Draw kind = \"intervals\".")
  }
  rows <- interval_rows(x)
  look <- looks(2, list(), ...)
  in_rows(seq_along(panels), 2 * length(panels), 2, function(at) {
    curve <- panels[[at]]
    lines <- c(shortened(titled(curve$cause)), setdiff(drawing$condition, ""))
    title <- paste(lines, collapse = "\n")
    open <- function(panel) {
      usual <- list(
        xlim = range(curve$time), xlab = time_label(drawing), main = title
      )
      panel <- utils::modifyList(usual, panel)
      open_time_panel(
        panel, curve$ticks, curve$at_risk, drawing$groups, look$col, ...
      )
    }
    draw_risks(x, curve, look, open)
    if (!is.null(curve[["contrast"]])) {
      return(draw_contrast(x, curve, open))
    }
    own <- rows[rows$at == at, ]
    graphics::par(mar = c(6.8, lines_for(own$span), 2.8, 1))
    draw_intervals(
      own, drawing, own$span, list(main = title, xlab = contrast_label(x, own))
    )
    key("top", "margin", lty = 2, col = "grey40")
  })
}

draw_risks <- function(x, curve, look, open) {
  drawing <- drawing_of(x)
  risk <- lapply(curve$risk, function(pair) 100 * do.call(cbind, pair))
  # The last few at risk can blow a band up, and would flatten all else.
  top <- min(max(risk[[3]]), max(1.5 * risk[[1]], 1))
  open(list(
    ylim = c(0, min(1.1 * top, 100)),
    ylab = sprintf("%s, %% (%s CI)", drawing$risk_title, confidence(x))
  ))
  # A device without transparency, such as postscript(), would warn.
  if (isTRUE(grDevices::dev.capabilities()$semiTransparency)) {
    for (group in 1:2) {
      tint <- grDevices::adjustcolor(look$col[group], 0.13)
      step_band(curve$time, risk[[2]][, group], risk[[3]][, group], tint)
    }
  }
  do.call(graphics::matlines, c(list(curve$time, risk[[1]], "s"), look))
  early <- sum(curve$time <= stats::quantile(range(curve$time), 0.25))
  is_steep <- min(risk[[1]][early, ]) > top / 2
  corner <- if (is_steep) "bottomright" else "topleft"
  do.call(key, c(list(corner, drawing$groups), look))
}

# The contrast's estimate and limits as columns, and the range worth showing.
contrast_steps <- function(curve, drawing) {
  steps <- reading_factor(drawing) * sapply(curve$contrast, with_na)
  margins <- reading_factor(drawing) * curve$margins
  if (!drawing$is_ratio) {
    seen <- range(steps, margins, 0)
    return(list(steps = steps, limits = seen + c(0, 0.2 * diff(seen))))
  }
  # Early limits run from 0 to infinity, so the tested times decide.
  tested <- steps[curve$time %in% c(curve[["tested"]], max(curve$time)), ]
  limits <- centred_limits(tested, margins, TRUE)^1.6
  steps[steps[, 1] %in% c(0, Inf), 1] <- NA
  steps[, 2] <- pmax(steps[, 2], limits[1]^2, na.rm = TRUE)
  steps[, 3] <- pmin(steps[, 3], limits[2]^2, na.rm = TRUE)
  list(steps = steps, limits = limits)
}

draw_contrast <- function(x, curve, open) {
  drawing <- drawing_of(x)
  found <- contrast_steps(curve, drawing)
  steps <- found$steps
  margins <- reading_factor(drawing) * curve$margins
  open(list(
    ylim = found$limits, log = if (drawing$is_ratio) "y" else "", cex.lab = 0.9,
    ylab = sub(", ", ",\n", drawing$contrast_title), yaxt = "n",
    main = paste0(shortened(titled(curve$cause)), "\n", drawing$direction)
  ))
  plain_axis(2)
  step_band(curve$time, steps[, 2], steps[, 3])
  graphics::abline(h = as.numeric(drawing$is_ratio), col = "grey50")
  graphics::lines(curve$time, steps[, 1], type = "s")
  at <- curve[["tested"]]
  if (is.null(at)) {
    graphics::abline(h = margins, lty = 2, lwd = 1.5, col = inks[2])
  } else {
    tested <- steps[match(at, curve$time), , drop = FALSE]
    graphics::segments(at, tested[, 2], y1 = tested[, 3], lwd = 2)
    graphics::points(at, tested[, 1], pch = 16)
    marks <- expand.grid(time = at, margin = margins)
    half <- graphics::xinch(0.08)
    graphics::segments(
      marks$time - half, marks$margin, marks$time + half, lwd = 3, col = inks[2]
    )
  }
  key(
    "topleft", c(paste(confidence(x), "CI"), "margin"), horiz = TRUE,
    lty = c(1, 1 + is.null(at)), lwd = c(8, 2), col = c(shade, inks[2])
  )
}
