"""Crossed subjects and raters in plain PyMC. Copy it to build your own. Run it to fit an example."""

import numpy as np
import pymc as pm


def build(y, subject, rater):
    """``subject`` and ``rater`` count from 0. ``icc`` is that of agreement."""
    with pm.Model() as model:
        icc = pm.Beta("icc", 0.5, 1)
        rater_share = pm.Beta("rater_share", 0.5, 1)  # of the variance that is not the subjects'
        error_sd = pm.LogNormal("error_sd", 0, 5)  # this and the mean are wide enough not to matter
        total_variance = error_sd**2 / ((1 - icc) * (1 - rater_share))
        subjects = pm.Normal("subject", 0, pm.math.sqrt(icc * total_variance), shape=len(set(subject)))
        rater_sd = pm.math.sqrt((1 - icc) * rater_share * total_variance)
        raters = rater_sd * pm.Normal("rater_z", 0, 1, shape=len(set(rater)))
        expected = pm.Normal("mean", 0, 10) + subjects[subject] + raters[rater]
        pm.Normal("y", expected, error_sd, observed=(y - y.mean()) / y.std())
    return model


if __name__ == "__main__":
    import icc_bayes as ib

    wounds = ib.load_example("wound-ratings")
    with build(wounds["healing"].to_numpy(), wounds["wound"].factorize()[0], wounds["nurse"].factorize()[0]):
        idata = pm.sample(chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1)
    print("ICC:", np.quantile(idata.posterior["icc"], [0.025, 0.5, 0.975]))
