"""Differences between the arms' ICCs, or their values of k: whichever is recommended."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.icc.running.rows import RowMaker
from icc_bayes.inference.intervals.bootstrap import Bootstrap
from icc_bayes.inference.intervals.credible import credible_interval

_COLUMNS = [
    "arm",
    "minus",
    "method",
    "scale",
    "estimate",
    "interval",
    "level",
    "low",
    "high",
    "probability_larger",
    "note",
]


def arm_differences(
    method: str, resampled: dict[str, Bootstrap], posteriors: Sequence[Posterior], maker: RowMaker
) -> tuple[pd.DataFrame, tuple[str, str] | None]:
    """A row for each pair of arms and source; and the pair that differs most clearly, if any does beyond chance.

    ``resampled`` holds each arm's own, independent bootstrap by ``method``. Of the ``posteriors``, only the last and
    most trusted decides whether arms differ.
    """
    level, family, rows, gaps = maker.level, maker.data.family, [], []
    quantity, scale = family.recommended
    posteriors = [fit for fit in posteriors if family.recommended in fit.estimands]
    for (earlier, first), (later, second) in combinations(resampled.items(), 2):
        shared = min(first.replicates.size, second.replicates.size)
        failed = first.replicates.size + first.failed - shared
        gap = Bootstrap(
            second.estimate - first.estimate, second.replicates[:shared] - first.replicates[:shared], failed, 0
        )
        low, high, notes = gap.interval("percentile", level)
        rows.append(
            (later, earlier, method, scale, gap.estimate, "percentile", level, low, high, np.nan, " ".join(notes))
        )
        if not np.isnan(low):
            gaps.append(((later, earlier), gap.replicates))
    for posterior in posteriors:
        for row in posterior.differences().itertuples():
            notes = [note for part in posterior.parts if part.group in (row.arm, row.minus) for note in part.notes]
            figures = (row.estimate, "credible", level, row.low, row.high, row.probability_larger)
            rows.append((row.arm, row.minus, posterior.method, scale, *figures, " ".join(dict.fromkeys(notes))))
            if posterior is posteriors[-1]:
                later_icc, earlier_icc = (posterior.draws(scale, arm, quantity) for arm in (row.arm, row.minus))
                gaps.append(((row.arm, row.minus), later_icc - earlier_icc))
    # With many arms some pair will differ by chance, so the threshold is shared out among the pairs.
    strict = 1 - 0.05 / max(len({pair for pair, _ in gaps}), 1)
    clear = [
        (abs(gap.mean()) / gap.std(), pair)
        for pair, gap in gaps
        if np.prod(credible_interval(gap, "credible", strict)) > 0
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    if maker.data.shows_structure:
        table["quantity"] = quantity
    return table, max(clear)[1] if clear else None
