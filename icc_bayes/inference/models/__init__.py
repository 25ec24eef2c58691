"""For each family, how its mixed model is fitted, checked and sampled. See `FamilyPart`."""
