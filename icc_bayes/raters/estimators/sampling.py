"""Sampling the crossed model."""

from typing import Any, NamedTuple

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.progress import within_step
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.mcmc.engine import EFFORTS, run_chains
from icc_bayes.inference.bayes.mcmc.pymc_runtime import explaining_failure, with_our_settings
from icc_bayes.inference.diagnostics.convergence import LARGEST_R_HAT
from icc_bayes.raters.data.ratings import Ratings
from icc_bayes.raters.estimators.cells import Cells
from icc_bayes.raters.forms import Form, Variances

_OTHERWISE = ", or use the robust method"
_SDS = ("subject_sd", "rater_sd", "cell_sd", "residual_sd")  # in the order of `Variances`


class Sampled(NamedTuple):
    variances: Variances
    rater_effects: np.ndarray  # a row for each draw
    diagnostics: dict[str, float]
    model: Any
    idata: Any


def sample(ratings: Ratings, cells: Cells, form: Form, prior: Prior, draws: int, chains: int, seed: int) -> Sampled:
    size = cells.n_subjects + cells.n_raters + len(cells.count) * cells.has_replicates
    if draws * chains * size > limits.EFFECT_DRAWS:
        raise DataError(
            f"{draws * chains:,} draws of {size:,} effects are too many to hold. Take fewer `draws`{_OTHERWISE}."
        )

    def compiled() -> tuple[Any, Any]:
        import nutpie

        from icc_bayes.raters.estimators.pymc_model import build_model

        return (model := build_model(ratings, cells, form, prior)), nutpie.compile_pymc_model(model)

    within_step("compiling", 0.1)
    with explaining_failure(_OTHERWISE):
        model, sampler = with_our_settings(compiled)
        from icc_bayes.inference.bayes.mcmc.arviz_compat import convergence
    within_step("sampling", 0.7)
    rng = np.random.default_rng(seed)
    for effort in EFFORTS:
        idata = run_chains(sampler, draws, chains, effort, rng, _OTHERWISE)
        drawn = {name: variable.values for name, variable in idata.posterior.data_vars.items()}
        each = [convergence(drawn[name]) for name in ("icc", *_SDS) if name in drawn]
        diagnostics = {name: float(np.min([one[name] for one in each])) for name in ("ess_bulk", "ess_tail")}
        diagnostics["r_hat"] = float(np.max([one["r_hat"] for one in each]))
        diagnostics["divergences"] = float(idata.sample_stats["diverging"].sum())
        if not diagnostics["divergences"] and diagnostics["r_hat"] <= LARGEST_R_HAT:
            break
    absent = np.zeros((chains, draws))
    variances = Variances(*(drawn.get(name, absent).ravel() ** 2 for name in _SDS))
    return Sampled(variances, drawn.get("rater_effect", absent).reshape(chains * draws, -1), diagnostics, model, idata)
