"""For each family, how its outcomes are generated. See `FamilyPart`."""
