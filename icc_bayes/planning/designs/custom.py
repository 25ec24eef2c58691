"""Any other layout of sequences and periods."""

from icc_bayes.planning.designs import layouts
from icc_bayes.planning.designs.periods import SeveralPeriods


class CustomLayout(SeveralPeriods):
    name = layouts.CUSTOM

    @property
    def setting(self) -> str:
        return "/".join(self.layout)

    @property
    def in_words(self) -> str:
        return f"custom design of {len(self.layout):,} sequences over {self.periods} periods"

    @property
    def first_sentence(self) -> str:
        layout = layouts.in_words(self.layout)
        laid_out = f", laid out as {layout}" if layout else ""
        return f"This cluster randomised trial has a {self.in_words}{laid_out}."
