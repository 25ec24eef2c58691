# lme4's coefficients and cluster effects on two of the examples. Run from the repository's root; writes effects.csv.
suppressMessages(library(lme4))
example <- function(name, ...) read.csv(file.path("icc_bayes/data/examples", paste0(name, ".csv")), ...)

rows <- function(name, fit) {
  fixed <- coef(summary(fit))
  random <- as.data.frame(ranef(fit))
  random <- random[seq(1, nrow(random), by = 4), ]
  rbind(
    data.frame(example = name, kind = "term", label = rownames(fixed), value = fixed[, 1], se = fixed[, 2]),
    data.frame(example = name, kind = "cluster", label = as.character(random$grp), value = random$condval, se = random$condsd)
  )
}

galton <- example("galton-heights", colClasses = c(family = "character"))
screening <- example("screening-trial")
found <- rbind(
  rows("galton-heights", lmer(height ~ mother_height + sex + (1 | family), galton)),
  rows("screening-trial", glmer(screened == "yes" ~ arm + age + clinic_km + (1 | church), screening, binomial, nAGQ = 25))
)
found[c("value", "se")] <- signif(found[c("value", "se")], 6)
found$source <- paste("lme4", packageVersion("lme4"))
write.csv(found, "tests/reference/effects.csv", row.names = FALSE, quote = FALSE)
