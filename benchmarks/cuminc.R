# Time cmprsk::cuminc on a file of doubles: times, then statuses, then groups.
# Prints the CPU seconds, and the risks at a horizon by cause and group.
arguments <- commandArgs(trailingOnly = TRUE)
values <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
subjects <- matrix(values, ncol = 3)
invisible(loadNamespace("cmprsk"))

seconds <- Inf
for (run in 1:3) {
  spent <- system.time(
    fit <- cmprsk::cuminc(subjects[, 1], subjects[, 2], subjects[, 3])
  )
  seconds <- min(seconds, spent[["user.self"]] + spent[["sys.self"]])
}
risks <- cmprsk::timepoints(fit, as.numeric(arguments[2]))$est
cat(seconds, format(risks, digits = 15))
