"""The study of pilots drawn from real data, on a population whose ICC is known."""

import numpy as np
import pytest

import icc_bayes as ib
from benchmarks import real_pilots
from icc_bayes.inference.robust import corrected_likelihood


@pytest.mark.slow
def test_the_truth_is_the_correlation_among_the_populations_own_clusters(tmp_path):
    """Drawn with replacement, equal clusters have the covariance of all their pairs of different people."""
    data = ib.simulate.normal([8] * 50, icc=0.2, rng=1)
    data.to_csv(tmp_path / "population.csv", index=False)
    y = (data["y"] - data["y"].mean()).to_numpy().reshape(50, 8)
    covariance = np.mean(y.sum(axis=1) ** 2 - (y**2).sum(axis=1)) / (8 * 7)
    population = real_pilots.Population("Test", "population.csv", "y", "cluster", is_binary=False)
    table = real_pilots.study(population, tmp_path, pilots=5, seed=1, constants=True)
    assert table["truth"].iloc[0] == pytest.approx(covariance / np.mean(y**2), abs=1e-3)
    widths = table.groupby("method")["width"].mean()
    assert widths["No correction"] < widths["Robust"] and corrected_likelihood.FEW_CLUSTERS_DF == 10
