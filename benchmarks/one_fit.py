"""One Bayesian fit as a whole process: python -m benchmarks.one_fit FITTER FILE.

Prints the effective draws of the ICC, or with cells the fewer of its and the CAC's. Each is the fewer of those in the
bulk and in the tails, as an interval needs both.
"""

import os
import sys


def ours(path: str) -> float:
    import icc_bayes as ib

    data = ib.read_data(path)
    columns = {"covariates": list(data.filter(regex="^x")), "subcluster": "cell" if "cell" in data else None}
    fit = ib.posterior(data, outcome="y", cluster="id", **columns, draws=1000, chains=4, rng=1)
    return float(fit.summary()[["ess_bulk", "ess_tail"]].min(axis=None))


def bambi(path: str, sampler: str) -> float:
    import arviz as az
    import bambi as bmb
    import pandas as pd

    data = pd.read_csv(path, dtype={"id": str, "cell": str}).astype({"y": int})
    if has_cells := "cell" in data:
        data["cell"] = data["id"] + "/" + data["cell"]
    terms = ["y ~ (1|id)", *["(1|cell)"] * has_cells, *data.filter(regex="^x")]
    model = bmb.Model(" + ".join(terms), data, family="bernoulli")
    cores = min(4, os.cpu_count() or 1)
    idata = model.fit(draws=1000, chains=4, cores=cores, inference_method=sampler, random_seed=1, progressbar=False)
    of_clusters = idata.posterior["1|id_sigma"].values ** 2
    total = of_clusters + (idata.posterior["1|cell_sigma"].values ** 2 if has_cells else 0)
    # The effective draws go by ranks, so the total variance has those of the latent ICC.
    quantities = [total, *[of_clusters / total] * has_cells]
    bulk = [az.ess(each, method="bulk") for each in quantities]
    tails = [az.ess(each, method="tail", prob=(0.05, 0.95)) for each in quantities]
    return float(min(*bulk, *tails))


if __name__ == "__main__":
    fitter, file = sys.argv[1:]
    print(ours(file) if fitter == "ours" else bambi(file, fitter))
