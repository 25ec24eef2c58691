"""What `estimate`, `compare`, `posterior` and `icc_table` return."""
