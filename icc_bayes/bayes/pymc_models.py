"""The PyMC models, built for speed. The repository's ``models`` folder has the same ones in textbook form."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify

from icc_bayes.bayes.kernel import LEADING, log_posterior
from icc_bayes.bayes.tuning import Tuning


class LogPosterior(Op):
    """`kernel.log_posterior` as a node of a PyTensor graph."""

    __props__ = ()

    def make_node(self, raw: Any, values: Any) -> Apply:
        return Apply(self, [raw, values], [pt.tensor(shape=(1,), dtype="float64"), raw.type(), pt.dvector()])

    def perform(self, node: Apply, inputs: list[Any], storage: list[list[Any]]) -> None:
        for cell, value in zip(storage, log_posterior(*inputs), strict=True):
            cell[0] = value

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False, False], [False] * 3]

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        return [cotangents[0][0] * outputs[1], DisconnectedType()()]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


@numba_funcify.register(LogPosterior)
def _compiled(op: LogPosterior, **context: Any) -> Any:
    return log_posterior


def build_model(tunings: dict[str, Tuning], size: int | None = None) -> pm.Model:
    """A model with a part for each name ("" if there is only one); ``size`` makes room for spare parameters."""
    with pm.Model(model=None) as model:
        for name, tuning in tunings.items():
            with pm.Model(name=name):
                raw = pm.Flat("raw", shape=size or tuning.size)
                log_density, _, natural = LogPosterior()(raw, pm.Data("values", tuning.values))
                pm.Potential("log_posterior", log_density[0])
                pm.Deterministic("icc", natural[0])
                pm.Deterministic("beta", natural[LEADING:])
                if not tuning.binary:
                    pm.Deterministic("within_sd", natural[1])
    return model
