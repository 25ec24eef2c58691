"""Generating a planned trial, and analysing it as planned."""
