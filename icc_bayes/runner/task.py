"""What the study runner asks of each piece of its work."""

from abc import ABC, abstractmethod

import numpy as np

from icc_bayes.core.saving import Record


class Task(Record, ABC):
    """A frozen dataclass whose fields decide its result. It has a ``count`` of data sets, for showing progress."""

    count: int

    @abstractmethod
    def run(self) -> np.ndarray: ...
