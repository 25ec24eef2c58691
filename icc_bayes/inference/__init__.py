"""Checked data in, estimates out. An estimator takes a matrix of cluster weights, and fits each of its rows."""
