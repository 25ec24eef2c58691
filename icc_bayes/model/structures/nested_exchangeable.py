"""Any two cells of a cluster have the same correlation, the cluster autocorrelation (CAC)."""

from icc_bayes.model.structures.structure import Structure


class NestedExchangeable(Structure):
    name = "nested-exchangeable"
    own_quantities = ("icc_between", "cac")

    def in_words(self, cell: str) -> str:
        return f"that between {cell}s was the ICC times a cluster autocorrelation (CAC)"
