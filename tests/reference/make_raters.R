# psych's and lme4's reliabilities on the examples, and on ratings made by arithmetic. Run from the repository's root.
suppressMessages({ library(psych); library(lme4) })
example <- function(name) read.csv(file.path("icc_bayes/data/examples", paste0(name, ".csv")))
row <- function(data, method, form, average, estimate, low = NA, high = NA, sem = NA, source) {
  data.frame(data, method, form, average, estimate, low, high, sem, source = paste(source, packageVersion(source)))
}

judged <- ICC(example("shrout-fleiss")[-1], lmer = FALSE)$results
found <- row("shrout-fleiss", "anova", c("one-way", "agreement", "consistency"), rep(c(FALSE, TRUE), each = 3),
             judged$ICC, judged$`lower bound`, judged$`upper bound`, source = "psych")

i <- 0:149
repeated <- data.frame(subject = i %/% 10, rater = i %% 4)[i %% 7 != 0, ]
repeated$score <- with(repeated, (subject^2 %% 11) + rater + (subject * (rater + 1)) %% 5 / 2 + (i[i %% 7 != 0]^2 %% 13) / 5)
wounds <- setNames(example("wound-ratings"), c("subject", "rater", "score"))

by_reml <- function(name, d, terms) {
  control <- lmerControl(optCtrl = list(xtol_abs = 1e-12, ftol_abs = 1e-12))
  fit <- function(terms) {
    parts <- as.data.frame(VarCorr(lmer(as.formula(paste("score ~ (1 | subject)", terms)), d, control = control)))
    setNames(parts$vcov, parts$grp)
  }
  v <- fit(terms); one <- fit("")
  errors <- c(sum(v) - v["subject"], sum(v) - v["subject"] - v["rater"], one["Residual"], v["Residual"])
  signals <- c(v["subject"], v["subject"], one["subject"], sum(v) - v["Residual"])
  forms <- c("agreement", "consistency", "one-way", "within-rater")
  row(name, "mixed", forms, FALSE, signals / (signals + errors), sem = sqrt(errors), source = "lme4")[seq_along(v), ]
}

# Henderson's method III, from two orders of the sequential sums of squares.
d <- transform(wounds, subject = factor(subject), rater = factor(rater))
R <- anova(lm(score ~ rater + subject, d))$`Mean Sq`; C <- anova(lm(score ~ subject + rater, d))$`Mean Sq`[2]
s <- (R[2] - R[3]) / ((nrow(d) - 6) / 39); r <- (C - R[3]) / ((nrow(d) - 40) / 5)
found <- rbind(
  found, by_reml("wound-ratings", wounds, "+ (1 | rater)"), by_reml("repeated", repeated, "+ (1 | rater) + (1 | subject:rater)"),
  row("wound-ratings", "anova", "agreement", FALSE, s / (s + r + R[3]), sem = sqrt(r + R[3]), source = "stats")
)
write.csv(found, "tests/reference/raters.csv", row.names = FALSE, quote = FALSE, na = "")
print(coef(summary(lm(score ~ subject + rater, d, contrasts = list(rater = "contr.sum"))))["rater1", ], digits = 7)
