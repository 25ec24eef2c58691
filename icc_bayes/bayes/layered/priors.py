"""The priors of several correlations, which are independent of each other."""

from collections.abc import Mapping, Sequence

from icc_bayes.bayes.model_prior import LogDensity, logit_density
from icc_bayes.data import ClusteredData
from icc_bayes.errors import DataError
from icc_bayes.estimators.sample import Sample
from icc_bayes.priors import Prior
from icc_bayes.quantities import Estimand


def log_densities(priors: Mapping[str, Prior], sample: Sample, scale: str) -> list[LogDensity]:
    """Of the logits of the ICC, the persistence and the IAC. Only the ICC's prior is carried between scales."""
    assert sample.structure is not None
    names = ("icc", "decay" if sample.structure.decays else "cac", "iac")
    return [logit_density(priors.get(name), sample, Estimand(name, scale)) for name in names]


def priors_that_apply(main: Prior | None, others: Sequence[Prior], data: ClusteredData) -> dict[str, Prior]:
    """By quantity, for the parameters beyond the ICC. One that is given outranks one that ``main`` brings."""
    if data.levels is None:
        return {}
    found: dict[str, Prior] = {prior.scale: prior for prior in others}
    wanted = data.levels.structure.parameters[1:]
    cell = data.levels.summary.cell_word
    for prior in others:
        if prior.cells and prior.cells[0] != cell:
            raise DataError(
                f"The prior for {prior.subject} is that of {prior.cells[0]}s, and these data have {cell}s. One never "
                "serves for the other: leave it out."
            )
    if main and main.joint and main.joint.cell == cell:
        found |= {name: main.margin(name) for name in wanted if name in main.joint.draws and name not in found}
    return {name: found[name] for name in wanted if name in found}
