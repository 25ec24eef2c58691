"""ICC estimators. Each takes a design and a matrix of cluster weights, and returns one estimate per row."""
