"""The crossed model in PyMC. Imported on first use."""

from typing import Any

import numpy as np

from icc_bayes.core.caches import make_room_for_pymc
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.mcmc.pymc_model import declare_on_own_scale
from icc_bayes.raters.data.ratings import Ratings
from icc_bayes.raters.estimators.cells import Cells
from icc_bayes.raters.estimators.mean_squares import mean_squares
from icc_bayes.raters.estimators.reml import inflations, moment_ratios
from icc_bayes.raters.forms import CONSISTENCY, Form

make_room_for_pymc()
import pymc as pm  # noqa: E402

_WIDE = 10  # the prior SD of the mean in SDs of the ratings, and twice that of the log of their SD
_CLEAR = 1.2  # the log inflation past which the data fix each effect, so that it is sampled as it is


def build_model(ratings: Ratings, cells: Cells, form: Form, prior: Prior) -> pm.Model:
    """``cells`` are crossed or pooled. ``icc``, which has the prior, is that of ``form``.

    The subjects' and the raters' effects each sum to 0. Their mean is in ``mean``, whose prior is as good as flat, so
    the posterior of the variances is that of the usual model. It is far easier to sample.
    """
    anova, y = mean_squares(cells), ratings.score
    is_clear = [scale.of(ratio) > _CLEAR for scale, ratio in zip(inflations(anova), moment_ratios(anova), strict=True)]
    coords = {"rating": range(len(y)), "subject": range(cells.n_subjects)}
    with pm.Model(coords=coords, model=None) as model:
        icc = declare_on_own_scale("icc", prior)
        share = pm.Beta("rater_share", 0.5, 1) if cells.is_crossed else 0
        repeated = pm.Beta("interaction_share", 0.5, 1) if cells.has_replicates else 0
        error_sd = pm.LogNormal("error_sd", np.log(y.std()), _WIDE / 2)
        subject_sd = error_sd * pm.math.sqrt(icc / (1 - icc) / (1 if form is CONSISTENCY else 1 - share))
        expected = y.mean() + y.std() * pm.Normal("mean", 0, _WIDE)
        expected += _effects("subject", subject_sd, y.std(), is_clear[0], pm.ZeroSumNormal)[ratings.subject]
        if cells.is_crossed:
            model.add_coord("rater", ratings.rater_labels)
            rater_sd = error_sd * pm.math.sqrt(share / (1 - share))
            expected += _effects("rater", rater_sd, y.std(), is_clear[1], pm.ZeroSumNormal)[ratings.rater]
        if cells.has_replicates:
            model.add_coord("cell", range(len(cells.count)))
            cell = np.unique(ratings.subject * cells.n_raters + ratings.rater, return_inverse=True)[1]
            expected += _effects("cell", error_sd * pm.math.sqrt(repeated), y.std(), is_clear[2], pm.Normal)[cell]
        residual_sd = pm.Deterministic("residual_sd", error_sd * pm.math.sqrt(1 - repeated))
        pm.Normal("y", expected, residual_sd, observed=y, dims="rating")
    return model


def _effects(name: str, sd: Any, unit: float, is_centred: bool, distribution: Any) -> Any:
    """Either way they are the same a priori."""
    sd = pm.Deterministic(f"{name}_sd", sd)
    z = distribution(f"{name}_z", sigma=sd / unit if is_centred else 1, dims=name)
    return pm.Deterministic(f"{name}_effect", z * (unit if is_centred else sd), dims=name)
