# clubSandwich's CR2 errors and Satterthwaite degrees of freedom for geepack's fits. Run from the repository's root;
# writes sandwich.csv.
suppressMessages({library(geepack); library(clubSandwich)})
example <- function(name, ...) read.csv(file.path("icc_bayes/data/examples", paste0(name, ".csv")), ...)

# clubSandwich 0.5.8 has no method for a GEE, so it gets the last step of the fit as a weighted least squares problem,
# with each cluster's rows multiplied by the inverse root of its working covariance.
rows <- function(case, formula, data, family) {
  data <- data[order(data$id), ]
  fit <- geeglm(formula, family, data, id = id, corstr = "exchangeable", control = geese.control(1e-12, 200))
  mean <- as.vector(fitted(fit))
  both <- cbind(model.matrix(fit) * family$mu.eta(family$linkfun(mean)), fit$y - mean) / sqrt(family$variance(mean))
  for (members in split(seq_len(nrow(data)), data$id)) {
    working <- fit$geese$alpha + diag(1 - fit$geese$alpha, length(members))
    both[members, ] <- solve(t(chol(working)), both[members, , drop = FALSE])
  }
  x <- both[, -ncol(both)]
  z <- x %*% coef(fit) + both[, ncol(both)]
  step <- lm(z ~ 0 + x)
  test <- coef_test(step, vcov = "CR2", cluster = data$id, test = "Satterthwaite")
  limits <- conf_int(step, vcov = "CR2", cluster = data$id, test = "Satterthwaite")
  data.frame(
    case = case, term = names(coef(fit)), coefficient = coef(fit), se = coef(summary(fit))[, 2], se_corrected = test$SE,
    df = test$df_Satt, p_value = test$p_Satt, low = limits$CI_L, high = limits$CI_U
  )
}

screening <- transform(example("screening-trial"), id = factor(church), y = as.numeric(screened == "yes"))
galton <- transform(example("galton-heights", colClasses = c(family = "character"))[1:60, ], id = factor(family))
found <- rbind(
  rows("logit", y ~ arm + age + clinic_km, screening, binomial()),
  rows("log", y ~ arm, screening, binomial("log")),
  rows("identity", height ~ mother_height + sex, galton, gaussian())
)
found[-(1:2)] <- signif(found[-(1:2)], 7)
found$source <- paste("geepack", packageVersion("geepack"), "and clubSandwich", packageVersion("clubSandwich"))
write.csv(found, "tests/reference/sandwich.csv", row.names = FALSE, quote = FALSE)
