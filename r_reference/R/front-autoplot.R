# ggplot2's autoplot(): the curves of risk, for users to add to.

# A mapping from the names of columns, which R CMD check would take for globals.
mapping_of <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

autoplot_result <- function(object, ...) {
  curves <- as.data.frame(object, type = "curves")
  if (!is.null(curves[["quantity"]])) {
    curves <- curves[curves$quantity == "risk", ]
  }
  drawing <- drawing_of(test_of(object))
  curves$cause <- factor(titled(curves$cause), unique(titled(curves$cause)))
  curves$group <- factor(curves$group, unique(curves$group))
  figures <- c("estimate", "lower", "upper")
  curves[figures] <- 100 * curves[figures]
  # In an adjusted pooling, a group has a curve for each pair that it is in.
  keys <- intersect(c("cause", "stratum", "group", "versus"), names(curves))
  line <- do.call(paste, c(curves[keys], sep = "\r"))
  curves$line <- match(line, unique(line))
  # geom_ribbon() has no steps, so each row is repeated at the next one's time.
  bands <- do.call(rbind, lapply(
    split(curves, curves$line), function(own) {
      held <- own[rep(seq_len(nrow(own)), each = 2), ]
      held$time <- c(held$time[-1], max(own$time))
      held
    }
  ))
  is_split <- !all(is.na(curves[["stratum"]]))
  legend <- if (nlevels(curves$group) <= length(inks)) {
    list(
      ggplot2::scale_colour_manual(values = inks),
      ggplot2::scale_fill_manual(values = inks),
      mapping_of(linetype = "group")
    )
  }
  lines <- mapping_of(x = "time", y = "estimate", group = "line")
  ggplot2::ggplot(curves, lines) +
    ggplot2::geom_ribbon(
      mapping_of(ymin = "lower", ymax = "upper", fill = "group"), bands,
      alpha = 0.13
    ) +
    ggplot2::geom_step(mapping_of(colour = "group")) +
    ggplot2::facet_wrap(c("cause", if (is_split) "stratum")) +
    legend +
    ggplot2::labs(
      x = time_label(drawing), colour = NULL, fill = NULL, linetype = NULL,
      y = sprintf("%s, %% (%s CI)", drawing$risk_title, confidence(object)),
      subtitle = if (nzchar(drawing$condition)) drawing$condition
    )
}
