"""A plan in words and in a table: its summary, and its paragraph for a protocol."""
