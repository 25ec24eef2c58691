# Writes the files in this folder: Rscript make.R (R 4.2.2).
compact <- data.frame(
  down = 4:1, up = 3:6, real = as.numeric(4:1),
  text = as.character(c(100000L, NA, 2L, 3L)), halves = as.character(c(0.5, NA, 1e5, 0.1 + 0.2))
)
saveRDS(compact, "compact.rds")
# A long vector stays in a compact form when it is given attributes.
site <- 1:100
attr(site, "levels") <- paste0("s", 1:100)
class(site) <- "factor"
saveRDS(data.frame(site), "wrapped.rds")

trial <- data.frame(
  site = c("St Mary", "St Mary", "Z\u00fcrich", "Z\u00fcrich"), y = c(1.5, NA, 3, 4), note = c("5\" tall", "a", "b", "c"),
  pain = ordered(c("mild", "none", "worst", "mild"), levels = c("none", "mild", "severe", "worst"))
)
pilot <- trial[3:4, ]
double_it <- function(x) 2 * x
save(trial, double_it, file = "one_frame.RData")
save(pilot, trial, file = "two_frames.rda", version = 2, compress = "xz")
save(double_it, file = "no_frame.RData")
write.table(trial, "row_names.txt")
write.table(trial, "row_names_blank.txt", na = "")
write.table(trial, "row_names_tab.txt", sep = "\t", quote = FALSE)
write.table(trial, "row_names_comma.txt", sep = ",")

day <- rep(as.Date("2020-01-01") + c(0, 10, 30), 4)
moment <- as.POSIXct(format(day), tz = "UTC")
saveRDS(data.frame(site = rep(1:2, each = 6), day, moment, y = sqrt(1:12)), "dates.rds")
