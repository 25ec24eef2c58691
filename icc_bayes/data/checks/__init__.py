"""Noticing rows, values and layouts that are not what they seem."""
