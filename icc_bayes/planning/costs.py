"""What a trial costs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from icc_bayes.core.saving import Record

if TYPE_CHECKING:
    from icc_bayes.planning.designs.base import Design


@dataclass(frozen=True)
class Costs(Record):
    """Pairs are (control, treated). A cluster counts as treated if it ever is, and a measurement by its own period."""

    per_cluster: tuple[float, float]
    per_person: tuple[float, float]  # measured once; for rates, per unit of person-time
    budget: float | None = None

    def by_group(self, design: "Design") -> tuple[np.ndarray, np.ndarray]:
        """For each arm or sequence, the cost of one more cluster there, and of one more person in its every cell."""
        of_cluster = [self.per_cluster["1" in sequence] for sequence in design.layout]
        of_person = design.periods_by_condition @ self.per_person * design.cells_in_period
        return np.multiply(design.copies, of_cluster), np.multiply(design.copies, of_person)
