# The results' plots, in base graphics. Every figure drawn is the engine's.

# Okabe and Ito's colours. Dashes or shapes repeat what they say.
inks <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
shade <- "#E1E9F0"

drawing_of <- function(x) {
  drawing <- attr(x, "drawing")
  if (is.null(drawing)) {
    reject("An earlier version made this result. To draw it, run it again.")
  }
  drawing
}

# The colours, dashes and widths of `n` lines: the user's, or else these.
looks <- function(n, usual, ...) {
  usual <- utils::modifyList(list(col = inks, lty = 1:6, lwd = 1.5), usual)
  given <- list(...)
  given <- given[intersect(names(given), names(usual))]
  lapply(utils::modifyList(usual, given), rep_len, n)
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

# Calls `draw` for each item, with at most three rows of panels a page.
in_rows <- function(items, n_panels, n_columns, draw, ...) {
  n_rows <- ceiling(n_panels / n_columns)
  ask <- grDevices::devAskNewPage(n_rows > 3 && grDevices::dev.interactive())
  on.exit(grDevices::devAskNewPage(ask))
  with_par(
    lapply(items, draw),
    mfrow = c(min(n_rows, 3), n_columns), mgp = c(2.4, 0.6, 0),
    mar = rep(3, 4), ...
  )
}

# R would label a log axis 1e-02 or 50.00.
plain_axis <- function(side) {
  ticks <- graphics::axTicks(side)
  labels <- formatC(ticks, digits = 6, format = "fg", width = 1)
  graphics::axis(side, ticks, labels, las = 1, mgp = c(0, 0.6, 0))
}

lines_for <- function(labels) {
  max(graphics::strwidth(labels, "inches")) / graphics::par("csi") + 1.5
}

shortened <- function(labels, width = 30) {
  vapply(labels, toString, "", width = width, USE.NAMES = FALSE)
}

# A bare code gets a noun, and a user's name stays as it is.
titled <- function(names, noun = "Cause") {
  is_bare <- grepl("^([-+.0-9]+|[a-z]|true|false|yes|no)$", tolower(names))
  ifelse(is_bare, paste(noun, names), names)
}

confidence <- function(x) sprintf("%g%%", 100 - 200 * x$settings$alpha)

key <- function(where, labels, ...) {
  graphics::legend(where, legend = shortened(labels), bty = "n", cex = 0.9, ...)
}

step_band <- function(time, lower, upper, col = shade) {
  corners <- rep(time, each = 2)[-1]
  held <- function(values) rep(values, each = 2)[seq_along(corners)]
  graphics::polygon(
    c(corners, rev(corners)), c(held(lower), rev(held(upper))),
    col = col, border = NA
  )
}

time_label <- function(drawing) toString(c("Time", drawing[["time_unit"]]))

# Opens a panel over time. `at_risk` has each group's numbers at the `ticks`.
open_time_panel <- function(defaults, ticks, at_risk, labels, col, ...) {
  labels <- shortened(labels, 16)
  half <- graphics::strwidth(max(unlist(at_risk)), "inches") / 2
  left <- max(4.7, lines_for(labels) + half / graphics::par("csi") - 0.8)
  graphics::par(mar = c(4.8 + length(at_risk), left, 2.8, 1))
  open_panel(c(defaults, xaxt = "n"), ...)
  ends <- graphics::par("usr")
  is_shown <- ticks >= ends[1] & ticks <= ends[2]
  graphics::axis(1, ticks, prettyNum(ticks, big.mark = ","))
  write <- function(text, line, at, ...) {
    size <- 0.85 * graphics::par("cex")
    graphics::mtext(text, 1, line, at = at, cex = size, ...)
  }
  edge <- ends[1] - graphics::xinch(half)
  write("At risk", 3.2 - 0.9 * all(labels == ""), edge, adj = 1, font = 2)
  for (group in seq_along(at_risk)) {
    counts <- prettyNum(at_risk[[group]], big.mark = ",")[is_shown]
    line <- 3.2 + 0.9 * group * any(labels != "")
    if (any(is_shown)) {
      write(counts, line, ticks[is_shown], col = col[group])
    }
    write(labels[group], line, edge, adj = 1, col = col[group])
  }
}

# Python's plot gives the families these colours and dashes too.
family_looks <- data.frame(
  col = c("black", inks[c(3, 4, 2)]), lty = c("52", "11", "4111", "31"),
  row.names = c("constant", "weibull", "gompertz", "piecewise")
)

plot.crsimxval_check <- function(x, kind = "hazards", ...) {
  is_hazard <- one_of(kind, c("hazards", "incidences"), "kind") == "hazards"
  drawing <- drawing_of(x)
  field <- if (is_hazard) "nelson_aalen" else "aalen_johansen"
  part <- function(curve, name) c(0, with_na(curve[[paste0(field, name)]]))
  causes <- vapply(x$curves, `[[`, "", "cause")
  look <- looks(1, list(), ...)
  heights <- unlist(Map(function(curve, panel) {
    max(part(curve, ""), with_na(panel[[kind]][[2]]$constant), na.rm = TRUE)
  }, x$curves, drawing$panels))
  styles <- family_looks[if (is_hazard) TRUE else "constant", ]
  n_groups <- length(causes) / length(unique(causes))
  across <- min(if (n_groups == 1) 2 else n_groups, 3, length(causes))
  draw <- function(at) {
    curve <- x$curves[[at]]
    panel <- drawing$panels[[at]]
    names <- c(titled(curve$cause), titled(curve$group, "group"))
    open_time_panel(list(
      xlim = c(0, drawing$end), xlab = time_label(drawing),
      ylim = c(0, 1.1 * max(heights[causes == curve$cause])),
      ylab = if (is_hazard) "Cumulative hazard" else "Cumulative incidence",
      main = paste0(
        toString(shortened(names)), "\n",
        toString(c(paste(curve$events, "events"), curve[["shape"]]))
      )
    ), drawing$ticks, list(panel$at_risk), "", "black", ...)
    fitted <- panel[[kind]]
    time <- c(fitted[[1]][1], unlist(curve$time), max(fitted[[1]]))
    held <- function(name) {
      c(part(curve, name), utils::tail(part(curve, name), 1))
    }
    step_band(time, held("_lower"), held("_upper"))
    do.call(graphics::lines, c(list(time, held(""), type = "s"), look))
    for (family in names(fitted[[2]])) {
      graphics::lines(
        fitted[[1]], fitted[[2]][[family]], lwd = 1.3,
        col = styles[family, "col"], lty = styles[family, "lty"]
      )
    }
    if (all(graphics::par("mfg")[1:2] == 1)) { # once a page, at its foot
      key(
        list(
          x = graphics::grconvertX(0.5, "ndc"),
          y = graphics::grconvertY(0, "ndc")
        ),
        c("observed", row.names(styles)), lwd = 1.3, horiz = TRUE, xpd = NA,
        col = c(look$col, styles$col), lty = c(dash_name(look$lty), styles$lty),
        xjust = 0.5, yjust = 0
      )
    }
  }
  in_rows(
    order(match(causes, causes)), length(causes), across, draw,
    oma = c(1.8, 0, 0, 0)
  )
  invisible(x)
}

# A vector of dashes must be all numbers or all names.
dash_name <- function(lty) {
  names <- c("solid", "dashed", "dotted", "dotdash", "longdash", "twodash")
  if (is.numeric(lty)) names[(lty - 1) %% 6 + 1] else lty
}

# One line for each of `labels`, across a dotted `level`.
plot_lines <- function(xs, ys, labels, level, corner, panel, ...) {
  limits <- list(xlim = range(xs), ylim = range(0, level, ys))
  open_panel(c(panel, limits), ...)
  graphics::abline(h = level, lty = 3)
  look <- looks(length(labels), list(lwd = 2), ...)
  for (at in seq_along(labels)) {
    do.call(graphics::lines, c(list(xs[[at]], ys[[at]]), lapply(look, `[`, at)))
  }
  do.call(key, c(list(corner, labels), look))
}

plot.crsimxval_margins <- function(x, ...) {
  each <- function(field) lapply(x$causes, function(row) with_na(row[[field]]))
  panel <- list(
    xlab = toString(c("Margin", attr(x, "drawing")$unit)), ylab = "p-value"
  )
  plot_lines(
    each("margins"), each("pvalues"), titled(unlist(each("cause"))),
    x$settings$alpha, "topright", panel, ...
  )
  smallest <- unlist(lapply(x$causes, function(row) c(row[["margin"]], NA)[1]))
  graphics::points(
    smallest, rep(x$settings$alpha, length(smallest)), pch = 16,
    col = looks(length(smallest), list(), ...)$col
  )
  invisible(x)
}

plot.crsimxval_power <- function(x, ...) {
  curve <- x$curve
  if (length(curve) == 0) {
    question <- attr(x, "question")
    if (is.null(question)) {
      reject("To draw a plan from a pilot, make it with `curve = TRUE`.")
    }
    question$options$curve <- TRUE
    curve <- do.call(ask_engine, question)$curve
  }
  sizes <- vapply(curve, function(point) sum(unlist(point$n)), 0)
  powers <- do.call(rbind, lapply(curve, function(point) {
    c(point$power, if (length(point$by_cause) > 1) unlist(point$by_cause))
  }))
  labels <- c("All tested causes", titled(colnames(powers)[-1]))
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

plot.crsimxval_pool <- function(x, ...) {
  if (is.null(x$settings[["reference"]])) {
    plot_pairs(x, ...)
  } else {
    plot_forest(x, ...)
  }
  invisible(x)
}

were_tested <- function(x) {
  vapply(x$comparisons, function(row) is.list(row[["test"]]), NA)
}

# Each pair once, with the weakest of its subgroups.
plot_pairs <- function(x, ...) {
  rows <- as.data.frame(x)
  rows$tested <- were_tested(x)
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
  fills <- looks(2, list(col = c(inks[6], "grey95")), ...)$col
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
      col = fills[2 - rows$similar], border = "white", lwd = 2
    )
    size <- min(0.9, 0.9 / graphics::strwidth("not shown"))
    graphics::text(across, down, cells, cex = size)
    graphics::axis(1, 1:side, labels[1:side], FALSE, las = 1 + is_crowded)
    graphics::axis(2, 1:side, labels[-1], FALSE, las = 1)
  })
}
