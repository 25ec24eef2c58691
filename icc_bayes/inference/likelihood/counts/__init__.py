"""The Poisson and negative binomial mixed models."""
