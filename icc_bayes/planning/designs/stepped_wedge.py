"""All start in control. One sequence crosses at each step, and is not observed during its transition."""

from icc_bayes.core.arguments import whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.data.columns.cells import counted
from icc_bayes.planning.designs import layouts
from icc_bayes.planning.designs.periods import SeveralPeriods


class SteppedWedge(SeveralPeriods):
    name = "stepped-wedge"

    @classmethod
    def named_layout(cls, sequences: object, transition: object) -> layouts.Layout:
        if sequences is None:
            raise DataError.naming(
                "A stepped wedge needs <sequences>: the number of groups of clusters that cross, one at a step."
            )
        count = whole_number("sequences", sequences, 2, 10**12)
        gap = 0 if transition is None else whole_number("<transition> (in periods)", transition, 0, 10**12)
        layouts.refuse_too_large(count, count + gap + 1)
        return tuple("0" * step + "." * gap + "1" * (count + 1 - step) for step in range(1, count + 1))

    @property
    def in_words(self) -> str:
        words = f"stepped wedge of {len(self.layout):,} sequences over {self.periods} periods"
        gap = self.layout[0].count(".")
        return f"{words}, with a transition of {counted(gap, 'period')}" if gap else words
