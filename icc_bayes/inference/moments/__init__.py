"""Estimators by the method of moments."""
