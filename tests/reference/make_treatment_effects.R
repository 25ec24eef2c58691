# Treatment effects by lme4, lmerTest, clubSandwich, geepack and multcomp. Run from the repository's root; writes
# treatment-effects.csv and hazard-ratio.csv. A ratio is written as its log.
suppressMessages({library(lmerTest); library(clubSandwich); library(geepack); library(multcomp)})
example <- function(name) read.csv(file.path("icc_bayes/data/examples", paste0(name, ".csv")))
row <- function(case, method, estimate, se = NA, df = NA, p = NA) data.frame(case, method, estimate, se, df, p)

robust <- function(case, method, fit, cluster) {
  test <- as.data.frame(coef_test(fit, vcov = "CR2", cluster = cluster, coefs = "treated"))
  row(case, method, test$beta, test$SE, test$df_Satt, test$p_Satt)
}
modelled <- function(case, fit) {
  found <- coef(summary(fit))["treated", ]
  if ("df" %in% names(found)) row(case, "mixed", found[1], found[2], found[3], found[5]) else row(case, "mixed", found[1], found[2])
}

screening <- transform(example("screening-trial"), y = 1 * (screened == "yes"), treated = 1 * (arm != "control"))
classes <- transform(example("school-classes"), treated = 1 * (arm != "control"))
seizures <- transform(example("epilepsy-seizures"), treated = 1 * (treatment != "placebo"))
wedge <- example("stepped-wedge")
people <- wedge[rep(seq_len(nrow(wedge)), wedge$patients), ]
people$y <- 1 * (sequence(wedge$patients) <= people$tested)
cohort <- read.csv("tests/reference/cohort.csv")

churches <- aggregate(cbind(y, treated, clinic_km, left = y - fitted(glm(y ~ age + clinic_km, binomial, screening))) ~ church, screening, mean)
two_stage <- coef(summary(lm(left ~ treated, churches)))["treated", ]
df <- nrow(churches) - 3 # clinic_km is a cluster-level covariate
two_stage[2] <- two_stage[2] * sqrt((df + 1) / df)
of_ratio <- coef(summary(glm(y ~ treated, quasi("log", "mu^2"), churches, start = c(-1, 0), epsilon = 1e-12)))["treated", ]
schools <- aggregate(score ~ school, classes, mean)
set.seed(1)
dunnett <- summary(glht(lm(score ~ third, transform(schools, third = factor(school %% 3))), mcp(third = "Dunnett")))$test
of_classes <- lmer(score ~ treated + (1 | school / class), classes)
of_cohort <- lmer(score ~ factor(period) + treated + age + (1 | cluster) + (1 | cluster:period) + (1 | cluster:person), cohort)

found <- rbind(
  robust("screening", "linear", lmer(y ~ treated + age + clinic_km + (1 | church), screening), screening$church),
  robust("screening", "independence", lm(y ~ treated + age + clinic_km, screening), screening$church),
  robust("screening, ratio", "independence", glm(y ~ treated + age + clinic_km, poisson, screening), screening$church),
  robust("screening, odds-ratio", "independence", glm(y ~ treated + age + clinic_km, binomial, screening), screening$church),
  row("screening, odds-ratio", "gee", coef(geeglm(y ~ treated + age + clinic_km, binomial, screening, id = church, corstr = "exchangeable"))["treated"]),
  modelled("screening, odds-ratio", glmer(y ~ treated + age + clinic_km + (1 | church), screening, binomial, nAGQ = 25)),
  row("screening", "cluster-level", two_stage[1], two_stage[2], df, 2 * pt(-abs(two_stage[1] / two_stage[2]), df)),
  row("unadjusted, ratio", "cluster-level", of_ratio[1], of_ratio[2], df + 1, of_ratio[4]),
  robust("classes", "linear", of_classes, classes$school),
  modelled("classes", of_classes),
  row("thirds", "cluster-level", dunnett$coefficients[1], dunnett$sigma[1], nrow(schools) - 3, dunnett$pvalues[1]),
  modelled("seizures, ratio", glmer(seizures ~ treated + (1 | patient), seizures, poisson, nAGQ = 25)),
  robust("seizures, ratio", "independence", glm(seizures ~ treated, poisson, seizures), seizures$patient),
  robust("wedge", "linear", lmer(y ~ factor(quarter) + treated + (1 | clinic / quarter), people), people$clinic),
  modelled("wedge, odds-ratio", glmer(cbind(tested, patients - tested) ~ factor(quarter) + treated + (1 | clinic / quarter), wedge, binomial)),
  modelled("cohort", of_cohort)
)
found[3:6] <- signif(found[3:6], 6)
write.csv(found, "tests/reference/treatment-effects.csv", row.names = FALSE, na = "")

# The tests' `times`, with the plain robust error.
i <- 0:239; site <- i %/% 12; age <- (i * 37) %% 23
days <- pmin(5 + (7 * i^2 + 13 * i) %% 31 + ((site * 5) %% 7) * 2 + 3 * (site %% 2) - age %/% 6, 32)
cox <- coef(summary(coxph(Surv(days, days < 32 & i %% 9 != 0) ~ I(site %% 2) + age, cluster = site, ties = "breslow")))
write.csv(data.frame(estimate = cox[1, "coef"], se = cox[1, "robust se"]), "tests/reference/hazard-ratio.csv", row.names = FALSE)
