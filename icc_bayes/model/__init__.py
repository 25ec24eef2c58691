"""What is assumed of the data: a family for the outcome, a structure for the correlations, and their quantities."""
