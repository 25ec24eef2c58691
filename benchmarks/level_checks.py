"""The coverage of the intervals for several correlations, on data from the models and on data that break them.

Run it as ``python -m benchmarks.level_checks``. It takes about twenty minutes of one core.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

import icc_bayes as ib


@dataclass(frozen=True)
class Design:
    clusters: int
    periods: int
    size: int
    icc: float
    cac: float
    iac: float = 0.0
    skewness: float = 0.0
    prevalence: float | None = None

    def generate(self, rng: np.random.Generator) -> pd.DataFrame:
        cluster, period, person = np.indices((self.clusters, self.periods, self.size)).reshape(3, -1)
        y = self._measurements(rng) if self.prevalence is None else self._events(self.prevalence, rng)
        return pd.DataFrame({"y": y.ravel(), "cluster": cluster, "period": period, "person": person})

    def _measurements(self, rng: np.random.Generator) -> np.ndarray:
        def effects(variance: float, *shape: int) -> np.ndarray:
            k = 4 / self.skewness**2 if self.skewness else 0
            return np.sqrt(variance) * ((rng.gamma(k, size=shape) - k) / np.sqrt(k) if k else rng.normal(size=shape))

        icc, clusters = self.icc, self.clusters
        shared = effects(icc * self.cac, clusters, 1, 1) + effects(icc * (1 - self.cac), clusters, self.periods, 1)
        own = effects((1 - icc) * self.iac, clusters, 1, self.size)
        return shared + own + effects((1 - icc) * (1 - self.iac), clusters, self.periods, self.size)

    def _events(self, prevalence: float, rng: np.random.Generator) -> np.ndarray:
        """A cluster's risk is a beta, and each of its cells' a beta about that."""

        def about(mean: np.ndarray, icc: float) -> np.ndarray:
            mean = np.clip(mean, 1e-9, 1 - 1e-9)
            return rng.beta(mean * (1 / icc - 1), (1 - mean) * (1 / icc - 1))

        between = self.icc * self.cac
        risk = about(np.full((self.clusters, 1, 1), prevalence), between)
        risk = about(np.repeat(risk, self.periods, axis=1), (self.icc - between) / (1 - between))
        return (rng.random((self.clusters, self.periods, self.size)) < risk).astype(int)


DESIGNS = {
    "10 clusters, 4 periods, cells of 50": Design(10, 4, 50, 0.05, 0.7),
    "60 clusters, 2 periods, cells of 20": Design(60, 2, 20, 0.05, 0.7),
    "30 cohorts of 15, 3 periods": Design(30, 3, 15, 0.05, 0.7, iac=0.5),
    "60 clusters, 4 periods, cells of 100, skewness 2": Design(60, 4, 100, 0.05, 0.7, skewness=2),
    "20 clusters, 3 periods, cells of 30, beta risks about 0.3": Design(20, 3, 30, 0.05, 0.7, prevalence=0.3),
    "60 clusters, 3 periods, cells of 200, beta risks about 0.05": Design(60, 3, 200, 0.03, 0.7, prevalence=0.05),
}
METHODS = {"mixed": {"method": "mixed"}, "MAEE": {"method": "gee", "convention": "maee", "interval": "linear"}}


def measure(design: Design, replicates: int) -> dict[str, str]:
    """The median estimate, and the coverage. No interval counts as a miss."""
    rng, fits = np.random.default_rng(1), {}
    columns = {"outcome": "y", "cluster": "cluster", "period": "period", "person": "person" if design.iac else None}
    for data in (design.generate(rng) for _ in range(replicates)):
        for name, method in METHODS.items():
            for quantity in ("icc", "cac"):
                try:
                    fit = ib.estimate(data, **columns, **method, quantity=quantity, scale="observed")
                    found = (fit.estimate, fit.low <= getattr(design, quantity) <= fit.high)
                except ib.DataError:
                    found = (np.nan, False)
                fits.setdefault(f"{name} {quantity}", []).append(found)
    summaries = {name: np.transpose(found) for name, found in fits.items()}
    return {name: f"{np.nanmedian(values):.3f} ({covers.mean():.2f})" for name, (values, covers) in summaries.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", ib.IccWarning)
    for name, design in DESIGNS.items():
        print(name, measure(design, 200), flush=True)
