"""Holding a plan's quick posterior against the analysis itself, on whole tables."""

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.raters.estimators.cells import Cells
from icc_bayes.raters.estimators.mean_squares import mean_squares
from icc_bayes.raters.estimators.robust import points_of_draws, robust_draws, with_fixed_raters
from icc_bayes.raters.forms import AGREEMENT
from icc_bayes.raters.generator import ratings
from icc_bayes.raters.plans.agreement import limits_of
from icc_bayes.raters.plans.assumed import Assumed
from icc_bayes.raters.plans.request import ReliabilityPlanRequest

_TABLES = 8
_MOST_RATINGS, _MOST_RATERS = 100_000, 200  # of one of them
_ALLOWED = 0.01  # the mean error of a limit, as a share of the width


def shortcut_notes(subjects: int, assumed: Assumed, request: ReliabilityPlanRequest) -> list[Note]:
    k, errors = min(request.raters, _MOST_RATERS), []
    for seed in range(_TABLES):
        place = int((seed + 0.5) / _TABLES * len(assumed.icc))
        truth = {"icc": assumed.icc[place], "rater_share": assumed.rater_share[place]}
        table = ratings(min(subjects, _MOST_RATINGS // k), k, **truth, rng=seed)
        cells = Cells.of(table["subject"].to_numpy() - 1, table["rater"].to_numpy() - 1, table["score"].to_numpy())
        fitted = robust_draws(cells, anova := mean_squares(cells))
        drawn, is_fixed = fitted.variances, assumed.has_fixed_raters
        drawn = with_fixed_raters(drawn, anova, points_of_draws()) if is_fixed else drawn
        exact = np.quantile(AGREEMENT.icc(drawn), request.shares)
        errors.append((limits_of(anova, fitted.phi, is_fixed, request.shares) - exact) / np.ptp(exact))
    if (error := np.abs(np.mean(errors, 0)).max()) <= _ALLOWED:
        return []
    text = f"The simulated limits are off the analysis's own by {error:.0%} of their width, so the power is rough."
    return [Note(Code.AVERAGING_ROUGH, text, error=error)]
