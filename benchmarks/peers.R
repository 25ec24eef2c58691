# Rscript peers.R PEER REPEATS [FILE]: prints the seconds that one fit takes.
arguments <- commandArgs(trailingOnly = TRUE)
peer <- arguments[1]
repeats <- as.integer(arguments[2])
needs <- list(
  lm = NULL, geepack = "geepack", glmer = "lme4", lmer = "lme4", `Poisson glmer` = "lme4", clmm = "ordinal",
  `nested lmer` = "lme4", glmmTMB = "glmmTMB", CR2 = c("lme4", "clubSandwich"),
  psych = c("psych", "lme4"), wu = c("geepack", "lme4")
)[[peer]]
for (package in needs) {
  if (!suppressMessages(require(package, character.only = TRUE, quietly = TRUE))) {
    cat("missing", package, "\n")
    quit()
  }
}
set.seed(1)

closed_forms <- function(d) {
  n <- tabulate(d$id); z <- rowsum(d$y, d$id)[, 1]; k <- length(n); total <- sum(n); p <- sum(z) / total
  between <- (sum(z^2 / n) - sum(z)^2 / total) / (k - 1)
  within <- (sum(z) - sum(z^2 / n)) / (total - k)
  pairs <- sum(n * (n - 1)); m <- sum(z * (n - 1)) / pairs
  c((between - within) / (between + ((total - sum(n^2) / total) / (k - 1) - 1) * within),
    1 - within / (p * (1 - p)), (sum(z * (z - 1)) / pairs - m^2) / (m * (1 - m)))
}

if (peer == "wu") {
  # One replicate of both halves of Table 5: 60 clusters in two arms, then 30 clusters.
  trial <- function(arms, p, shared) {
    id <- rep(seq_len(30 * arms), rep(c(5, 10, 15), 10 * arms))
    latent <- sqrt(shared) * rnorm(30 * arms)[id] + sqrt(1 - shared) * rnorm(length(id))
    data.frame(y = as.integer(latent < qnorm(p)), id = id, arm = as.integer(id > 30))
  }
  settings <- expand.grid(p = 1:5 / 10, shared = c(0.04, 0.1, 0.2, 0.4))  # latent correlations near the paper's
  inputs <- lapply(rep_len(seq_len(20), repeats), function(i) lapply(2:1, trial, settings$p[i], settings$shared[i]))
  fit <- function(d) {
    lapply(d, closed_forms)
    geese(y ~ arm, id = id, data = d[[1]], family = binomial, corstr = "exchangeable")
    glmer(y ~ arm + (1 | id), data = d[[1]], family = binomial)
    geese(y ~ 1, id = id, data = d[[2]], family = binomial, corstr = "exchangeable")
  }
} else if (peer == "psych") {
  inputs <- rep(list(read.csv(arguments[3])), repeats)
  fit <- ICC
} else if (peer == "glmmTMB") {
  data <- transform(read.csv(arguments[3]), time = numFactor(cell))
  terms <- paste(c("cbind(y, trials - y) ~ ou(time + 0 | id)", grep("^x", names(data), value = TRUE)), collapse = " + ")
  inputs <- rep(list(data), repeats)
  fit <- function(d) glmmTMB(as.formula(terms), d, family = binomial)
} else {
  data <- read.csv(arguments[3])
  fixed <- paste(c("y ~ 1", grep("^x", names(data), value = TRUE)), collapse = " + ")
  mixed <- as.formula(paste(fixed, "+ (1 | id)"))
  rows <- split(seq_len(nrow(data)), data$id)
  inputs <- lapply(seq_len(repeats), function(i) {
    drawn <- sample(rows, replace = TRUE)
    transform(data[unlist(drawn), ], id = rep(seq_along(drawn), lengths(drawn)))
  })
  fit <- switch(peer,
    lm = function(d) anova(lm(as.formula(paste(fixed, "+ factor(id)")), d)),
    geepack = function(d) geese(as.formula(fixed), id = id, data = d, family = binomial, corstr = "exchangeable"),
    glmer = function(d) glmer(mixed, d, family = binomial),
    `Poisson glmer` = function(d) glmer(update(mixed, . ~ . + offset(log(exposure))), d, family = poisson),
    clmm = function(d) clmm(mixed, data = transform(d, y = ordered(y), id = factor(id))),
    `nested lmer` = function(d) lmer(update(mixed, . ~ . + (1 | id:cell)), d),
    lmer = function(d) lmer(mixed, d),
    CR2 = function(d) coef_test(lmer(mixed, d), vcov = "CR2")
  )
}

# Only the fits are timed: not start-up, the first call, or making the data.
quietly <- function(d) suppressWarnings(suppressMessages(fit(d)))
invisible(quietly(inputs[[1]]))
cat(system.time(for (d in inputs) quietly(d))[["elapsed"]] / repeats, "\n")
