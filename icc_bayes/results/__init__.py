"""The base of all results, which print, plot and save by way of a document."""
