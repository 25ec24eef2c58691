"""Each fast path against a slow, plain computation of the same thing, on designs drawn at random."""
