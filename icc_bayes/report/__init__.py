"""Plots, reports and exported tables. Loaded on first use, as it imports matplotlib."""
