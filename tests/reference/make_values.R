# Writes values.csv: what R gives for the shipped examples. From the repository's root:
#   Rscript tests/reference/make_values.R
suppressMessages({library(lme4); library(geepack); library(boot)})
set.seed(1)
litters <- read.csv("icc_bayes/data/examples/rat-litters.csv")
rats <- litters[rep(seq_len(nrow(litters)), litters$pups), ]
rats$y <- unlist(mapply(function(alive, n) seq_len(n) <= alive, litters$survived, litters$pups)) * 1
rats$id <- rats$litter
galton <- read.csv("icc_bayes/data/examples/galton-heights.csv", colClasses = c(family = "character"))
galton$y <- galton$height
galton$id <- as.integer(factor(galton$family))
galton <- galton[order(galton$id), ]

values <- NULL
keep <- function(method, options, quantities, tolerance, source) {
  values <<- rbind(values, data.frame(
    example, covariates = paste(covariates, collapse = " "), method, options,
    quantity = names(quantities), value = signif(unname(quantities), 9), tolerance, source
  ))
}
limits <- function(pair) c(low = pair[[1]], high = pair[[2]])
crossings <- function(excess, best, top) c(uniroot(excess, c(1e-4, best), tol = 1e-9)$root, uniroot(excess, c(best, top), tol = 1e-9)$root)
latent <- function(sd) sd^2 / (sd^2 + pi^2 / 3)
observed <- function(eta, sd) {
  moment <- function(e, power) integrate(function(u) plogis(e + sd * u)^power * dnorm(u), -Inf, Inf, rel.tol = 1e-10)$value
  counts <- table(eta); at <- as.numeric(names(counts))
  m <- sapply(at, moment, 1)
  sum(counts * (sapply(at, moment, 2) - m^2)) / sum(counts * m * (1 - m))
}

cases <- list(
  list("rat-litters", rats, NULL), list("rat-litters", rats, "diet"), list("galton-heights", galton, NULL),
  list("galton-heights", galton, "mother_height"), list("galton-heights", galton, c("mother_height", "sex"))
)
for (case in cases) {
  example <- case[[1]]; d <- case[[2]]; covariates <- case[[3]]; binary <- example == "rat-litters"
  fixed <- reformulate(c("1", covariates), "y")

  plain <- lm(fixed, d)
  table <- anova(plain, update(plain, . ~ . + factor(id)))
  n0 <- sum(residuals(lm(model.matrix(~ factor(id) - 1, d) ~ model.matrix(plain) - 1))^2) / table$Df[2]
  to_icc <- function(f) (f - 1) / (f + n0 - 1)
  keep("ancova", "interval=linear", c(estimate = to_icc(table$F[2]), n0 = n0), 1e-7, "lm")
  if (!binary) keep("ancova", "interval=f", limits(to_icc(table$F[2] / qf(c(0.975, 0.025), table$Df[2], table$Res.Df[2]))), 1e-7, "lm")

  for (link in if (binary) c("logit", "log", "identity") else c("identity", "log")) {
    family <- if (binary) binomial(link) else gaussian(link)
    start <- c(family$linkfun(mean(d$y)), rep(0, length(covariates)))
    control <- geese.control(epsilon = 1e-10, maxit = 100)
    fit <- geese(fixed, id = id, data = d, family = family, corstr = "exchangeable", b = start, control = control)
    keep("gee", paste0("interval=linear convention=geepack link=", link), c(estimate = unname(fit$alpha)), 1e-6, "geepack")
  }

  mixed <- update(fixed, . ~ . + (1 | id))
  if (binary) {
    for (nodes in c(1, 25)) {
      control <- glmerControl(optimizer = "bobyqa", tolPwrss = 1e-12)
      fit <- glmer(mixed, d, binomial, nAGQ = nodes, control = control)
      keep("mixed", if (nodes == 1) "nodes=1" else "", c(estimate = latent(getME(fit, "theta")[[1]])), 1e-4, "glmer")
    }
    sd <- getME(fit, "theta")[[1]]; x <- getME(fit, "X")
    deviance <- update(fit, devFunOnly = TRUE)
    least <- deviance(c(sd, fixef(fit)))
    excess <- function(inner) nlminb(fixef(fit), inner)$objective - least - qchisq(0.95, 1)
    keep("mixed", "", limits(latent(crossings(function(s) excess(function(b) deviance(c(s, b))), sd, 5))), 2e-4, "glmer, profiled")
    keep("mixed", "", c(se = sqrt(2 * solve(optimHess(c(sd, fixef(fit)), deviance))[1, 1]) * 2 * latent(sd) * (1 - latent(sd)) / sd), 2e-4, "glmer")
    icc <- observed(x %*% fixef(fit), sd)
    sd_for <- function(b, icc) uniroot(function(s) observed(x %*% b, s) - icc, c(1e-3, 8), tol = 1e-10)$root
    at_icc <- function(r) excess(function(b) deviance(c(sd_for(b, r), b)))
    pair <- c(uniroot(at_icc, c(0.03, icc), tol = 1e-6)$root, uniroot(at_icc, c(icc, 0.5), tol = 1e-6)$root)
    keep("mixed", "scale=observed", c(estimate = icc, limits(pair)), 2e-4, "glmer, profiled")
  } else {
    fit <- lmer(mixed, d)
    theta <- getME(fit, "theta")[[1]]; deviance <- update(fit, devFunOnly = TRUE)
    thetas <- c(theta, crossings(function(t) deviance(t) - REMLcrit(fit) - qchisq(0.95, 1), theta, 5))
    keep("mixed", "", setNames(thetas^2 / (1 + thetas^2), c("estimate", "low", "high")), 1e-5, "lmer, profiled")
  }

  if (is.null(covariates)) {
    pairs <- do.call(rbind, lapply(split(d$y, d$id), function(y) {
      index <- which(diag(length(y)) == 0, arr.ind = TRUE)
      cbind(y[index[, 1]], y[index[, 2]])
    }))
    keep("pearson", "interval=bca resamples=20", c(estimate = cor(pairs)[1, 2]), 1e-8, "cor")
    sums <- data.frame(n = tabulate(d$id), s = rowsum(d$y, d$id), ss = rowsum(d$y^2, d$id))
    one_way <- function(sums, drawn) with(sums[drawn, ], {
      k <- length(n); between <- (sum(s^2 / n) - sum(s)^2 / sum(n)) / (k - 1); within <- sum(ss - s^2 / n) / (sum(n) - k)
      (between - within) / (between + ((sum(n) - sum(n^2) / sum(n)) / (k - 1) - 1) * within)
    })
    replicates <- boot(sums, one_way, 100000)
    found <- boot.ci(replicates, type = c("perc", "bca"), L = empinf(replicates, type = "jack"))
    noise <- sd(replicates$t) / 8  # a few Monte Carlo errors of a limit
    keep("anova", "interval=bca resamples=100000", limits(found$bca[4:5]), round(noise, 4), "boot")
    keep("anova", "interval=percentile resamples=100000", limits(found$percent[4:5]), round(noise / 2, 4), "boot")
  }
}
versions <- sapply(c("lme4", "geepack", "boot"), function(name) paste(name, packageVersion(name)))
writeLines(paste("# R", getRversion(), "with", paste(versions, collapse = ", ")), "tests/reference/values.csv")
suppressWarnings(write.table(values, "tests/reference/values.csv", append = TRUE, sep = ",", quote = 8, row.names = FALSE, col.names = TRUE))
