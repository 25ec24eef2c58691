"""The logistic mixed model."""
