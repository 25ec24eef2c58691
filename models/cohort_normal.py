"""The normal model of a cohort over periods in plain PyMC. Copy it to build your own. Run it to fit simulated data."""

import numpy as np
import pymc as pm


def build(y, cluster, cell, person, x):
    """``cluster``, ``cell`` and ``person`` count from 0 over all the data. ``x`` has a centred column for each term."""
    with pm.Model() as model:
        icc, cac, iac = pm.Beta("icc", 0.5, 1), pm.Uniform("cac", 0, 1), pm.Uniform("iac", 0, 1)
        sd = pm.LogNormal("sd", 0, 5)  # of one measurement, in all. This and beta are wide enough not to matter
        mean = pm.math.dot(np.column_stack([np.ones(len(x)), x]), pm.Normal("beta", 0, 10, shape=1 + x.shape[1]))
        for name, unit, share in (
            ("cluster", cluster, icc * cac),
            ("cell", cell, icc * (1 - cac)),
            ("person", person, (1 - icc) * iac),
        ):
            mean += sd * pm.math.sqrt(share) * pm.Normal(f"z_{name}", 0, 1, shape=len(set(unit)))[unit]
        pm.Normal("y", mean, sd * pm.math.sqrt((1 - icc) * (1 - iac)), observed=(y - y.mean()) / y.std())
    return model


if __name__ == "__main__":
    import icc_bayes as ib

    trial = ib.simulate.normal([15] * 20, icc=0.1, periods=2, cac=0.7, iac=0.5, rng=1)
    units = [trial.groupby(["cluster", *inner]).ngroup().to_numpy() for inner in ([], ["period"], ["person"])]
    with build(trial["y"].to_numpy(), *units, trial[["period"]].to_numpy() - 1.5):
        idata = pm.sample(chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1)
    for name in ("icc", "cac", "iac"):
        print(f"{name}:", np.quantile(idata.posterior[name], [0.025, 0.5, 0.975]))
