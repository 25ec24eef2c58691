"""The PyMC engine: compile once, sample with nutpie, and check the result with ArviZ."""

import warnings
from typing import Any

import numpy as np

from icc_bayes import limits
from icc_bayes.bayes.arviz_compat import convergence
from icc_bayes.bayes.diagnostics import LARGEST_R_HAT, judge
from icc_bayes.bayes.draws import ModelDraws
from icc_bayes.bayes.kernel import LEADING, log_posterior
from icc_bayes.bayes.model_prior import LogDensity
from icc_bayes.bayes.pymc_models import build_model
from icc_bayes.bayes.tuning import Tuning, tune
from icc_bayes.errors import DataError
from icc_bayes.estimators.machine import available_threads
from icc_bayes.estimators.sample import Sample

_WARMUP = 500
_TARGET_ACCEPTANCE = (0.85, 0.95, 0.995)  # tried in turn while there are divergences or the chains disagree

_compiled: dict[int, Any] = {}


def sample_posterior(
    sample: Sample, log_prior: LogDensity, draws: int, chains: int, rng: np.random.Generator, clusters: int
) -> ModelDraws:
    """``clusters`` is the size of the whole data set, so that its arms can use its compiled model."""
    import nutpie

    tuning = tune(sample, log_prior)
    if draws * chains * tuning.size > limits.SAMPLED_VALUES:
        raise DataError(
            f"{draws * chains:,} draws of {tuning.size:,} parameters are more than the limit of "
            f"{limits.SAMPLED_VALUES:,} values. Take fewer `draws`, or use engine 'quadrature'."
        )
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
        raw = idata.posterior["raw"].values[..., : tuning.size].copy()
        if raw.shape[1] < draws or np.isnan(raw).any():
            raise KeyboardInterrupt  # nutpie answers Ctrl-C by returning what it has so far
        natural = np.array([[log_posterior(point, tuning.values)[2] for point in chain] for chain in raw])
        statistics = {name: variable.values for name, variable in idata.sample_stats.data_vars.items()}
        diagnostics = _diagnose(natural, statistics)
        if not diagnostics["divergences"] and diagnostics["r_hat"] <= LARGEST_R_HAT:
            break
    values = {"raw": raw, "icc": natural[..., 0], "beta": natural[..., LEADING:]}
    values |= {} if sample.binary else {"within_sd": natural[..., 1]}
    flat, trace = natural.reshape(chains * draws, -1), {"posterior": values, "sample_stats": statistics}
    doubts = judge(diagnostics, "Take more `draws`, or use engine 'quadrature'.")
    within_sd = None if sample.binary else flat[:, 1]
    return ModelDraws(flat[:, 0], flat[:, LEADING:], within_sd, chains, diagnostics, doubts, trace, tuning)


def _diagnose(natural: np.ndarray, statistics: dict[str, np.ndarray]) -> dict[str, float]:
    """Those of the ICC, but with the worst R-hat of it and the coefficients."""
    diagnostics = convergence(natural[..., 0])
    others = [convergence(natural[..., j])["r_hat"] for j in range(LEADING, natural.shape[-1])]
    worst = float(np.max([diagnostics["r_hat"], *others]))
    return diagnostics | {"r_hat": worst, "divergences": float(statistics["diverging"].sum())}


def _compile(tuning: Tuning, clusters: int) -> Any:
    """A compiled model has a fixed number of parameters, so that is rounded up and the model kept for reuse."""
    import nutpie

    needed = max(LEADING + tuning.n_coefficients, 8) + (clusters if tuning.n_effects else 0)
    size = 1 << (needed - 1).bit_length()
    if size not in _compiled:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about caches and compilers, which users cannot act on
            _compiled[size] = nutpie.compile_pymc_model(build_model({"": tuning}, size), var_names=["raw"])
    return _compiled[size].with_data(values=tuning.values)
