"""The logistic model of periods or sub-clusters in plain PyMC. Copy it to build your own. Run it to fit an example."""

import numpy as np
import pymc as pm


def build(events, trials, cluster, cell, x):
    """``cluster`` and ``cell`` count from 0 over all the data. ``x`` has a centred column for each term."""
    with pm.Model() as model:
        icc, cac = pm.Beta("icc", 0.5, 1), pm.Uniform("cac", 0, 1)  # on the latent scale
        variance = icc / (1 - icc) * np.pi**2 / 3
        of_clusters = pm.math.sqrt(variance * cac) * pm.Normal("z_cluster", 0, 1, shape=len(set(cluster)))
        of_cells = pm.math.sqrt(variance * (1 - cac)) * pm.Normal("z_cell", 0, 1, shape=len(set(cell)))
        beta = pm.Normal("beta", 0, 2.5, shape=1 + x.shape[1])
        fixed = pm.math.dot(np.column_stack([np.ones(len(x)), x]), beta)
        pm.Binomial("events", n=trials, logit_p=fixed + of_clusters[cluster] + of_cells[cell], observed=events)
    return model


if __name__ == "__main__":
    import icc_bayes as ib

    wedge = ib.load_example("stepped-wedge")
    patients, clinic = wedge["patients"].to_numpy(), wedge["clinic"].factorize()[0]
    terms = np.column_stack([wedge["treated"], *(wedge["quarter"] == quarter for quarter in range(2, 8))]).astype(float)
    terms -= np.average(terms, axis=0, weights=patients)
    with build(wedge["tested"].to_numpy(), patients, clinic, np.arange(len(wedge)), terms):
        idata = pm.sample(chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1)
    for name in ("icc", "cac"):
        print(f"Latent {name}:", np.quantile(idata.posterior[name], [0.025, 0.5, 0.975]))
