"""The mathematics of crossed subjects and raters: arrays in, estimates out."""
