"""Turning each column into the part that it plays: an outcome, a cluster, an arm, a level or a covariate."""
