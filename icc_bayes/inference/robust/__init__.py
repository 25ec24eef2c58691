"""The robust posterior, which does not assume normal cluster effects."""
