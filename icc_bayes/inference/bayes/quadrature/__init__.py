"""The engine "quadrature"."""
