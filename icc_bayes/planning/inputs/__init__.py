"""Checking a request, and reading its design, its correlations and its files."""
