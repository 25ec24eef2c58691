"""A row made from the draws of a user's own model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from icc_bayes.core.arguments import one_of
from icc_bayes.core.errors import DataError
from icc_bayes.core.notes import Note, labelled
from icc_bayes.data.summary import DataSummary
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.running.rows import blank_row, from_posterior_draws
from icc_bayes.inference.diagnostics.convergence import judge
from icc_bayes.inference.methods import METHODS
from icc_bayes.model.quantities import ICC_SCALES, Estimand

_FEWEST_DRAWS = 100


def own_model_row(
    rows: Sequence[Estimate],
    data: DataSummary,
    draws: ArrayLike,
    name: str,
    scale: str,
    adjusted_for: Sequence[str],
    group: str,
) -> tuple[Estimate, list[Note]]:
    """The row, and its notes as the comparison should give them."""
    group, scale = one_of("`group`", str(group), data.groups), one_of("`scale`", scale, ICC_SCALES)
    if not isinstance(name, str) or not name.strip() or name in METHODS:
        raise DataError(f"`name` must be some text other than the name of a built-in method; got {name!r}.")
    if any((row.group, row.method, row.scale) == (group, name, scale) for row in rows):
        raise DataError(f"There is already a model called {name!r} for this group and scale. Choose another `name`.")
    try:
        values = np.asarray(draws, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError('`draws` must be an array of numbers, such as idata.posterior["icc"].') from error
    if values.ndim not in (1, 2) or values.shape[-1] < _FEWEST_DRAWS:
        raise DataError(
            f"`draws` must hold one ICC, as (draw,) or (chain, draw), with {_FEWEST_DRAWS} draws or more; "
            f"got the shape {values.shape}. Add each arm's ICC in a call of its own."
        )
    if not np.all(np.abs(values) <= 1):
        raise DataError("`draws` has values that are missing or outside -1 to 1. Are they draws of an ICC?")
    notes: tuple[Note, ...] = ()
    if values.ndim == 2 and len(values) > 1:
        from icc_bayes.inference.bayes.mcmc.arviz_compat import convergence

        notes = judge(convergence(values), "Take more draws, or reparametrise the model.")
    terms = (adjusted_for,) if isinstance(adjusted_for, str) else tuple(map(str, adjusted_for))
    blank = blank_row(data, group, name, Estimand("icc", scale), "credible", terms, rows[0].level)
    return from_posterior_draws(blank, values, notes), [labelled(name, note) for note in notes]
