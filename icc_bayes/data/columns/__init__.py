"""Finding a column of a table, and what its cells mean."""
