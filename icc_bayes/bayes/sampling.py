"""The PyMC engine: compile once, sample with nutpie, and check the result with ArviZ."""

import warnings
from typing import Any

import numpy as np

from icc_bayes.bayes.arviz_compat import convergence
from icc_bayes.bayes.diagnostics import LARGEST_R_HAT, judge
from icc_bayes.bayes.draws import ModelDraws
from icc_bayes.bayes.model_prior import LogDensity
from icc_bayes.bayes.pymc_models import build_model
from icc_bayes.bayes.tuning import Tuning, tune
from icc_bayes.estimators.sample import Sample
from icc_bayes.intervals.resampling import available_threads

_WARMUP = 500
_TARGET_ACCEPTANCE = (0.85, 0.95, 0.995)  # tried in turn while there are divergences or the chains disagree

_compiled: dict[tuple[str, int, int], Any] = {}


def sample_posterior(
    sample: Sample, log_prior: LogDensity, draws: int, chains: int, rng: np.random.Generator, clusters: int
) -> ModelDraws:
    """``clusters`` is the size of the whole data set, so that its arms can use its compiled model."""
    import nutpie

    tuning = tune(sample, log_prior)
    compiled = _compile(tuning, clusters)
    for target in _TARGET_ACCEPTANCE:
        # nutpie runs its chains on threads, so scripts need no __main__ guard.
        idata = nutpie.sample(
            compiled,
            draws=draws,
            tune=_WARMUP,
            chains=chains,
            cores=min(chains, available_threads()),
            seed=int(rng.integers(2**63)),
            target_accept=target,
            save_warmup=False,
            progress_bar=False,
        )
        if idata.posterior.sizes["draw"] < draws or np.isnan(idata.posterior["icc"].values).any():
            raise KeyboardInterrupt  # nutpie answers Ctrl-C by returning what it has so far
        values = {name: variable.values for name, variable in idata.posterior.data_vars.items()}
        for name in {"beta", "beta_raw", "effect_raw"} & values.keys():
            values[name] = values[name][..., : tuning.n_effects if name == "effect_raw" else tuning.n_coefficients]
        statistics = {name: variable.values for name, variable in idata.sample_stats.data_vars.items()}
        diagnostics = _diagnose(values, statistics)
        if not diagnostics["divergences"] and diagnostics["r_hat"] <= LARGEST_R_HAT:
            break
    within_sd = values["within_sd"].ravel() if "within_sd" in values else None
    beta = values["beta"].reshape(chains * draws, -1)
    trace = {"posterior": values, "sample_stats": statistics}
    doubts = judge(diagnostics, "Take more `draws`, or use engine 'quadrature'.")
    return ModelDraws(values["icc"].ravel(), beta, within_sd, chains, diagnostics, doubts, trace, tuning)


def _diagnose(values: dict[str, np.ndarray], statistics: dict[str, np.ndarray]) -> dict[str, float]:
    """Those of the ICC, but with the worst R-hat of it and the coefficients."""
    diagnostics = convergence(values["icc"])
    others = [convergence(coefficient)["r_hat"] for coefficient in np.moveaxis(values["beta"], -1, 0)]
    worst = float(np.max([diagnostics["r_hat"], *others]))
    return diagnostics | {"r_hat": worst, "divergences": float(statistics["diverging"].sum())}


def _compile(tuning: Tuning, clusters: int) -> Any:
    """Compiling is most of the cost, so sizes are rounded up and the result is kept for the life of the process."""
    import nutpie

    n_coefficients = max(8, 1 << (tuning.n_coefficients - 1).bit_length())
    n_effects = max(64, 1 << (clusters - 1).bit_length()) if tuning.n_effects else 0
    key = (tuning.kind, n_coefficients, n_effects)
    if key not in _compiled:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about caches and compilers, which users cannot act on
            _compiled[key] = nutpie.compile_pymc_model(build_model(tuning, n_coefficients, n_effects))
    return _compiled[key].with_data(**tuning.padded(n_coefficients))
