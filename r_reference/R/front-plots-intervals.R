# Estimates and their intervals against the margins: by cause, or by group.

# The values that a contrast must not reach. A side that is not tested has NA.
margin_limits <- function(rows, drawing) {
  lower <- if (drawing$is_ratio) 1 / rows$margin else -rows$margin
  cbind(
    replace(lower, rows$alternative == "less", NA),
    replace(rows$margin, rows$alternative == "greater", NA)
  )
}

reading_factor <- function(drawing) if (drawing$percent) 100 else 1

# One row a tested cause, or a cause and interval, at the last time compared.
interval_rows <- function(x) {
  drawing <- drawing_of(x)
  together <- if (!is.null(x$settings[["any_event"]])) list(x$any_event)
  causes <- c(x$causes, together)
  titles <- c(titled(vapply(x$causes, `[[`, "", "cause")), "Any tested cause")
  do.call(rbind, lapply(seq_along(causes), function(at) {
    cause <- causes[[at]]
    is_split <- length(cause$pieces) > 0
    tests <- if (is_split) cause$pieces else list(cause)
    shown <- if (length(cause$at) > 0) utils::tail(cause$at, 1) else tests
    ends <- lapply(shown, `[[`, "interval")
    rows <- as_table(c(
      fields_of(shown, c("estimate", "time")),
      fields_of(tests, c("margin", "similar")),
      list(limit = ends, far = if (is_split) ends else drawing$furthest[at])
    ))
    names(rows)[5:8] <- c("lower", "upper", "lowest", "highest")
    # With one test for all causes, the rows share its decision.
    rows$similar[is.na(rows$similar)] <- x$similar
    spans <- vapply(cause$pieces, function(piece) {
      sprintf("%g to %g", signif(piece$start, 4), signif(piece$end, 4))
    }, "")
    cbind(
      rows, at = at, title = titles[at], span = if (is_split) spans else "",
      alternative = cause$alternative
    )
  }))
}

decisions <- function(rows) {
  passed <- ifelse(rows$alternative == "two-sided", "similar", "no worse")
  ifelse(rows$similar, passed, "not shown")
}

contrast_label <- function(x, rows) {
  drawing <- drawing_of(x)
  is_picked <- drawing$is_at_worst_time && !drawing$is_by_limits
  when <- if (is_picked) {
    "where largest"
  } else if (!is.na(rows$time[1])) {
    by_time(rows$time[1], drawing)
  }
  paste0(drawing$contrast_title, "\n", toString(c(drawing$direction, when)))
}

by_time <- function(time, drawing) {
  unit <- drawing[["time_unit"]]
  paste(c("by", if (is.null(unit)) "time", format(time), unit), collapse = " ")
}

plot_intervals <- function(x, ...) {
  drawing <- drawing_of(x)
  rows <- interval_rows(x)
  labels <- sub(", $", "", paste(shortened(rows$title), rows$span, sep = ", "))
  title <- c(
    paste(confidence(x), "intervals; the shading is within the margin"),
    if (drawing$is_at_worst_time && drawing$is_by_limits) {
      "Thin lines reach the worst limit at any time compared"
    },
    sprintf("(%s)", setdiff(drawing$condition, ""))
  )
  with_par(mar = c(5, lines_for(labels), 4, lines_for("not shown")), {
    draw_intervals(rows, drawing, labels, list(
      main = paste(title, collapse = "\n"), xlab = contrast_label(x, rows)
    ), ...)
    y <- seq_len(nrow(rows))
    graphics::axis(4, y, decisions(rows), las = 1, tick = FALSE)
  })
}

# An axis that is centred on no difference. `most` caps it, in margins.
centred_limits <- function(values, margins, is_ratio, most = Inf) {
  distance <- function(x) abs(if (is_ratio) log(x) else x)
  seen <- distance(c(values, margins))
  cap <- most * max(distance(margins), na.rm = TRUE)
  reach <- min(max(seen[is.finite(seen)]), cap)
  if (is_ratio) exp(c(-1.08, 1.08) * reach) else c(-1.08, 1.08) * reach
}

draw_intervals <- function(rows, drawing, labels, panel, ..., most = Inf) {
  factor <- reading_factor(drawing)
  margins <- factor * margin_limits(rows, drawing)
  figures <- c("estimate", "lower", "upper", "lowest", "highest")
  values <- factor * as.matrix(rows[figures])
  y <- if (is.null(rows[["y"]])) seq_len(nrow(rows)) else rows$y
  open_panel(c(panel, list(
    xlim = centred_limits(values, margins, drawing$is_ratio, most),
    ylim = c(length(labels) + 0.5, 0.5), yaxt = "n", ylab = "", yaxs = "i",
    xaxt = "n", log = if (drawing$is_ratio) "x" else "", mgp = c(3.2, 0.6, 0)
  )), ...)
  plain_axis(1)
  edges <- graphics::grconvertX(0:1, "npc")
  # A limit that is infinite, or a side that is not tested, reaches the edge.
  within <- function(ends) {
    ends <- ifelse(is.na(ends), rep(edges, each = nrow(ends)), ends)
    pmin(pmax(ends, edges[1]), edges[2])
  }
  allowed <- within(margins)
  graphics::rect(
    allowed[, 1], y - 0.5, allowed[, 2], y + 0.5, col = shade, border = NA
  )
  graphics::segments(margins, y - 0.5, y1 = y + 0.5, lty = 2, col = "grey40")
  graphics::abline(v = as.numeric(drawing$is_ratio), col = "grey50")
  usual <- list(col = inks[2 - rows$similar], lty = 1, lwd = 2.5)
  look <- looks(length(y), usual, ...)
  bar <- function(ends, lwd) {
    graphics::segments(ends[, 1], y, ends[, 2], y, look$col, look$lty, lwd)
  }
  furthest <- within(values[, 4:5, drop = FALSE])
  bar(furthest, look$lwd / 3)
  bar(within(values[, 2:3, drop = FALSE]), look$lwd)
  tips <- ifelse(furthest %in% edges, rep(c("<", ">"), each = length(y)), NA)
  graphics::text(c(furthest), c(y, y), tips, col = look$col, xpd = TRUE)
  graphics::points(
    values[, 1], y, pch = 22 - rows$similar, col = look$col,
    bg = ifelse(rows$similar, look$col, "white")
  )
  graphics::axis(2, seq_along(labels), labels, FALSE, las = 1, gap.axis = -1)
}

forest_notes <- function(x, drawing) {
  is_tested <- were_tested(x)
  cause <- x$comparisons[is_tested][[1]]$test$causes[[1]]
  contrast <- c(
    paste(
      "Each group", if (drawing$is_ratio) "over" else "minus",
      shortened(x$settings$reference)
    ),
    if (length(cause$at) > 0) {
      by_time(cause$at[[length(cause$at)]]$time, drawing)
    } else if (!drawing$is_by_limits && !is.null(cause[["time"]])) {
      "where largest"
    },
    setdiff(drawing$condition, "")
  )
  untested <- vapply(x$comparisons[!is_tested], function(row) {
    toString(c(row$groups[[1]], row[["stratum"]]))
  }, "")
  c(
    paste0(drawing$contrast_title, ". ", toString(contrast), "."),
    paste(
      confidence(x), "intervals, and the furthest limits as thin lines.",
      "The shading is within the margin."
    ),
    "A filled point passes for every cause, allowing for all comparisons.",
    if (!all(is_tested)) {
      shortened(paste0(
        length(untested), " not tested: ", paste(untested, collapse = "; ")
      ), 90)
    }
  )
}

# A panel a cause, and a row a group. A page holds 40 rows and 3 causes.
plot_forest <- function(x, ...) {
  drawing <- drawing_of(x)
  rows <- as_table(fields_of(drawing$rows, names(drawing$rows[[1]])))
  label <- paste0(
    rows$group, ifelse(is.na(rows$stratum), "", paste(",", rows$stratum))
  )
  rows$label <- shortened(label)
  rows$place <- match(label, unique(label))
  pages <- (rows$place - 1) %/% 40
  causes <- unique(rows$cause)
  sides <- (match(rows$cause, causes) - 1) %/% 3
  notes <- forest_notes(x, drawing)
  is_paged <- max(pages, sides) > 0 && grDevices::dev.interactive()
  ask <- grDevices::devAskNewPage(is_paged)
  on.exit(grDevices::devAskNewPage(ask))
  for (page in split(rows, list(sides, pages), drop = TRUE)) {
    panels <- split(page, factor(page$cause, intersect(causes, page$cause)))
    with_par(
      mfrow = c(1, length(panels)), cex = 0.75, mar = c(2, 0.8, 2, 0.8),
      oma = c(length(notes) + 1, lines_for(page$label), 0, 0.5), {
        for (own in panels) {
          is_first <- own$cause[1] == page$cause[1]
          # A cause that a pair never had has no row, and must leave a gap.
          own$y <- match(own$place, unique(page$place))
          labels <- page$label[!duplicated(page$place)]
          panel <- list(main = shortened(titled(own$cause[1])), xlab = "")
          draw_intervals(
            own, drawing, if (is_first) labels else character(length(labels)),
            panel, ..., most = 5
          )
        }
        lines <- seq_along(notes) - 0.5
        graphics::mtext(notes, 1, lines, outer = TRUE, cex = 0.7, adj = 1)
      }
    )
  }
}
