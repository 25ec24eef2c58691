"""Calls of the library, the code that repeats them, and the processes that run them."""
