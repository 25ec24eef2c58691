"""The joint posterior of several correlations, computed in slices along the likelihood's ridge."""
