"""What a check of one fast path finds on one design."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.sweep.designs import Design

TOLERANCE = 0.05  # of the interval's width


@dataclass(frozen=True)
class Gap:
    """``fast`` and ``slow`` are each a lower limit, an estimate and an upper limit."""

    path: str  # such as "robust"
    quantity: str
    fast: ArrayLike
    slow: ArrayLike
    noted: bool  # whether the fast result carries a note that doubts its computation

    @property
    def share(self) -> float:
        """The largest of the three differences, over the slow interval's width. It is infinite if one is missing."""
        fast, slow = np.asarray(self.fast, dtype=float), np.asarray(self.slow, dtype=float)
        return float(np.nan_to_num(np.abs(fast - slow).max() / max(slow[2] - slow[0], 1e-12), nan=np.inf))

    @property
    def is_silently_wrong(self) -> bool:
        return self.share > TOLERANCE and not self.noted


Check = Callable[[Design], Iterator[Gap]]
"""It yields nothing for a design that its path does not take. A `DataError` counts as a refusal."""
