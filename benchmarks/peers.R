# Time coxph, or mets::binregATE, on a file of doubles with one column after
# another: time, status, group and covariates.
# Prints the CPU seconds, and the estimate for cause 1.
arguments <- commandArgs(trailingOnly = TRUE)
values <- readBin(arguments[2], "double", file.size(arguments[2]) / 8)
columns <- matrix(values, ncol = as.integer(arguments[3]))
subjects <- data.frame(
  time = columns[, 1], status = columns[, 2], first = factor(columns[, 3]),
  x = columns[, -(1:3)]
)

peers <- list(
  coxph = function() {
    fit <- survival::coxph(
      survival::Surv(time, status == 1) ~ first, subjects, timefix = FALSE
    )
    exp(stats::coef(fit))
  },
  mets = function() {
    fit <- mets::binregATE(
      Event(time, status) ~ first + x.1 + x.2 + x.3, subjects,
      cause = 1, time = as.numeric(arguments[4]),
      treat.model = first ~ x.1 + x.2 + x.3
    )
    fit$difriskDR
  }
)

package <- c(coxph = "survival", mets = "mets")[[arguments[1]]]
suppressMessages(library(package, character.only = TRUE))
seconds <- Inf
for (run in 1:2) {
  spent <- system.time(estimate <- peers[[arguments[1]]]())
  seconds <- min(seconds, spent[["user.self"]] + spent[["sys.self"]])
}
cat(seconds, format(estimate, digits = 15))
