"""Mixed models, by maximum likelihood or REML."""
