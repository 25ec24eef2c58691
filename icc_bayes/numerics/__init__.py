"""Batched algebra, optimisers, grids and polynomial expansion. There is no statistics here."""
