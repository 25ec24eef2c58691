"""The engine "pymc", and the PyMC model that users get."""
