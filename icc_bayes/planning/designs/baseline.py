"""Two arms, both measured under control before one is treated."""

from icc_bayes.planning.designs.groups import TwoArms
from icc_bayes.planning.designs.periods import SeveralPeriods


class Baseline(SeveralPeriods):
    name = "baseline"
    fixed_layout = ("00", "01")
    groups = TwoArms()

    @property
    def in_words(self) -> str:
        return "parallel trial with a baseline period"
