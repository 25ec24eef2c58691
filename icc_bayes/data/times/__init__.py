"""From a column of periods to their order, their spacing and their unit. `periods.py` is the way in."""
