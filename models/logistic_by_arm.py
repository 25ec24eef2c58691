"""The logistic model with an ICC for each arm, in plain PyMC. Run it to fit an example."""

import numpy as np
import pymc as pm


def build(events, trials, arm):
    """A row for each cluster. ``arm`` counts from 0."""
    with pm.Model() as model:
        icc = pm.Beta("icc_latent", 0.5, 1, shape=len(set(arm)))
        intercept = pm.Normal("intercept", 0, 2.5, shape=len(set(arm)))
        effect = pm.math.sqrt(icc / (1 - icc) * np.pi**2 / 3)[arm] * pm.Normal("z", 0, 1, shape=len(arm))
        pm.Binomial("events", n=trials, logit_p=intercept[arm] + effect, observed=events)
    return model


if __name__ == "__main__":
    import icc_bayes as ib

    rats = ib.load_example("rat-litters")
    with build(rats["survived"].to_numpy(), rats["pups"].to_numpy(), (rats["diet"] == "treated").to_numpy(int)):
        idata = pm.sample(chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1)
    control, treated = idata.posterior["icc_latent"].values.reshape(-1, 2).T
    print("Median latent ICCs:", np.median(control), np.median(treated))
    print("Probability that the treated arm's is larger:", np.mean(treated > control))
