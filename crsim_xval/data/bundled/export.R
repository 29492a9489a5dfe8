# Writes fourD.csv and abortion.csv from the R package etm. Run it here.
data(list = c("fourD", "abortion"), package = "etm")

write.csv(
  with(fourD, data.frame(time, status, group = sex)),
  "fourD.csv",
  row.names = FALSE, quote = FALSE
)
write.csv(
  with(abortion, data.frame(entry, time = exit, status = cause, group)),
  "abortion.csv",
  row.names = FALSE, quote = FALSE
)
