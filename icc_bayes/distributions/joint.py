"""Several correlations, drawn together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from icc_bayes.core.formatting import format_icc, format_interval
from icc_bayes.core.saving import Record
from icc_bayes.model.quantities import Estimand


@dataclass(frozen=True, eq=False)
class JointDraws(Record):
    """The draws at one position of each array belong together."""

    draws: dict[str, np.ndarray]  # by quantity: the ICC, and those of the CAC, the decay and the IAC that were fitted
    cell: str  # "period" or "sub-cluster": one's CAC never serves for the other
    about_cells: str  # which they were, in words

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.draws)

    def describe(self) -> str:
        others = [
            f"{Estimand.of_prior(name).subject}, {format_icc(float(np.median(values)))} "
            f"(95% interval {format_interval(*np.quantile(values, [0.025, 0.975]))})"
            for name, values in self.draws.items()
            if name != "icc"
        ]
        return f"It is the ICC within a {self.cell}, for {self.about_cells}. Drawn with it: {'; '.join(others)}."


def pooled_draws(parts: Sequence[JointDraws | None], shares: Sequence[float]) -> JointDraws | None:
    """A mixture, if all are of the same quantities and the same kind of cell."""
    present = [part for part in parts if part]
    if len(present) < len(parts) or len({(part.cell, *part.draws) for part in present}) > 1:
        return None
    total = max(len(part.draws["icc"]) for part in present)
    tables = [
        part.table.iloc[np.linspace(0, len(part.draws["icc"]) - 1, round(share * total)).astype(int)]
        for part, share in zip(present, shares, strict=True)
    ]
    draws = {name: values.to_numpy() for name, values in pd.concat(tables).items()}
    return replace(present[0], draws=draws, about_cells=" or ".join(dict.fromkeys(p.about_cells for p in present)))
