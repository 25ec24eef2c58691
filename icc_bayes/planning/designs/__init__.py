"""How clusters are allocated and measured. Each design has its variance, its wording and its analysis."""
