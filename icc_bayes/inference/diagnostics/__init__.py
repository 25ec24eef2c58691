"""Whether the data, a model or a sampler give reason to doubt a number."""
