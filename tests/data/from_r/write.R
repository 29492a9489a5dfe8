# Writes the files in this folder from made-up data. Run it in this folder.
# It needs haven, openxlsx, readr, data.table, bit64 and survival.
relapse <- "R\u00fcckfall"
trial <- data.frame(
  time = c(2.5, 4, 4, 7.25, 10, 1, 3.5, 6, 8, 12, 12),
  status = factor(
    c(1, 2, 0, 1, 0, 2, 0, 1, 2, 2, 0),
    levels = c(9, 2, 0, 1), labels = c("unused", "death", "censored", relapse)
  ),
  group = factor(rep(c("A", "B"), c(5, 6)), levels = c("unused", "B", "A")),
  remark = c("said \"no\"", "a, b; c", "", rep("x", 8))
)
# Each of the next columns stands in for one above.
extended <- transform(
  trial,
  code = c(1L, 2L, 0L, 1L, 0L, 2L, 0L, 1L, 2L, 2L, 0L),
  region = rep(c("EU", "NA"), c(5, 6)),
  time_gap = replace(time, 2, NA),
  status_gap = replace(status, 7, NA),
  surgery = as.Date("2020-02-20"),
  seen = as.Date("2020-02-20") + 4 * time
)
rich <- transform(
  extended,
  weeks = as.difftime(time, units = "weeks"),
  code_gap = replace(code, 7, NA),
  text_gap = as.character(replace(code, 7, NA)),
  region_gap = replace(region, 7, NA),
  died = status == "death",
  died_gap = replace(status == "death", 7, NA),
  admitted = as.POSIXct("2020-03-27 12:00", tz = "Europe/Berlin"),
  left = as.POSIXct("2020-03-27 12:00", tz = "Europe/Berlin") + 86400 * time,
  sequence = 1:11,
  long = bit64::as.integer64(replace(4 * time, 2, NA))
)

write.csv(trial, "write_csv.csv")
write.csv2(trial, "write_csv2.csv", fileEncoding = "latin1")
write.table(trial, "write_table.txt")
write.table(trial[1:3], "write_table_bare.txt", quote = FALSE, sep = "\t")
write.csv(trial, "utf16.csv", fileEncoding = "UTF-16LE", row.names = FALSE)
writeLines(capture.output(print(trial[1:3])), "print.txt")
readr::write_excel_csv2(trial, "readr.csv")
data.table::fwrite(trial, "fwrite.csv.gz")
write.csv(extended, "extended.csv")

saveRDS(rich, "rich.rds")
saveRDS(trial, "version2.rds", version = 2, compress = "bzip2")
saveRDS(trial, "ascii.rds", ascii = TRUE, compress = FALSE)
saveRDS(tibble::as_tibble(trial), "tibble.rds", compress = "xz")
saveRDS(data.table::as.data.table(trial), "data_table.rds")
saveRDS(1:3, "vector.rds")
other <- data.frame(x = 1)
helper <- function(x) x
save(other, helper, trial, file = "workspace.RData")
first_ten <- trial[1:10, ]
save(first_ten, trial, file = "two_frames.RData")

outcome <- factor(trial$status, c("censored", "death", relapse))
surv <- trial["group"]
surv$outcome <- survival::Surv(trial$time, outcome)
saveRDS(surv, "surv.rds")

value_labels <- setNames(c(1, 2, 3, 9), c(levels(outcome), "unknown"))
labelled <- transform(
  extended[c("time", "region", "time_gap", "surgery", "seen")],
  status = haven::labelled(as.numeric(outcome), value_labels),
  group = haven::labelled(rep(c(2, 1), c(5, 6)), c(B = 1, A = 2, unused = 3))
)
spss <- stata <- labelled
codes <- as.numeric(outcome)
spss$status_gap <- haven::labelled_spss(replace(codes, 7, 9), value_labels, 9)
stata$status_gap <- haven::labelled(
  replace(codes, 7, haven::tagged_na("a")),
  c(value_labels, refused = haven::tagged_na("a"))
)
haven::write_sav(spss, "labelled.sav")
haven::write_sav(spss, "labelled.zsav", compress = "zsav")
haven::write_dta(stata, "labelled.dta")
saveRDS(haven::read_sav("labelled.sav", user_na = TRUE), "labelled.rds")

# SAS keeps value labels in a separate catalogue, so these hold the text itself.
texts <- extended[names(spss)]
texts[] <- lapply(texts, function(x) if (is.factor(x)) as.character(x) else x)
haven::write_sas(texts, "texts.sas7bdat")
haven::write_xpt(texts, "texts.xpt")
sheets <- list(about = other, patients = texts)
openxlsx::write.xlsx(sheets, "texts.xlsx", startRow = 3)
