"""The linear mixed model, by REML."""
