"""The random-intercept logistic model in plain PyMC. Copy it to build your own. Run it to fit an example."""

import numpy as np
import pymc as pm


def build(events, trials, cluster, x):
    """``cluster`` counts from 0. ``x`` has a column for each covariate, centred, and scaled to SD 1 if numeric."""
    with pm.Model() as model:
        icc = pm.Beta("icc_latent", 0.5, 1)
        sigma = pm.math.sqrt(icc / (1 - icc) * np.pi**2 / 3)
        beta = pm.Normal("beta", 0, 2.5, shape=1 + x.shape[1])
        fixed = pm.math.dot(np.column_stack([np.ones(len(x)), x]), beta)
        effect = sigma * pm.Normal("z", 0, 1, shape=len(set(cluster)))
        pm.Binomial("events", n=trials, logit_p=fixed + effect[cluster], observed=events)
    return model


def observed_icc(posterior, trials, x):
    """The ICC on the proportion scale for each draw: the variance of p between clusters, over m(1 - m)."""
    latent, beta = posterior["icc_latent"].values, posterior["beta"].values
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    weights = weights / weights.sum()
    icc = np.empty_like(latent)
    for draw in np.ndindex(latent.shape):
        sigma = np.sqrt(latent[draw] / (1 - latent[draw]) * np.pi**2 / 3)
        p = 1 / (1 + np.exp(-(beta[draw][0] + x @ beta[draw][1:])[:, None] - sigma * nodes))
        m = p @ weights
        icc[draw] = trials @ (p**2 @ weights - m**2) / (trials @ (m * (1 - m)))
    return icc


if __name__ == "__main__":
    import icc_bayes as ib

    rats = ib.load_example("rat-litters")
    pups, treated = rats["pups"].to_numpy(), (rats["diet"] == "treated").to_numpy()
    diet = (treated - np.average(treated, weights=pups))[:, None]
    with build(rats["survived"].to_numpy(), pups, np.arange(len(rats)), diet):
        idata = pm.sample(chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1)
    print("Latent ICC:", np.quantile(idata.posterior["icc_latent"], [0.025, 0.5, 0.975]))
    print("Observed ICC:", np.quantile(observed_icc(idata.posterior, pups, diet), [0.025, 0.5, 0.975]))
