"""The beta-binomial model in plain PyMC. Copy it to build your own. Run it to fit an example."""

import numpy as np
import pymc as pm


def build(events, trials, x):
    """A row for each cluster. ``x`` has a column for each covariate, centred, and scaled to SD 1 if numeric."""
    with pm.Model() as model:
        icc = pm.Beta("icc", 0.5, 1)  # on the observed scale
        beta = pm.Normal("beta", 0, 2.5, shape=1 + x.shape[1])
        mean = pm.math.sigmoid(pm.math.dot(np.column_stack([np.ones(len(x)), x]), beta))
        precision = (1 - icc) / icc
        pm.BetaBinomial("events", n=trials, alpha=mean * precision, beta=(1 - mean) * precision, observed=events)
    return model


if __name__ == "__main__":
    import icc_bayes as ib

    rats = ib.load_example("rat-litters")
    pups, treated = rats["pups"].to_numpy(), (rats["diet"] == "treated").to_numpy()
    with build(rats["survived"].to_numpy(), pups, (treated - np.average(treated, weights=pups))[:, None]):
        idata = pm.sample(chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1)
    print("ICC:", np.quantile(idata.posterior["icc"], [0.025, 0.5, 0.975]))
