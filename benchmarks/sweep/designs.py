"""Designs drawn at random from a wide space, and designs at its extremes, each with one simulated data set."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri

FAMILIES = ("continuous", "binary", "ordinal", "count", "rate")
# Each with the `structure` that is fitted to it.
STRUCTURES = {
    "one level": None,
    "sub-clusters": None,
    "exchangeable": "exchangeable",
    "nested exchangeable": "nested-exchangeable",
    "decay": "decay",
    "cohort, exchangeable": "exchangeable",
    "cohort, nested exchangeable": "nested-exchangeable",
    "cohort, decay": "decay",
}
_MOST_CELLS, _MOST_ROWS = 1200, 30_000
_MOST_WORK = 1e6  # roughly the products in a dense grid's regression at one point


@dataclass(frozen=True, eq=False)
class Design:
    name: str
    frame: pd.DataFrame
    columns: dict[str, Any]  # the keywords that read it, `structure` among them
    family: str  # one of FAMILIES
    structure: str  # one of STRUCTURES
    seed: int
    truth: float = np.nan  # of the recommended ICC, or of a rate's k; unknown for real data

    @property
    def quantity(self) -> str:
        return "k" if self.family == "rate" else "icc"

    @property
    def clusters(self) -> int:
        return int(self.frame[self.columns["cluster"]].nunique())


@dataclass(frozen=True)
class Shape:
    """What a data set is simulated from. A binary or an ordinal outcome's correlations are those of a latent normal."""

    family: str
    structure: str
    clusters: int
    cells: int  # in each cluster
    size: int  # of a cell
    icc: float
    persistence: float = 1.0  # the CAC or the decay
    iac: float = 0.0
    missing: float = 0.0  # the share of cells
    size_cv: float = 0.0
    skewed: bool = False  # a continuous outcome's effects then have a skewness of 1
    prevalence: float = 0.3
    mean_count: float = 2.0
    arms: bool = False
    covariate: bool = False

    @property
    def is_cohort(self) -> bool:
        return self.structure.startswith("cohort")

    @property
    def has_row_per_cell(self) -> bool:
        return self.family in ("binary", "rate") and not self.is_cohort and not self.covariate

    @property
    def is_affordable(self) -> bool:
        cells = self.clusters * self.cells
        rows = cells if self.has_row_per_cell else cells * self.size
        terms = 1 if self.structure == "sub-clusters" else self.cells * (1 + self.arms)
        has_three_correlations = self.is_cohort and STRUCTURES[self.structure] != "exchangeable"
        work = cells * (terms**2 + 100) * (10 if has_three_correlations else 1)
        return cells <= _MOST_CELLS and rows <= _MOST_ROWS and work <= _MOST_WORK

    @property
    def k_squared(self) -> float:
        """Of a count's rates. It is capped, as beyond that a few clusters hold nearly all the events."""
        return min(self.icc / (1 - self.icc) / self.mean_count, 1.0)

    def __str__(self) -> str:
        return (
            f"{self.family}, {self.structure}, {self.clusters} × {self.cells} × {self.size}, ICC {self.icc:.3f}, "
            f"persistence {self.persistence:.2f}, IAC {self.iac:.2f}"
        )


def random_design(seed: int, index: int) -> Design:
    """The structures take turns, so that any run of designs has them all."""
    rng = np.random.default_rng([seed, index])
    structure = list(STRUCTURES)[index % len(STRUCTURES)]
    takes_rates = structure in ("one level", "exchangeable")
    family = str(rng.choice(["continuous", "binary", *(FAMILIES if takes_rates else FAMILIES[:-1])]))
    while not (shape := _random_shape(family, structure, rng)).is_affordable:
        continue
    return simulated(shape, rng, f"design {index}")


def _random_shape(family: str, structure: str, rng: np.random.Generator) -> Shape:
    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def correlation() -> float:
        return float(rng.uniform(0.9 if rng.random() < 0.25 else 0, 0.99))

    most_cells = 200 if structure == "sub-clusters" else 60
    cells = 1 if structure == "one level" else round(log_uniform(2, most_cells))
    return Shape(
        family=family,
        structure=structure,
        clusters=round(log_uniform(4, 300)),
        cells=cells,
        size=round(log_uniform(1, 5000)),
        icc=float(expit(rng.uniform(logit(0.001), logit(0.95)))),
        persistence=1.0 if cells == 1 or STRUCTURES[structure] == "exchangeable" else correlation(),
        iac=correlation() if structure.startswith("cohort") else 0.0,
        missing=float(rng.choice([0, 0, 0.1, 0.3])) if cells > 2 else 0.0,
        size_cv=float(rng.choice([0, 0.4, 0.9])),
        skewed=bool(rng.random() < 0.3),
        prevalence=log_uniform(0.05, 0.5),
        mean_count=log_uniform(0.2, 20),
        arms=bool(rng.random() < 0.5),
        covariate=bool(rng.random() < 0.2),
    )


EXTREMES = (
    Shape("binary", "sub-clusters", 4, 200, 5000, 0.95, 0.99),
    Shape("binary", "sub-clusters", 4, 200, 5000, 0.1, 0.0),
    Shape("binary", "sub-clusters", 10, 10, 500, 0.1, 0.1),
    Shape("binary", "sub-clusters", 300, 2, 5000, 0.001, 0.5),
    Shape("continuous", "sub-clusters", 4, 2, 2, 0.001, 0.0),
    Shape("continuous", "sub-clusters", 6, 200, 2, 0.95, 0.99),
    Shape("binary", "decay", 4, 60, 5000, 0.5, 0.99),
    Shape("binary", "decay", 8, 60, 5000, 0.05, 0.0, missing=0.3),
    Shape("binary", "decay", 300, 4, 5000, 0.95, 0.99, size_cv=0.9),
    Shape("continuous", "decay", 4, 3, 5000, 0.95, 0.99),
    Shape("binary", "nested exchangeable", 8, 60, 5000, 0.001, 0.99),
    Shape("count", "nested exchangeable", 4, 60, 100, 0.9, 0.5, mean_count=20),
    Shape("continuous", "cohort, nested exchangeable", 4, 2, 5000, 0.95, 0.99, 0.99),
    Shape("continuous", "cohort, nested exchangeable", 4, 60, 2, 0.3, 0.5, 0.99),
    Shape("continuous", "cohort, decay", 20, 5, 30, 0.1, 0.3, 0.99),
    Shape("binary", "cohort, decay", 4, 30, 200, 0.001, 0.99, 0.0),
    Shape("ordinal", "cohort, exchangeable", 300, 2, 2, 0.95, 1.0, 0.99),
    Shape("binary", "one level", 4, 1, 5000, 0.95),
    Shape("continuous", "one level", 300, 1, 2, 0.001, size_cv=0.9),
    Shape("rate", "one level", 4, 1, 5000, 0.9, mean_count=10),
)


def extreme_design(seed: int, index: int) -> Design:
    return simulated(EXTREMES[index], np.random.default_rng([seed, index, 1]), f"extreme {index}")


def simulated(shape: Shape, rng: np.random.Generator, label: str) -> Design:
    """The arm and the covariate have no effect, so that the true ICC has a closed form."""
    cluster, cell, sizes = _cells(shape, rng)
    effect = _cell_effects(shape, rng)[cluster, cell]
    columns: dict[str, Any] = {"outcome": "y", "cluster": "cluster"}
    if shape.has_row_per_cell:
        frame = pd.DataFrame({"cluster": cluster, "cell": cell, "n": sizes, "y": _totals(shape, effect, sizes, rng)})
        columns |= {"trials": "n"} if shape.family == "binary" else {"exposure": "n"}
    else:
        person = np.concatenate([np.arange(size) for size in sizes])
        cluster, cell, effect = (np.repeat(each, sizes) for each in (cluster, cell, effect))
        lasting = rng.normal(size=(shape.clusters, sizes.max()))[cluster, person]
        frame = pd.DataFrame({"cluster": cluster, "cell": cell, "person": person})
        frame["y"] = _measurements(shape, effect, lasting, rng)
        if shape.family == "rate":
            frame["n"], columns["exposure"] = 1.0, "n"
    if shape.family in ("ordinal", "count"):
        columns["outcome_type"] = shape.family
    if shape.structure == "sub-clusters":
        columns["subcluster"] = "cell"
    elif shape.cells > 1:
        columns |= {"period": "cell", "structure": STRUCTURES[shape.structure]}
    if shape.is_cohort:
        columns["person"] = "person"
    if shape.arms and shape.clusters >= 6:
        frame["arm"], columns["arm"] = frame["cluster"] % 2, "arm"
    if shape.covariate:
        frame["age"], columns["covariates"] = rng.normal(size=len(frame)), ["age"]
    seed = int(rng.integers(2**31))
    return Design(f"{label}: {shape}", frame, columns, shape.family, shape.structure, seed, _truth(shape))


def _cells(shape: Shape, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's cluster, its place there, and its people. Every cluster keeps at least one."""
    is_seen = rng.random((shape.clusters, shape.cells)) >= shape.missing
    is_seen[np.arange(shape.clusters), rng.integers(shape.cells, size=shape.clusters)] = True
    cluster, cell = np.nonzero(is_seen)
    relative = rng.gamma(shape.size_cv**-2, shape.size_cv**2, shape.clusters) if shape.size_cv else 1
    sizes = np.broadcast_to(shape.size * relative, shape.clusters)[cluster]
    if shape.size_cv or shape.size == 1:  # with one person in every cell there would be nothing to estimate
        sizes = rng.poisson(sizes)
    return cluster, cell, np.maximum(sizes, 1).astype(int)


def _cell_effects(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Clusters by cells, with a variance of 1."""
    size, r = (shape.clusters, shape.cells + 1), shape.persistence
    z = (rng.gamma(4, size=size) - 4) / 2 if shape.skewed and shape.family == "continuous" else rng.normal(size=size)
    if STRUCTURES[shape.structure] != "decay":
        return np.sqrt(r) * z[:, :1] + np.sqrt(1 - r) * z[:, 1:]
    for period in range(1, shape.cells + 1):
        z[:, period] = r * z[:, period - 1] + np.sqrt(1 - r**2) * z[:, period]
    return z[:, 1:]


def _totals(shape: Shape, effect: np.ndarray, sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if shape.family == "rate":
        return rng.poisson(sizes * shape.mean_count * _log_normal(effect, shape.k_squared))
    return rng.binomial(sizes, 1 - _chances_below(shape, effect)[0])


def _measurements(shape: Shape, effect: np.ndarray, lasting: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """``lasting`` is each person's own effect."""
    if shape.family in ("count", "rate"):
        of_person = _log_normal(lasting, _person_k_squared(shape))
        return rng.poisson(shape.mean_count * _log_normal(effect, shape.k_squared) * of_person)
    own = np.sqrt(shape.iac) * lasting + np.sqrt(1 - shape.iac) * rng.normal(size=len(effect))
    latent = np.sqrt(shape.icc) * effect + np.sqrt(1 - shape.icc) * own
    return latent if shape.family == "continuous" else np.digitize(latent, _cuts(shape))


def _log_normal(z: np.ndarray, variance: float) -> np.ndarray:
    """With a mean of 1."""
    return np.exp(np.sqrt(np.log1p(variance)) * z - np.log1p(variance) / 2)


def _person_k_squared(shape: Shape) -> float:
    return min(shape.iac / (1 - shape.iac) / shape.mean_count, 1.0)


def _cuts(shape: Shape) -> np.ndarray:
    return ndtri([1 - shape.prevalence] if shape.family == "binary" else [0.25, 0.45, 1 - shape.prevalence])


def _chances_below(shape: Shape, effect: np.ndarray) -> np.ndarray:
    """Cuts by cells."""
    return ndtr((_cuts(shape)[:, None] - np.sqrt(shape.icc) * effect) / np.sqrt(1 - shape.icc))


def _truth(shape: Shape) -> float:
    """The variance of a cell's expected outcome over that of a measurement; for an ordinal one, of its midrank."""
    if shape.family == "continuous":
        return shape.icc
    if shape.family == "rate":
        return float(np.sqrt(shape.k_squared))
    if shape.family == "count":
        mean, of_rates = shape.mean_count, (1 + shape.k_squared) * (1 + _person_k_squared(shape)) - 1
        return mean**2 * shape.k_squared / (mean + mean**2 * of_rates)
    effect = ndtri((np.arange(20_000) + 0.5) / 20_000)
    chances = np.diff(_chances_below(shape, effect), axis=0, prepend=0, append=1)
    shares = chances.mean(axis=1)
    midranks = np.cumsum(shares) - shares / 2
    return float(np.var(midranks @ chances) / (shares @ (midranks - 0.5) ** 2))
