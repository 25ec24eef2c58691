"""The logistic model of a decay in plain PyMC. Copy it to build your own. Run it to fit an example.

The effects are sampled as they are, which suits large cells. For small ones, build them from standard normals.
"""

import numpy as np
import pymc as pm


def build(events, trials, cluster, period, x):
    """``cluster`` and ``period`` count from 0, and the periods are equally spaced. ``x`` has centred columns."""
    with pm.Model() as model:
        icc, decay = pm.Beta("icc", 0.5, 1), pm.Uniform("decay", 0, 1)  # on the latent scale
        sd = pm.math.sqrt(icc / (1 - icc) * np.pi**2 / 3)
        effects = [pm.Normal("effect_0", 0, sd, shape=len(set(cluster)))]
        for later in range(1, period.max() + 1):
            effects.append(pm.Normal(f"effect_{later}", decay * effects[-1], sd * pm.math.sqrt(1 - decay**2)))
        beta = pm.Normal("beta", 0, 2.5, shape=1 + x.shape[1])
        fixed = pm.math.dot(np.column_stack([np.ones(len(x)), x]), beta)
        pm.Binomial("events", n=trials, logit_p=fixed + pm.math.stack(effects)[period, cluster], observed=events)
    return model


if __name__ == "__main__":
    import icc_bayes as ib

    wedge = ib.load_example("stepped-wedge")
    patients, clinic = wedge["patients"].to_numpy(), wedge["clinic"].factorize()[0]
    terms = np.column_stack([wedge["treated"], *(wedge["quarter"] == quarter for quarter in range(2, 8))]).astype(float)
    terms -= np.average(terms, axis=0, weights=patients)
    with build(wedge["tested"].to_numpy(), patients, clinic, wedge["quarter"].to_numpy() - 1, terms):
        idata = pm.sample(chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1)
    for name in ("icc", "decay"):
        print(f"Latent {name}:", np.quantile(idata.posterior[name], [0.025, 0.5, 0.975]))
