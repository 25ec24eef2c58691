"""One Bayesian fit as a whole process: python -m benchmarks.one_fit FITTER FILE. Prints the ICC's effective draws."""

import os
import sys


def ours(path: str) -> float:
    import icc_bayes as ib

    data = ib.read_data(path)
    fit = ib.posterior(data, outcome="y", cluster="id", covariates=list(data.columns[2:]), draws=1000, chains=4, rng=1)
    return float(fit.summary()["ess_bulk"][0])


def bambi(path: str, sampler: str) -> float:
    import arviz as az
    import bambi as bmb
    import pandas as pd

    data = pd.read_csv(path, dtype={"id": str}).astype({"y": int})
    model = bmb.Model(" + ".join(["y ~ (1|id)", *data.columns[2:]]), data, family="bernoulli")
    cores = min(4, os.cpu_count() or 1)
    idata = model.fit(draws=1000, chains=4, cores=cores, inference_method=sampler, random_seed=1, progressbar=False)
    return float(az.ess(idata.posterior["1|id_sigma"].values))  # by ranks, so the same as the latent ICC's


if __name__ == "__main__":
    fitter, file = sys.argv[1:]
    print(ours(file) if fitter == "ours" else bambi(file, fitter))
