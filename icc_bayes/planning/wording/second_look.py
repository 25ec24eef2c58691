"""What a plan remembers of the interim look that gave it."""

from dataclasses import dataclass

from icc_bayes.core.saving import Record
from icc_bayes.planning.wording.names import Names


@dataclass(frozen=True)
class SecondLook(Record):
    first_planned: int  # clusters, in all the arms
    finished: int
    is_blind: bool
    is_at_floor: bool  # whether fewer than are recruited would have done

    def in_words(self, names: Names) -> str:
        arms = "blind to their arms" if self.is_blind else "using their arms, but not the effect that they showed"
        floor = ", and is no fewer than were already recruited" if self.is_at_floor else ""
        return names.used_in(
            f"The sample size, first planned as {self.first_planned:,} clusters, was estimated again when "
            f"{self.finished:,} clusters had finished, {arms}. It keeps the planned effect{floor}."
        )
