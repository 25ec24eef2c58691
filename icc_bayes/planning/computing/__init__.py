"""The power of a test, its average over uncertain correlations, and the searches that solve for it."""
