"""How k fares on counts that break the methods' assumptions, and how often the Poisson model's notes fire.

Run it as ``python -m benchmarks.count_checks``. It takes about five minutes of one core.
"""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

import icc_bayes as ib
from benchmarks.model_checks import against_the_truth
from icc_bayes.core.note_codes import Code
from icc_bayes.simulate.generators.poisson import gamma_rates, log_normal_rates

_DOUBTS = (Code.MODEL_MISFIT, Code.CLUSTER_SWAYS, Code.OVERDISPERSED)
Rng = np.random.Generator
Rates = Callable[[float, int, Rng], np.ndarray]
Events = Callable[[np.ndarray, np.ndarray, Rng], tuple[np.ndarray, np.ndarray]]


def a_tenth_high(k: float, size: int, rng: Rng) -> np.ndarray:
    return 1 + k * ((rng.random(size) < 0.1) - 0.1) / 0.3


def poisson(rate: np.ndarray, time: np.ndarray, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    return rng.poisson(rate * time), time


def mostly_immune(rate: np.ndarray, time: np.ndarray, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    return rng.poisson(rate * time * (rng.random(len(rate)) < 0.3) / 0.3), time


def in_bursts(rate: np.ndarray, time: np.ndarray, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """The variance is a multiple of the mean, and not quadratic in it."""
    return rng.poisson(3 * rng.poisson(rate * time / 3)), time


def until_death(rate: np.ndarray, time: np.ndarray, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    life = rng.exponential(1 / rate)
    return (life < time).astype(int), np.minimum(life, time)


# Clusters, people in each, events a person, k, and how the rates and the events arise.
CASES: dict[str, tuple[int, int, float, float, Rates, Events]] = {
    "30 of 40, from the model": (30, 40, 0.5, 0.3, log_normal_rates, poisson),
    "12 of 200, from the model, rare": (12, 200, 0.02, 0.5, log_normal_rates, poisson),
    "200 of 3, from the model": (200, 3, 2, 0.8, log_normal_rates, poisson),
    "6 of 100": (6, 100, 0.5, 0.3, gamma_rates, poisson),
    "30 of 40, seven in ten people immune": (30, 40, 2, 0.2, gamma_rates, mostly_immune),
    "30 of 40, events in bursts": (30, 40, 1, 0.2, gamma_rates, in_bursts),
    "30 of 100, four in ten die, which ends their exposure": (30, 100, 0.6, 0.3, gamma_rates, until_death),
    "60 of 40, a tenth at a high rate": (60, 40, 0.5, 0.5, a_tenth_high, poisson),
    "15 of 40, a tenth at a high rate": (15, 40, 0.5, 0.5, a_tenth_high, poisson),
    "100 of 40, gamma": (100, 40, 3, 0.8, gamma_rates, poisson),
    "60 of 40, log-normal, k 1.5": (60, 40, 0.5, 1.5, log_normal_rates, poisson),
}


def measure(case: tuple[int, int, float, float, Rates, Events], replicates: int) -> dict[str, float]:
    (clusters, size, rate, k, rates, events), rng, rows = case, np.random.default_rng(1), []
    cluster = np.repeat(np.arange(clusters), size)
    for _ in range(replicates):
        y, time = events(rate * rates(k, clusters, rng)[cluster], rng.uniform(0.2, 1.8, len(cluster)), rng)
        data = pd.DataFrame({"y": y, "time": time, "cluster": cluster})
        mixed, robust = (
            ib.estimate(data, outcome="y", exposure="time", cluster="cluster", method=method, quantity="k")
            for method in ("mixed", "robust")
        )
        rows.append(against_the_truth(k, mixed, robust, _DOUBTS))
    return dict(pd.DataFrame(rows).mean())


if __name__ == "__main__":
    warnings.simplefilter("ignore", ib.IccWarning)
    print(pd.DataFrame({name: measure(case, 400) for name, case in CASES.items()}).T.round(3).to_string())
