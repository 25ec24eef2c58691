"""The PyMC engine: compile once, sample with nutpie, and check the result with ArviZ.

Those libraries are imported only inside `explaining_failure`, as any of them may fail to load.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.progress import within_step
from icc_bayes.core.threads import available_threads
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.bayes.kernels import tree_layout
from icc_bayes.inference.bayes.kernels.intercept_layout import LEADING
from icc_bayes.inference.bayes.mcmc.intercept_kernel_data import KernelData
from icc_bayes.inference.bayes.mcmc.pymc_runtime import explaining_failure, with_our_settings
from icc_bayes.inference.bayes.mcmc.tree_kernel_data import packed_values
from icc_bayes.inference.bayes.priors import logit_density, table_doubts
from icc_bayes.inference.bayes.quadrature.engine import unless_a_peak_is_missed
from icc_bayes.inference.bayes.specification import Specification
from icc_bayes.inference.diagnostics.convergence import LARGEST_R_HAT, judge
from icc_bayes.inference.models.model import Model
from icc_bayes.model.quantities import OTHER_CORRELATIONS
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.numerics.binned_density import LogDensity

if TYPE_CHECKING:
    from icc_bayes.inference.bayes.mcmc.kernel_model import Kernel

# Warm-up steps and target acceptance, tried in turn while there are divergences or the chains disagree.
EFFORTS = ((500, 0.85), (500, 0.95), (500, 0.995))
_KERNEL_EFFORTS = ((300, 0.8), *EFFORTS[1:])  # its parameters are nearly standard normal from the start
_MANY_CLUSTERS = 256
_SIZE_STEP = 256  # a large model's parameters are rounded up to a multiple of this
_OR_QUADRATURE = ", or use engine 'quadrature'"

_compiled: dict[tuple["Kernel", int], Any] = {}


Reader = Callable[[Any], tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]]
"""From nutpie's posterior to the ICC, the coefficients and the family's own parameters, each (chain, draw, ...)."""


def sample_posterior(part: Specification, draws: int, chains: int, rng: np.random.Generator) -> ModelDraws:
    """By the compiled kernel if it has the family's model, and else from the model's own graph."""
    sample, log_prior = part.sample, logit_density(part.prior, part.sample)
    if kernel_data := Model.of(sample.family).kernel_data(sample, log_prior):
        if part.data.n_clusters >= _MANY_CLUSTERS:  # in all arms together, so that they can share one compiled model
            with explaining_failure(_OR_QUADRATURE):
                summed_if_cheaper = with_our_settings(_load_summing)
            kernel_data = summed_if_cheaper(kernel_data)
        prepare = partial(_from_kernel, kernel_data, part)
        fit = _sample(prepare, kernel_data.size, draws, chains, rng, _OR_QUADRATURE, _KERNEL_EFFORTS)
    else:
        fit = _sample(partial(_from_graph, part), sample.n_coefficients + len(sample.position), draws, chains, rng, "")
    fit = replace(fit, doubts=(*fit.doubts, *table_doubts(log_prior, fit.icc)))
    return unless_a_peak_is_missed(fit, sample, log_prior, rng)


def _load_summing() -> Callable[[KernelData], KernelData]:
    from icc_bayes.inference.bayes.mcmc.marginalised_effects import summed_if_cheaper  # loading it compiles the kernel

    return summed_if_cheaper


def sample_tree(
    part: Specification,
    guess: Correlations,
    priors: Sequence[LogDensity],
    draws: int,
    chains: int,
    rng: np.random.Generator,
) -> ModelDraws:
    """The model of several correlations, by a kernel that is tuned at ``guess``."""
    values = packed_values(part.sample, guess, priors)
    size = tree_layout.LEADING + part.sample.n_coefficients + part.tree.size
    otherwise = _OR_QUADRATURE if part.sample.family.has_units else ""
    fit = _sample(partial(_from_tree_kernel, values, size, part), size, draws, chains, rng, otherwise)
    drawn = part.tree.structure.correlations(fit.own | {"icc": fit.icc})
    doubts = (
        doubt for prior, each in zip(priors, drawn, strict=True) for doubt in table_doubts(prior, np.asarray(each))
    )
    return replace(fit, doubts=(*fit.doubts, *dict.fromkeys(doubts)))


def _sample(
    prepare: Callable[[], tuple[Any, Reader]],
    size: int,
    draws: int,
    chains: int,
    rng: np.random.Generator,
    otherwise: str,
    efforts: tuple[tuple[int, float], ...] = EFFORTS,
) -> ModelDraws:
    """``otherwise`` ends the advice on what to do if this fails."""
    if draws * chains * size > limits.SAMPLED_VALUES:
        raise DataError(
            f"{draws * chains:,} draws of {size:,} parameters are more than the limit of "
            f"{limits.SAMPLED_VALUES:,} values. Take fewer `draws`{otherwise}."
        )
    within_step("compiling", 0.1)
    with explaining_failure(otherwise):
        compiled, read = with_our_settings(prepare)
        # Here, so that a failure to load it is explained.
        import icc_bayes.inference.bayes.mcmc.arviz_compat  # noqa: F401
    within_step("sampling", 0.7)
    for effort in efforts:
        idata = run_chains(compiled, draws, chains, effort, rng, otherwise)
        icc, beta, own = read(idata.posterior)
        statistics = {name: variable.values for name, variable in idata.sample_stats.data_vars.items()}
        diagnostics = _diagnose([icc, *(own[name] for name in OTHER_CORRELATIONS if name in own)], beta, statistics)
        if not diagnostics["divergences"] and diagnostics["r_hat"] <= LARGEST_R_HAT:
            break
    return ModelDraws(
        icc=icc.ravel(),
        beta=beta.reshape(chains * draws, -1),
        own={name: values.reshape(chains * draws, *values.shape[2:]) for name, values in own.items()},
        chains=chains,
        diagnostics=diagnostics,
        doubts=judge(diagnostics, f"Take more `draws`{otherwise}."),
        statistics=statistics,
    )


def run_chains(
    compiled: Any, draws: int, chains: int, effort: tuple[int, float], rng: np.random.Generator, otherwise: str
) -> Any:
    """``effort`` is one of `EFFORTS`. nutpie runs its chains on threads, so scripts need no __main__ guard."""
    with explaining_failure(otherwise):
        import nutpie

        idata = nutpie.sample(
            compiled,
            draws=draws,
            tune=effort[0],
            chains=chains,
            cores=min(chains, available_threads()),
            seed=int(rng.integers(2**63)),
            target_accept=effort[1],
            save_warmup=False,
            progress_bar=False,
        )
    found = [variable.values for variable in idata.posterior.data_vars.values()]
    if any(values.shape[1] < draws or np.isnan(values).any() for values in found):
        raise KeyboardInterrupt  # nutpie answers Ctrl-C by returning what it has so far
    return idata


def _diagnose(correlations: list[np.ndarray], beta: np.ndarray, statistics: dict[str, np.ndarray]) -> dict[str, float]:
    """The fewest effective draws of any correlation, and the worst R-hat of those and the coefficients."""
    from icc_bayes.inference.bayes.mcmc.arviz_compat import convergence, r_hat

    each = list(map(convergence, correlations))
    worst = np.max([*(one["r_hat"] for one in each), *(r_hat(beta[..., j]) for j in range(beta.shape[-1]))])
    fewest = {name: float(np.min([one[name] for one in each])) for name in ("ess_bulk", "ess_tail")}
    return {"r_hat": float(worst)} | fewest | {"divergences": float(statistics["diverging"].sum())}


def _from_graph(part: Specification) -> tuple[Any, Reader]:
    import nutpie

    from icc_bayes.inference.bayes.mcmc.pymc_model import build_model

    def read(posterior: Any) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        return posterior[first].values, posterior["beta"].values, {name: posterior[name].values for name in own}

    first, own = Model.of(part.sample.family).parameter, Model.of(part.sample.family).own_parameters(part.sample)
    model = build_model([part.alone()])
    return nutpie.compile_pymc_model(model, var_names=[first, "beta", *own]), read


def _from_kernel(kernel_data: KernelData, part: Specification) -> tuple[Any, Reader]:
    from icc_bayes.inference.bayes.kernels.intercept import entry_point, parameters

    def read(posterior: Any) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        raw = posterior["raw"].values[..., : LEADING + kernel_data.n_coefficients].copy()
        natural = np.array([[parameters(point, kernel_data.values)[0] for point in chain] for chain in raw])
        own = {name: natural[..., index] for index, name in enumerate(kernel_data.leading, start=1)}
        beta, drawn_with_it = Model.of(part.sample.family).split(part.sample, natural[..., LEADING:])
        return natural[..., 0], beta, own | drawn_with_it

    clusters = part.data.n_clusters if kernel_data.n_effects else 0
    needed = LEADING + kernel_data.n_coefficients + clusters
    size = max(2 ** (needed - 1).bit_length(), 16) if needed < _SIZE_STEP else needed + -needed % _SIZE_STEP
    return _compiled_model(entry_point, kernel_data.values, size), read


def _from_tree_kernel(values: np.ndarray, size: int, part: Specification) -> tuple[Any, Reader]:
    from icc_bayes.inference.bayes.kernels.tree import entry_point, log_posterior

    def read(posterior: Any) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        raw = posterior["raw"].values
        leading = np.empty((*raw.shape[:2], first_effect))
        z = np.empty((*raw.shape[:2], size - first_effect), "float32")
        for at in np.ndindex(raw.shape[:2]):
            leading[at], z[at] = np.split(log_posterior(raw[at], values)[2], [first_effect])
        drawn = Correlations(*np.moveaxis(leading[..., :3], -1, 0))
        own = {name: drawn.quantity(name) for name in part.tree.structure.other_parameters}
        own |= dict.fromkeys(Model.of(part.sample.family).own_parameters(part.sample), leading[..., 3])
        return drawn.icc, leading[..., tree_layout.LEADING :], own | {"z": z}

    first_effect = tree_layout.LEADING + part.sample.n_coefficients
    return _compiled_model(entry_point, values, size + -size % _SIZE_STEP), read


def _compiled_model(kernel: "Kernel", values: np.ndarray, size: int) -> Any:
    """A compiled model has a fixed number of parameters, so callers round that up, and the model is kept for reuse."""
    import nutpie

    from icc_bayes.inference.bayes.mcmc.kernel_model import kernel_model

    if (kernel, size) not in _compiled:
        _compiled[kernel, size] = nutpie.compile_pymc_model(kernel_model(kernel, values, size), var_names=["raw"])
    return _compiled[kernel, size].with_data(values=values)
