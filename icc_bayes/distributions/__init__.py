"""`Prior`, and the kinds of distribution behind it."""
