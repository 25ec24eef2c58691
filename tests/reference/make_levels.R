# Simulates a small stepped wedge as cohort.csv, and writes levels.csv: what R gives for it. From the repository's root:
#   Rscript tests/reference/make_levels.R
packages <- c("lme4", "glmmTMB")
for (name in packages) suppressWarnings(suppressMessages(library(name, character.only = TRUE)))
set.seed(2)
# No cluster is seen in period 4, some miss another, and people come and go.
d <- expand.grid(person = 1:8, period = c(1, 2, 3, 5), cluster = 1:18)
d$treated <- as.integer(d$period > c(1, 2, 3)[d$cluster %% 3 + 1])
drift <- t(chol(0.7^abs(outer(1:5, 1:5, "-")))) %*% matrix(rnorm(5 * 18), 5)
d$age <- round(rnorm(nrow(d)), 1)
shared <- 0.8 * drift[cbind(d$period, d$cluster)] + 0.7 * rnorm(8 * 18)[d$person + 8 * (d$cluster - 1)]
mean <- shared + 0.3 * d$treated + 0.1 * d$period + 0.4 * d$age
d$score <- round(mean + rnorm(nrow(d)), 2)
d$event <- rbinom(nrow(d), 1, plogis(1.5 * mean - 1))
d <- d[runif(nrow(d)) > 0.15 & (d$cluster + d$period) %% 11 != 0, ]
write.csv(d, "tests/reference/cohort.csv", row.names = FALSE)
d <- transform(d, cell = factor(paste(cluster, period)), who = factor(paste(cluster, person)), time = numFactor(period))

values <- NULL
keep <- function(outcome, options, found, tolerance, source) {
  values <<- rbind(values, data.frame(
    outcome, options, attribute = names(found), value = signif(unname(found), 8), tolerance, source
  ))
}
effects <- c(`nested-exchangeable` = "(1 | cluster) + (1 | cell)", decay = "ou(time + 0 | cluster)", exchangeable = "(1 | cluster)")
model <- function(outcome, structure, has_persons) {
  as.formula(paste(outcome, "~ factor(period) + treated + age +", effects[structure], if (has_persons) "+ (1 | who)"))
}
for (outcome in c("score", "event")) for (structure in names(effects)) for (has_persons in c(FALSE, TRUE)) {
  binary <- outcome == "event"
  fit <- glmmTMB(model(outcome, structure, has_persons), d, family = if (binary) binomial else gaussian, REML = !binary)
  v <- VarCorr(fit)$cond; e <- if (binary) pi^2 / 3 else sigma(fit)^2
  of <- function(name) if (is.null(v[[name]])) 0 else v[[name]][1, 1]
  found <- c(icc = (of("cluster") + of("cell")) / (of("cluster") + of("cell") + of("who") + e))
  if (structure == "nested-exchangeable") found["cac"] <- of("cluster") / (of("cluster") + of("cell"))
  if (structure == "decay") found["decay"] <- attr(v$cluster, "correlation")[1, 2]
  if (has_persons) found["iac"] <- of("who") / (of("who") + e)
  options <- paste0("structure=", structure, if (has_persons) " person=person", if (binary) " nodes=1")
  for (name in names(found)) keep(outcome, paste0(options, " quantity=", name), c(estimate = found[[name]]), 3e-4, "glmmTMB")
}

# lme4's own deviance, profiled over each quantity in turn. Its parameters are SDs relative to the residual's.
fit <- lmer(model("score", "nested-exchangeable", TRUE), d, control = lmerControl(optimizer = "bobyqa"))
deviance <- update(fit, devFunOnly = TRUE)
at <- function(icc, cac, iac) {
  shared <- icc / (1 - icc) / (1 - iac)
  deviance(sqrt(c(who = iac / (1 - iac), cell = shared * (1 - cac), cluster = shared * cac))[names(fit@cnms)])
}
held <- list(
  icc = function(q, rest) at(q, rest[1], rest[2]), cac = function(q, rest) at(rest[1], q, rest[2]),
  iac = function(q, rest) at(rest[1], rest[2], q), icc_between = function(q, rest) {
    icc <- q + (1 - q) * rest[1]
    at(icc, q / icc, rest[2])
  }
)
for (name in names(held)) {
  excess <- function(q) nlminb(c(0.3, 0.3), function(rest) held[[name]](q, rest), lower = 0, upper = 0.999)$objective - REMLcrit(fit)
  best <- optimize(excess, c(0.01, 0.95))$minimum
  gap <- function(q) excess(q) - qchisq(0.95, 1)
  limit <- function(end) if (gap(end) < 0) round(end) else uniroot(gap, sort(c(best, end)), tol = 1e-7)$root
  found <- c(low = limit(1e-6), high = limit(0.99))
  keep("score", paste0("person=person quantity=", name), found, 2e-4, "lmer, profiled")
}

versions <- paste(packages, sapply(packages, function(name) format(packageVersion(name))), collapse = ", ")
writeLines(paste("# R", getRversion(), "with", versions), "tests/reference/levels.csv")
suppressWarnings(write.table(values, "tests/reference/levels.csv", append = TRUE, sep = ",", quote = 6, row.names = FALSE))
