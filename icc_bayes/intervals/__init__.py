"""Intervals for an ICC: analytic, profile likelihood and cluster bootstrap."""
