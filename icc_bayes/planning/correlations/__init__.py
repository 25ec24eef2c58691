"""The correlations that a plan assumes, as distributions and as values."""
