"""The random-intercept cumulative logit model in plain PyMC. Copy it to build your own. Run it to fit an example."""

import numpy as np
import pymc as pm


def build(category, cluster, x):
    """``category`` and ``cluster`` count from 0. ``x`` has centred columns, scaled to SD 1 if numeric."""
    share_below = np.cumsum(np.bincount(category))[:-1] / len(category)
    middle = np.abs(share_below - 0.5).argmin()
    with pm.Model() as model:
        icc = pm.Beta("icc_latent", 0.5, 1)
        sigma = pm.math.sqrt(icc / (1 - icc) * np.pi**2 / 3)
        gaps = pm.LogNormal("gaps", 0, 2.5, shape=len(share_below) - 1)
        cuts = pm.math.concatenate([[0.0], pm.math.cumsum(gaps)])
        beta = pm.Normal("beta", 0, 2.5, shape=1 + x.shape[1])
        fixed = pm.math.dot(np.column_stack([np.ones(len(x)), x]), beta)
        effect = sigma * pm.Normal("z", 0, 1, shape=len(set(cluster)))
        # The cut nearest the median is held at 0, and the intercept takes its place.
        pm.OrderedLogistic("y", fixed + effect[cluster], cuts - cuts[middle], compute_p=False, observed=category)
    return model


if __name__ == "__main__":
    import icc_bayes as ib

    children = ib.load_example("galton-heights")
    male = (children["sex"] == "male").to_numpy()
    band = np.digitize(children["height"], [64, 67, 70])
    with build(band, children["family"].factorize()[0], (male - male.mean())[:, None]):
        idata = pm.sample(chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1)
    print("Latent ICC:", np.quantile(idata.posterior["icc_latent"], [0.025, 0.5, 0.975]))
