"""The normal random-intercept model in plain PyMC. Copy it to build your own. Run it to fit an example."""

import numpy as np
import pymc as pm


def build(y, cluster, x):
    """``cluster`` counts from 0. ``x`` has a column for each covariate, centred, and scaled to SD 1 if numeric."""
    with pm.Model() as model:
        icc = pm.Beta("icc", 0.5, 1)
        within_sd = pm.LogNormal("within_sd", 0, 5)  # this and beta are wide enough not to matter
        beta = pm.Normal("beta", 0, 10, shape=1 + x.shape[1])
        fixed = pm.math.dot(np.column_stack([np.ones(len(x)), x]), beta)
        effect = within_sd * pm.math.sqrt(icc / (1 - icc)) * pm.Normal("z", 0, 1, shape=len(set(cluster)))
        pm.Normal("y", fixed + effect[cluster], within_sd, observed=(y - y.mean()) / y.std())
    return model


if __name__ == "__main__":
    import icc_bayes as ib

    galton = ib.load_example("galton-heights")
    male = (galton["sex"] == "male").to_numpy()
    with build(galton["height"].to_numpy(), galton["family"].factorize()[0], (male - male.mean())[:, None]):
        idata = pm.sample(chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1)
    print("ICC:", np.quantile(idata.posterior["icc"], [0.025, 0.5, 0.975]))
