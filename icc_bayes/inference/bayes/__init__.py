"""The Bayesian mixed models, by MCMC or by numerical integration."""
