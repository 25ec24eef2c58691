"""The correlation of two people in a cluster at each distance in periods, with no structure assumed."""

import numpy as np
import pandas as pd

from icc_bayes.inference.estimator import ratio
from icc_bayes.inference.likelihood.normal.structured import StructuredReml
from icc_bayes.inference.moments.anova import Ancova
from icc_bayes.model.structures.structure import Correlations


def correlation_by_distance(model: StructuredReml, fit: Correlations) -> pd.DataFrame:
    """Mean products of the residuals from ``fit``, over its variance. Distances are pooled to whole periods.

    Each pair of cells is weighted by its precision, as REML does, so that a few huge clusters do not decide.
    """
    sample, layout, gls = model.sample, model.layout, model.regression(fit)[1]
    fitted = gls.coefficients[0, :, 0] @ layout.x
    residual = layout.y - layout.trials * fitted
    squares = sample.family.squares(layout.y) - fitted * (layout.y + residual)
    sums, sizes = layout.by_period(layout.rows_of_cells.total(residual)), layout.by_period(layout.cell_sizes)

    # Each is (clusters, periods, periods), over the pairs of different people.
    if model.structure.has_persons:
        own, n_own = (layout.over_persons(*[layout.by_person(each)] * 2) for each in (residual, layout.trials))
    else:
        diagonal = np.eye(layout.n_periods)
        own, n_own = (
            layout.by_period(layout.rows_of_cells.total(squares))[..., None] * diagonal,
            sizes[..., None] * diagonal,
        )
    products, pairs = sums[..., None] * sums[:, None] - own, sizes[..., None] * sizes[:, None] - n_own
    damping = 1 / (1 + fit.icc * (np.maximum(sizes, 1) - 1))
    weight = damping[..., None] * damping[:, None]

    error_variance = gls.residual[0, 0, 0] / (sample.people.sum() - gls.rank[0])
    variance = error_variance * (1 + fit.cell_variance[0] + fit.person_variance[0])
    clusters, (df_between, _) = sample.counts.sum(), Ancova(sample).degrees_of_freedom
    scale = clusters / df_between / variance  # the fitted means shrink the residuals
    rows, means, influences = [], [], []
    for whole in np.unique(np.round(layout.distances)):
        at = np.round(layout.distances) == whole
        top, bottom = ((weight * each)[:, at].sum(axis=1) for each in (products, pairs))
        if (seen := sample.counts @ (bottom > 0)) == 0:
            continue
        distance, mean = layout.distances[at].mean(), sample.counts @ top / (sample.counts @ bottom)
        means.append(scale * mean)
        influences.append(scale * (top - mean * bottom) / (sample.counts @ bottom) * np.sqrt(ratio(seen, seen - 1)))
        # The points err together, so each is held against the structure's share of the first.
        share = float(model.structure.between_cells(fit.persistence[0], distance))
        se, gap_se = np.sqrt(np.array([influences[-1], influences[-1] - share * influences[0]]) ** 2 @ sample.counts)
        rows.append((distance, int(seen), means[-1], se, means[-1] - share * means[0], gap_se))
    return pd.DataFrame(rows, columns=["distance", "n_clusters", "observed", "se", "gap", "gap_se"])
