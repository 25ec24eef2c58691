"""The random-intercept Poisson model in plain PyMC. Copy it to build your own. Run it to fit an example."""

import numpy as np
import pymc as pm


def build(events, exposure, cluster, x):
    """``cluster`` counts from 0. ``x`` has a column for each covariate, centred, and scaled to SD 1 if numeric."""
    expected = exposure * events.sum() / exposure.sum()  # so the intercept is near 0, whatever the unit of time
    with pm.Model() as model:
        share = pm.Beta("k_share", 0.5, 1)
        k = pm.Deterministic("k", pm.math.sqrt(share / (1 - share)))
        sigma = pm.math.sqrt(pm.math.log(1 + k**2))
        beta = pm.Normal("beta", 0, 2.5, shape=1 + x.shape[1])
        fixed = pm.math.dot(np.column_stack([np.ones(len(x)), x]), beta)
        effect = sigma * pm.Normal("z", 0, 1, shape=len(set(cluster)))
        pm.Poisson("events", expected * pm.math.exp(fixed + effect[cluster]), observed=events)

        mean = expected * pm.math.exp(fixed + sigma**2 / 2)
        between = mean**2 * k**2
        pm.Deterministic("icc", between.sum() / (between + mean).sum())
    return model


if __name__ == "__main__":
    import icc_bayes as ib

    visits = ib.load_example("epilepsy-seizures")
    treated = (visits["treatment"] == "progabide").to_numpy()
    arm, patient = (treated - treated.mean())[:, None], visits["patient"].factorize()[0]
    with build(visits["seizures"].to_numpy(), np.ones(len(visits)), patient, arm):
        idata = pm.sample(chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1)
    for name in ("k", "icc"):
        print(f"{name}:", np.quantile(idata.posterior[name], [0.025, 0.5, 0.975]))
