"""For each family, what the estimators need to know of its sample. See `FamilyPart`."""
