"""Plots, reports and exported tables. Each module is loaded on first use."""
