"""Seeded replicates on one machine or on Dask, with checkpoints."""
