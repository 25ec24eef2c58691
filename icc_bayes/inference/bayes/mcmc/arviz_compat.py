"""All that differs between ArviZ 0.x, which comes with PyMC 5, and ArviZ 1.x. Imported on first use."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from icc_bayes.core.caches import make_room_for_pymc
from icc_bayes.core.process_settings import ONE_AT_A_TIME, silenced

make_room_for_pymc()
with silenced():  # 0.23 announces 1.0 on import
    import arviz as az

_IS_MODERN = int(az.__version__.split(".")[0]) >= 1
_RANKED_DRAWS = 200  # of each chain


def from_arrays(groups: dict[str, dict[str, np.ndarray]], **labels: Any) -> Any:
    """An ArviZ container from arrays whose first two axes are chain and draw; ``labels`` are coords and dims."""
    return az.from_dict(groups, **labels) if _IS_MODERN else az.from_dict(**groups, **labels)


def r_hat(draws: np.ndarray) -> float:
    with ONE_AT_A_TIME, silenced():  # a stuck chain gives NaN, which the caller reports
        return float(az.rhat(draws))


def convergence(draws: np.ndarray) -> dict[str, float]:
    """R-hat, and the bulk and tail effective sample sizes, of one (chain, draw) array."""
    with ONE_AT_A_TIME, silenced():
        tail = az.ess(draws, method="tail", prob=(0.05, 0.95))
        return {"r_hat": r_hat(draws), "ess_bulk": float(az.ess(draws)), "ess_tail": float(tail)}


def draw_chains(draws: np.ndarray, trace_axes: Any, rank_axes: Any, colours: Sequence[str]) -> None:
    """ArviZ's trace and rank plots of one (chain, draw) array, on matplotlib axes of ours."""
    import xarray as xr

    idata = from_arrays({"posterior": {"icc": draws}})
    shades = [colours[chain % len(colours)] for chain in range(len(draws))]
    line = {"linewidth": 0.4, "alpha": 0.7, "rasterized": True}
    if not _IS_MODERN:
        # This version insists on a density beside the trace, so it is given axes that are then thrown away.
        spare = trace_axes.inset_axes([0, 0, 1, 1])
        pair = np.array([[spare, trace_axes]])
        az.plot_trace(idata, axes=pair, compact=False, chain_prop={"color": shades}, trace_kwargs=line, show=False)
        spare.remove()
        az.plot_rank(idata, ax=rank_axes, colors=shades, labels=False, show=False)
        rank_axes.set(xlabel="Rank among all chains", ylabel="Chain", yticks=[])
        return

    def on(axes: Any) -> Any:
        targets = {"figure": ((), np.array(axes.figure, dtype=object)), "plot": ((), np.array(axes, dtype=object))}
        aesthetics = {"color": ["chain"], "overlay": ["chain"]}
        viz = xr.DataTree(xr.Dataset(targets))
        return az.PlotCollection(idata.posterior.to_dataset(), viz, aes=aesthetics, backend="matplotlib", color=shades)

    az.plot_trace(idata, plot_collection=on(trace_axes), visuals={"trace": line, "title": False})
    visuals = {"title": False, "remove_axis": False, "ecdf_lines": {"linewidth": 0.9}}
    # The envelope is for independent draws, and its time grows with their square: 1,000 a chain can take a minute.
    thinned = from_arrays({"posterior": {"icc": draws[:, :: -(-draws.shape[1] // _RANKED_DRAWS)]}})
    with silenced():
        try:
            az.plot_rank(thinned, plot_collection=on(rank_axes), method="envelope", thin=False, visuals=visuals)
        except Exception:  # ArviZ plans to remove the envelope; its default draws the same curves without one
            rank_axes.clear()
            az.plot_rank(idata, plot_collection=on(rank_axes), visuals=visuals)
    rank_axes.set(xlabel="Rank among all chains, as a fraction", ylabel="ECDF less uniform")
