# The CPU seconds of the default test from R, for from_r.py: one line a round.

library(crsimxval)
arguments <- commandArgs(trailingOnly = TRUE)
trial <- read.csv(arguments[1])
test <- function() {
  formula <- Surv(time, status) ~ group
  suppressWarnings(similarity_test(formula, trial, 0.08, seed = 1))
}
invisible(test())
for (round in seq_len(as.integer(arguments[2]))) {
  cat(sum(system.time(for (call in 1:10) test())[1:2]) / 10, "\n")
}
