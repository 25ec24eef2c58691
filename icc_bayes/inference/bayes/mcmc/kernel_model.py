"""A compiled kernel as a PyMC model, for nutpie to sample. Users get the same posterior from `pymc_model`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numba import njit
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify

Kernel = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


class LogPosterior(Op):
    """A kernel's ``entry_point`` as a node of a PyTensor graph."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel

    def make_node(self, raw: Any, values: Any) -> Apply:
        return Apply(self, [raw, values], [pt.tensor(shape=(1,), dtype="float64"), raw.type(), pt.dvector()])

    def perform(self, node: Apply, inputs: list[Any], storage: list[list[Any]]) -> None:
        for cell, value in zip(storage, self.kernel(*inputs), strict=True):
            cell[0] = value

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False, False], [False] * 3]

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        return [cotangents[0][0] * outputs[1], DisconnectedType()()]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


@numba_funcify.register(LogPosterior)
def _compiled(op: LogPosterior, **context: Any) -> Any:
    kernel = op.kernel
    return njit(lambda raw, values: kernel(raw, values))


def kernel_model(kernel: Kernel, values: np.ndarray, size: int) -> pm.Model:
    """``size`` makes room for spare parameters."""
    with pm.Model(model=None) as model:
        log_density = LogPosterior(kernel)(pm.Flat("raw", shape=size), pm.Data("values", values))[0]
        pm.Potential("log_posterior", log_density[0])
    return model
