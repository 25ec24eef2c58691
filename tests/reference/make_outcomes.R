# Writes outcomes.csv: what R gives for counts, rates, an ordinal outcome and the beta-binomial. From the repository's root:
#   Rscript tests/reference/make_outcomes.R
packages <- c("lme4", "geepack", "ordinal", "glmmTMB")
for (name in packages) suppressWarnings(suppressMessages(library(name, character.only = TRUE)))
example <- function(name) read.csv(paste0("icc_bayes/data/examples/", name, ".csv"))
values <- NULL
keep <- function(method, options, found, tolerance, source) {
  values <<- rbind(values, data.frame(
    case, method, options, attribute = names(found), value = signif(unname(found), 9), tolerance, source
  ))
}
# The estimate and limits from a deviance whose first argument is the quantity, and whose second is profiled out.
profiled <- function(deviance, start, bottom, top) {
  least <- function(at) nlminb(start, function(rest) deviance(at, rest))$objective
  best <- optimize(least, c(bottom, top), tol = 1e-7)
  limit <- function(ends) uniroot(function(at) least(at) - best$objective - qchisq(0.95, 1), ends, tol = 1e-7)$root
  c(estimate = best$minimum, low = limit(c(bottom, best$minimum)), high = limit(c(best$minimum, top)))
}
k_of <- function(sd) sqrt(exp(sd^2) - 1)
median_ratio <- function(sd) exp(sqrt(2) * qnorm(0.75) * sd)
count_icc <- function(eta, sd, alpha = 0) {
  m <- exp(eta + sd^2 / 2); between <- m^2 * (exp(sd^2) - 1)
  sum(between) / sum(between + m + alpha * m^2 * exp(sd^2))
}
control <- glmerControl(optimizer = "bobyqa", tolPwrss = 1e-12)

visits <- example("epilepsy-seizures")
for (case in c("count", "rate")) {
  visits$time <- if (case == "rate") visits$baseline else 1
  fixed <- if (case == "rate") seizures ~ treatment + visit + offset(log(time)) else seizures ~ treatment
  mixed <- update(fixed, . ~ . + (1 | patient))
  x <- model.matrix(fixed, visits)
  eta <- function(b) drop(x %*% b) + log(visits$time)

  laplace <- glmer(mixed, visits, poisson, control = control)
  keep("mixed", "quantity=k nodes=1", c(estimate = k_of(getME(laplace, "theta")[[1]])), 2e-4, "glmer")
  fit <- glmer(mixed, visits, poisson, nAGQ = 25, control = control)
  deviance <- update(fit, devFunOnly = TRUE)
  sds <- profiled(function(sd, b) deviance(c(sd, b)), fixef(fit), 0.2, 1.6)
  keep("mixed", "quantity=k", k_of(sds), 5e-4, "glmer, profiled")
  keep("mixed", "quantity=median_ratio", median_ratio(sds), 1e-3, "glmer, profiled")
  sd_for <- function(icc, b) uniroot(function(sd) count_icc(eta(b), sd) - icc, c(1e-3, 5), tol = 1e-12)$root
  iccs <- profiled(function(icc, b) deviance(c(sd_for(icc, b), b)), fixef(fit), 0.5, 0.99)
  keep("mixed", "quantity=icc", iccs, 5e-4, "glmer, profiled")

  fit <- glmmTMB(mixed, visits, family = nbinom2)
  sd <- sqrt(VarCorr(fit)$cond$patient[1]); b <- fixef(fit)$cond
  keep("negative-binomial", "quantity=k nodes=1", c(estimate = k_of(sd)), 2e-4, "glmmTMB")
  keep("negative-binomial", "quantity=icc nodes=1", c(estimate = count_icc(eta(b), sd, 1 / sigma(fit))), 2e-4, "glmmTMB")
  u <- seq(-6, 6, 0.05)
  on_a_grid <- function(sd, rest) {
    rows <- dnbinom(visits$seizures, size = exp(rest[1]), mu = exp(outer(eta(rest[-1]), sd * u, "+")), log = TRUE)
    -2 * sum(log(exp(rowsum(rows, visits$patient)) %*% dnorm(u)))
  }
  keep("negative-binomial", "quantity=k", k_of(profiled(on_a_grid, c(log(sigma(fit)), b), 0.25, 1.4)), 5e-4, "dnbinom")

  totals <- rowsum(visits[c("seizures", "time")], visits$patient); overall <- sum(totals$seizures) / sum(totals$time)
  moment <- with(totals, sqrt(var(seizures / time) - overall * mean(1 / time)) / overall)
  keep("hayes-bennett", "resamples=20", c(estimate = moment), 1e-7, "Hayes and Bennett's formula")
}
case <- "count"
fit <- geese(seizures ~ treatment, id = patient, data = visits, family = poisson, corstr = "exchangeable")
keep("gee", "interval=linear convention=geepack", c(estimate = unname(fit$alpha)), 1e-5, "geepack")

case <- "ordinal"
children <- example("galton-heights")
children$band <- ordered(findInterval(children$height, c(64, 67, 70)))
children$family <- factor(children$family)
for (nodes in c(1, 20)) {
  fit <- clmm(band ~ sex + (1 | family), data = children, nAGQ = nodes)
  sd <- fit$ST[[1]][1]
  keep("mixed", if (nodes == 1) "nodes=1" else "", c(estimate = sd^2 / (sd^2 + pi^2 / 3)), 2e-4, "clmm")
}
keep("mixed", "quantity=median_ratio", c(estimate = median_ratio(sd)), 5e-3, "clmm")
on_a_grid <- function(icc, rest) {
  cuts <- c(-Inf, cumsum(c(rest[1], exp(rest[2:3]))), Inf); band <- as.integer(children$band)
  at <- outer(rest[4] * (children$sex == "male"), sqrt(icc / (1 - icc) * pi^2 / 3) * u, "+")
  -2 * sum(log(exp(rowsum(log(plogis(cuts[band + 1] - at) - plogis(cuts[band] - at)), children$family)) %*% dnorm(u)))
}
keep("mixed", "", profiled(on_a_grid, c(fit$alpha[1], log(diff(fit$alpha)), fit$beta), 0.15, 0.65)[-1], 3e-4, "plogis")
table <- anova(lm(rank(band) ~ family, children)); n <- tabulate(children$family)
n0 <- (sum(n) - sum(n^2) / sum(n)) / (length(n) - 1)
keep("anova", "", c(estimate = (table$F[1] - 1) / (table$F[1] + n0 - 1)), 1e-7, "lm on rank")

case <- "litters"
litters <- example("rat-litters")
fit <- glmmTMB(cbind(survived, pups - survived) ~ diet, litters, family = betabinomial)
keep("beta-binomial", "", c(estimate = 1 / (1 + sigma(fit))), 1e-4, "glmmTMB")
beta_binomial <- function(icc, b) with(litters, {
  p <- plogis(b[1] + b[2] * (diet == "treated")); total <- 1 / icc - 1
  -2 * sum(lbeta(p * total + survived, (1 - p) * total + pups - survived) - lbeta(p * total, (1 - p) * total))
})
keep("beta-binomial", "", profiled(beta_binomial, fixef(fit)$cond, 0.01, 0.6)[-1], 1e-4, "lbeta")
fit <- glmer(cbind(survived, pups - survived) ~ diet + (1 | litter), litters, binomial, nAGQ = 25, control = control)
keep("mixed", "quantity=median_ratio", c(estimate = median_ratio(getME(fit, "theta")[[1]])), 2e-3, "glmer")

versions <- paste(packages, sapply(packages, function(name) format(packageVersion(name))), collapse = ", ")
writeLines(paste("# R", getRversion(), "with", versions), "tests/reference/outcomes.csv")
suppressWarnings(write.table(values, "tests/reference/outcomes.csv", append = TRUE, sep = ",", quote = 7, row.names = FALSE))
