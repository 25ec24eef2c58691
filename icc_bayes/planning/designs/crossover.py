"""Two sequences, which have both conditions in opposite orders."""

from icc_bayes.planning.designs.periods import SeveralPeriods


class Crossover(SeveralPeriods):
    name = "crossover"
    fixed_layout = ("01", "10")

    @property
    def in_words(self) -> str:
        return "two-period crossover"
